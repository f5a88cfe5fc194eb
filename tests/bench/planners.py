#!/usr/bin/python3
"""Runs every planner on the benchmark's cases, or on files of cases, and prints how they compare.

Times are the planner's own to its first route and the whole job's, with terrain loaded. Lengths are
over the shortest that any planner found for the case.
"""
import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
from harness.command import planned  # noqa: E402
from harness.tables import print_table  # noqa: E402
from routes.cases import comparison_suites  # noqa: E402

PLANNERS = {"fixed_wing": ["auto", "kinematic_astar", "rrt", "rrt_star", "rrt_dr"],
            "multirotor": ["auto", "terrain_dijkstra", "visibility_graph"]}


def figures(answer):
    """Length, time to the first route and time in all, or NaN without a route."""
    if answer["state"] == "failed":
        sys.exit(answer["reason"]["message"])
    if answer["state"] == "no_route":
        return np.full(3, np.nan)
    plan = answer["plans"][0]
    return plan["length_m"], plan["planner"].get("first_route_ms", 0), answer["compute_ms"]


def compare(path, data):
    suite = json.loads(path.read_text())
    flags = [word for kind in ("terrain", "zones") for name in suite.get(kind, [])
             for word in (f"--{kind}", (data or path.parent) / name)]
    requests = [case["request"] for case in suite["cases"]]
    planners = PLANNERS[requests[0]["flights"][0]["vehicle"]["type"]]
    runs = np.array([[figures(planned(request | {"planner": planner}, *flags))
                      for request in requests] for planner in planners])
    runs[:, :, 0] /= np.nanmin(runs[:, :, 0], axis=0)
    for planner, run in zip(planners, runs):
        solved = run[~np.isnan(run[:, 0])]
        cells = (map(format, np.median(solved, axis=0), (".3f", ".1f", ".1f")) if len(solved)
                 else [""] * 3)
        yield [path.stem, f"`{planner}`", f"{len(solved)} of {len(run)}", *cells]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--data", type=Path, help="where the files' terrain and zones are")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rows = [row for path in options.files or comparison_suites(Path(folder), hard=False)
                for row in compare(path, options.data)]
    print_table("Medians over the cases solved",
                ["Cases", "Planner", "Solved", "Length", "First route, ms", "Job, ms"], rows)


if __name__ == "__main__":
    main()
