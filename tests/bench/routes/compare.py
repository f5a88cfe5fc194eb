"""Compares Talweg with OMPL on the same cases, one core each, and measures how Talweg scales.

Without files it uses its own cases. tests/bench/routes/suite.h describes the files; the first
flight of each case is compared. Times are processor time with the terrain loaded. Talweg's include
building its scene, making the points and verifying them; OMPL's are of its search alone.
"""
import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "integration"))
import cases  # noqa: E402
import measure  # noqa: E402
import plot  # noqa: E402
from harness.tables import print_table  # noqa: E402

# OMPL's own choice comes first: (range in turn radii, how near states are found).
RRT_TUNINGS = [(0, "sqrt"), (3, "sqrt"), (10, "sqrt"), (0, "gnat"), (10, "gnat"), (30, "gnat")]
TUNING_SEED, TUNING_LIMIT_MS = 1000, 1000
NEAR_BEST = 1.02


def quantile_ms(series, times_ms, share):
    value = np.median(times_ms) if share == 0.5 else np.quantile(times_ms, share, method="higher")
    return value if np.isfinite(value) else f"over {series.limit_ms:,.0f}"


def times_slower(series, times_ms, talweg):
    """A median that ran into the limit gives a lower bound."""
    ratio = min(np.median(times_ms), series.limit_ms) / np.median(talweg.times_ms())
    return f"{'' if np.isfinite(np.median(times_ms)) else 'over '}{ratio:,.1f}"


def summary(series, best_m, talweg):
    times_ms, ratios = series.times_ms(), series.ratios(best_m)
    solved = ratios[np.isfinite(ratios)]
    lengths = [f"{np.median(solved):.3f}", f"{solved.max():.3f}"] if len(solved) else ["", ""]
    return [series.label, f"{len(solved)}/{len(ratios)}", quantile_ms(series, times_ms, 0.5),
            quantile_ms(series, times_ms, 0.95), times_slower(series, times_ms, talweg), *lengths,
            round(series.peak_mib)]


def wing_planners(path, options):
    def tuning_cost(tuning):
        trial = measure.ompl("", path, "rrt", TUNING_LIMIT_MS, [TUNING_SEED], tuning)
        return np.log(np.minimum(trial.times_ms(), 2 * TUNING_LIMIT_MS)).mean()

    best = options.tuning or min(RRT_TUNINGS, key=tuning_cost)
    seeds = range(1, options.seeds + 1)
    tuned = f"range {best[0]} radii, {best[1]}" if best[0] else best[1]
    return [measure.ompl("RRT, as it comes", path, "rrt", options.limit_ms, seeds, RRT_TUNINGS[0]),
            measure.ompl(f"RRT, {tuned}", path, "rrt", options.limit_ms, seeds, best),
            measure.ompl(f"RRT*, {tuned}", path, "rrt_star", options.limit_ms, [1], best)]


def print_catching_up(series, best_m, talweg):
    goals = {"Talweg's length": {name: routes[0][1] if routes else np.inf
                                 for name, routes in talweg.runs},
             f"{NEAR_BEST} times the best known": {name: NEAR_BEST * length_m
                                                   for name, length_m in best_m.items()}}
    rows = []
    for label, wanted_m in goals.items():
        times_ms = series.times_ms(wanted_m)
        rows.append([label, f"{np.isfinite(times_ms).sum()}/{len(times_ms)}",
                     quantile_ms(series, times_ms, 0.5), times_slower(series, times_ms, talweg)])
    print_table(f"{series.label} to reach a length",
                ["Length", "Reached", "Median ms", "Times Talweg's"], rows)


def compare(path, options):
    listed = json.loads(path.read_text())["cases"]
    talweg = [measure.talweg(path, effort) for effort in ("fast", "default", "best")]
    if listed[0]["request"]["flights"][0]["vehicle"]["type"] == "fixed_wing":
        others = wing_planners(path, options)
    else:
        others = [measure.ompl("BIT*", path, "bit_star", options.limit_ms / 5,
                               range(1, options.seeds + 1), RRT_TUNINGS[0])]
    # A case that lists no best length takes the shortest that any planner found in this run.
    best_m = {case["name"]: case.get("best_known_m") or min(
        (routes[-1][1] for series in talweg + others for name, routes in series.runs
         if name == case["name"] and routes), default=np.inf) for case in listed}
    print_table(f"{path.stem}: time to the first route, and last length over the best known",
                ["Planner", "Solved", "Median ms", "p95 ms", "Times Talweg's", "Median length",
                 "Worst length", "Peak MiB"],
                [summary(series, best_m, talweg[1]) for series in talweg + others])
    print_catching_up(others[-1], best_m, talweg[1])
    return path.stem, best_m, talweg, others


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
    parser.add_argument("--limit-ms", type=float, default=10000,
                        help="for RRT and RRT* on each case; BIT* gets a fifth (default 10000)")
    parser.add_argument("--seeds", type=int, default=3, help="for RRT and BIT* (default 3)")
    parser.add_argument("--tuning", nargs=2, metavar=("RADII", "sqrt|gnat"),
                        help="RRT's range and way of finding near states; default: the best of six")
    parser.add_argument("--only", choices=["comparison", "scaling"])
    parser.add_argument("--plot", type=Path, default=measure.BUILD / "length-against-time.svg")
    options = parser.parse_args()
    measure.build()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if options.only != "scaling":
            files = options.files or cases.comparison_suites(folder)
            plot.save_plot(options.plot, [compare(path, options) for path in files])
            print(f"\nThe plot is {options.plot}")
        if options.only == "scaling" or not (options.only or options.files):
            print_scaling("Route length", cases.length_suites(folder))
            print_scaling("Zones around one route", cases.zone_suites(folder))


if __name__ == "__main__":
    main()
