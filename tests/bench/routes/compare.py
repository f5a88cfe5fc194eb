"""Compares Talweg with OMPL on the same cases, one core each, and measures three things more:
what wind and error cost, what a replan saves, and how Talweg scales.

Without files it uses its own cases. tests/bench/routes/suite.h describes the files; the first
flight of each case is compared. Times are processor time with the terrain loaded. Talweg's include
building its scene, making the points and verifying them; OMPL's are of its search alone.
"""
import argparse
import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "integration"))
import cases  # noqa: E402
import measure  # noqa: E402
import plot  # noqa: E402
from harness.tables import print_table  # noqa: E402

# (range, how near states are found). The range is in turn radii for a wing and in metres for a
# multirotor, and 0 leaves it to OMPL.
WING_TUNINGS = [(0, "sqrt"), (3, "sqrt"), (10, "sqrt"), (0, "gnat"), (3, "gnat"), (10, "gnat"),
                (30, "gnat")]
HOVER_TUNINGS = [(0, "gnat"), (50, "gnat"), (150, "gnat")]
TUNING_SEED, TUNING_SHARE = 1000, 0.25
NEAR_BEST = 1.02
PARTS = ["comparison", "wind-and-error", "replans", "scaling"]


class Contest(NamedTuple):
    """One file of cases. Those that no planner solved are left out."""

    name: str
    best_m: dict
    talweg: list  # fast, default and best
    first: list  # OMPL's planners, stopped at their first route
    anytime: measure.Series


def median_ms(series, times_ms):
    value = np.median(times_ms)
    return value if np.isfinite(value) else f"over {series.limit_ms:,.0f}"


def lengths(ratios):
    solved = ratios[np.isfinite(ratios)]
    return [f"{np.median(solved):.3f}", f"{solved.max():.3f}"] if len(solved) else ["", ""]


def summary(series, best_m):
    times_ms = series.times_ms()
    return [series.label, f"{np.isfinite(times_ms).sum()}/{len(times_ms)}",
            median_ms(series, times_ms), lengths(series.first_ratios(best_m))[0],
            median_ms(series, series.last_times_ms()), *lengths(series.ratios(best_m)),
            round(series.peak_mib)]


def tuned(label, path, planner, tunings, options):
    """The planner with the setting that was quickest on the same cases, from another seed."""
    limit_ms = TUNING_SHARE * options.limit_ms

    def cost(tuning):
        trial = measure.ompl("", path, planner, limit_ms, [TUNING_SEED], tuning)
        return np.log(np.minimum(trial.times_ms(), 2 * limit_ms)).mean()

    best = min(tunings, key=cost) if len(tunings) > 1 else tunings[0]
    print(f"{path.stem}: {label} runs with range {best[0]} and {best[1]}", file=sys.stderr)
    seeds = range(1, options.seeds + 1)
    return measure.ompl(label, path, planner, options.limit_ms, seeds, best), best


def run_ompl(path, is_wing, options):
    tunings = WING_TUNINGS if is_wing else HOVER_TUNINGS
    given = [options.tuning] if is_wing and options.tuning else None
    rrt, tuning = tuned("RRT", path, "rrt", given or tunings, options)
    # On wings, RRTConnect has no range to set.
    connecting = given or [each for each in tunings if each[0] == 0 or not is_wing]
    first = [rrt, tuned("RRTConnect", path, "rrt_connect", connecting, options)[0]]
    label, planner = ("RRT*", "rrt_star") if is_wing else ("BIT*", "bit_star")
    if not is_wing:
        first.append(tuned(label, path, planner, tunings[:1], options)[0])
    return first, measure.ompl(label, path, planner, options.run_on_ms, [1], tuning, "anytime")


def compare(path, options):
    listed = json.loads(path.read_text())["cases"]
    talweg = [measure.talweg(path, effort) for effort in ("fast", "default", "best")]
    is_wing = listed[0]["request"]["flights"][0]["vehicle"]["type"] == "fixed_wing"
    first, anytime = run_ompl(path, is_wing, options)
    # The shortest known is the least of the case's own figure and all that this run found.
    best_m = {case["name"]: case.get("best_known_m", np.inf) for case in listed}
    for series in [*talweg, *first, anytime]:
        for name, routes in series.runs:
            best_m[name] = min([best_m[name], *(length_m for _, length_m in routes)])
    best_m = {name: length_m for name, length_m in best_m.items() if np.isfinite(length_m)}
    contest = Contest(path.stem, best_m, [series.only(best_m) for series in talweg],
                      [series.only(best_m) for series in first], anytime.only(best_m))
    running_on = replace(contest.anytime, label=f"{anytime.label}, running on")
    print_table(f"{path.stem}: {len(best_m)} of {len(listed)} cases have a known route. Medians, "
                "with lengths over the shortest known",
                ["Planner", "Solved", "First route, ms", "Its length", "Finished, ms",
                 "Its length", "Worst length", "Peak MiB"],
                [summary(series, best_m)
                 for series in [*contest.talweg, *contest.first, running_on]])
    return contest


