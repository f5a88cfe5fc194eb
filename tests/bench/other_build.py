#!/usr/bin/python3
"""Compares this build with another `talweg`, such as the last release, in one run.

Both plan every case through `talweg plan`, in turns, and the quickest of a few runs counts. Without
files it uses the cases of tests/bench/run; routes/suite.h describes them.
"""
import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE / "routes"), str(HERE.parent / "integration")]
import cases  # noqa: E402
from fleets import deliveries  # noqa: E402
from harness import BINARY  # noqa: E402
from harness.tables import print_table  # noqa: E402


class Run(NamedTuple):
    compute_ms: float
    wall_ms: float  # of the whole process
    processor_ms: float  # of the same
    length_m: float  # NaN if the job did not succeed


def run_once(binary, arguments):
    began_s = time.perf_counter()
    with subprocess.Popen([binary, "plan", *arguments], stdout=subprocess.PIPE,
                          stderr=subprocess.DEVNULL) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    wall_ms = 1000 * (time.perf_counter() - began_s)
    job = json.loads(output or "{}")
    length_m = sum(plan["length_m"] for plan in job.get("plans", []))
    return Run(job.get("compute_ms", np.nan), wall_ms, 1000 * (usage.ru_utime + usage.ru_stime),
               length_m or np.nan)


def run_both(request, files, options):
    """The least of each figure: for this build, and then for the other."""
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        json.dump(request, file)
        file.flush()
        return np.min([[run_once(binary, [file.name, *files]) for binary in (BINARY, options.other)]
                       for _ in range(options.runs)], axis=0)


def row_of(name, runs):
    """`runs` has a pair for each case. One that either program did not solve is left out."""
    solved = np.isfinite(runs[:, :, -1])
    both = runs[solved.all(axis=1)]
    counts = "{} and {}".format(*solved.sum(axis=0))
    if len(both) == 0:
        return [name, counts, *[""] * 7]
    own, ratios = Run(*np.median(both[:, 0], axis=0)), Run(*(both[:, 0] / both[:, 1]).T)
    return [name, counts, own.compute_ms, np.median(ratios.compute_ms), round(own.wall_ms),
            np.median(ratios.wall_ms), np.median(ratios.processor_ms),
            f"{np.median(ratios.length_m):.3f}", f"{ratios.length_m.max():.3f}"]


def suite_row(path, options):
    suite = cases.read_suite(path)
    files = [word for kind in ("terrain", "zones") for name in suite[kind]
             for word in (f"--{kind}", name)]
    return row_of(path.stem,
                  np.array([run_both(case["request"], files, options) for case in suite["cases"]]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", help="the program to compare with")
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--runs", type=int, default=3, help="of each case (default 3)")
    parser.add_argument("--only", choices=["cases", "fleet"])
    options = parser.parse_intermixed_args()
    rows = []
    if options.only != "fleet":
        with tempfile.TemporaryDirectory() as folder:
            paths = options.files or cases.comparison_suites(Path(folder))
            rows += [suite_row(path, options) for path in paths]
    if options.only != "cases":
        rows.append(row_of("1,000 flights from 4 × 4 km",
                           np.array([run_both(deliveries(1000, 4000), [], options)])))
    print_table("Medians for this build, and its ratios to the other",
                ["Cases", "Solved by each", "Compute, ms", "Ratio", "Wall time, ms", "Ratio",
                 "Processor time, ratio", "Length, ratio", "Worst length"], rows)


if __name__ == "__main__":
    main()