def headline(contest):
    """The default effort against whichever of OMPL's planners has a first route soonest."""
    rival = min(contest.first, key=lambda series: np.median(series.times_ms()))
    own_ms = np.median(contest.talweg[1].times_ms())
    own, theirs = contest.talweg[1].case_times_ms(), rival.case_times_ms()
    by_case = [theirs[name] / own[name] for name in own]
    near_ms = contest.anytime.times_ms({name: NEAR_BEST * length_m
                                        for name, length_m in contest.best_m.items()})

    def ratio(times_ms):
        """A median that ran into the limit gives a lower bound."""
        value = np.median(times_ms)
        return value / own_ms if np.isfinite(value) else f"over {rival.limit_ms / own_ms:,.0f}"

    return [contest.name, rival.label, ratio(rival.times_ms()), min(by_case), max(by_case),
            ratio(rival.last_times_ms()), median_ms(contest.anytime, near_ms)]


def print_comparison(files, options):
    contests = [compare(path, options) for path in files]
    print_table("OMPL's time over that of Talweg's default effort",
                ["Cases", "Quickest rival", "First route", "Least favourable case",
                 "Most favourable case", "Simplified route",
                 f"RRT* or BIT* within {NEAR_BEST}, ms"], map(headline, contests))
    plot.save_plot(options.plot, contests)
    print(f"\nThe plot is {options.plot}")


def print_wind_and_error(files, folder):
    rows, every = [], []
    for path in files:
        plain_ms, both_ms = (measure.talweg(each).times_ms()
                             for each in (path, cases.with_wind_and_error(path, folder)))
        solved = np.isfinite(plain_ms + both_ms)
        ratios = both_ms[solved] / plain_ms[solved]
        every += list(ratios)
        rows.append([path.stem, f"{solved.sum()}/{np.isfinite(plain_ms).sum()}",
                     np.median(ratios), max(ratios, default=np.nan)])
    print_table("A job's time with wind and tracking error, over its time with neither",
                ["Cases", "Still solved", "Median", "Worst"],
                [*rows, ["All", len(every), np.median(every), max(every)]])


def print_replans(files):
    rows = []
    for path in files:
        found = np.array([row[1:] for row in measure.rows_of("bench_replans", path)[0]], float)
        fresh_ms, fresh_m, replan_ms, replan_m = found.reshape(-1, 4).T
        rows.append([path.stem, len(found), np.median(replan_ms / fresh_ms),
                     max(replan_ms / fresh_ms), *lengths(replan_m / fresh_m)])
    print_table("A replan round a small new zone, over a fresh plan of the same flight",
                ["Cases", "Replans", "Median time", "Worst time", "Median length", "Worst length"],
                rows)


def print_scaling(title, suites):
    rows, last_ms = [], None
    for label, path in suites:
        series = measure.talweg(path, repeat=3)
        times_ms = series.times_ms()
        median_ms = np.median(times_ms)
        rows.append([label, f"{np.isfinite(times_ms).sum()}/{len(times_ms)}", median_ms,
                     median_ms / last_ms if last_ms else "", round(series.peak_mib)])
        last_ms = median_ms
    print_table(title, ["Size", "Solved", "Median ms", "Times the row above", "Peak MiB"], rows)


def main():
    parser = argparse.ArgumentParser(prog="tests/bench/run", description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--limit-ms", type=float, default=3000,
                        help="for a first route (default 3000)")
    parser.add_argument("--run-on-ms", type=float, default=1000,
                        help="for RRT* and BIT* to improve their routes (default 1000)")
    parser.add_argument("--tuning", nargs=2, metavar=("RADII", "sqrt|gnat"),
                        help="one setting for RRT on wings, in place of the best of seven")
    parser.add_argument("--seeds", type=int, default=3, help="for first routes (default 3)")
    parser.add_argument("--only", choices=PARTS, action="append", help="may be repeated")
    parser.add_argument("--own", action="store_true", help="run the own cases as well as the files")
    parser.add_argument("--plot", type=Path, default=measure.BUILD / "length-against-time.svg")
    options = parser.parse_args()
    parts = options.only or (PARTS[:-1] if options.files else PARTS)
    measure.build()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        own = cases.comparison_suites(folder) if options.own or not options.files else []
        files = own + options.files
        if "comparison" in parts:
            print_comparison(files, options)
        if "wind-and-error" in parts:
            print_wind_and_error(files, folder)
        if "replans" in parts:
            print_replans(files)
        if "scaling" in parts:
            print_scaling("Route length", cases.length_suites(folder))
            print_scaling("Zones around one route", cases.zone_suites(folder))


if __name__ == "__main__":
    main()
