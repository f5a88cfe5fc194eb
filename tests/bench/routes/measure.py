"""Runs the benchmark programs, each on one core, and holds what they report."""
import os
import subprocess
from dataclasses import dataclass, replace

import numpy as np

from harness import ROOT

BUILD = ROOT / "build"


@dataclass
class Series:
    """One planner on one file. Each run is a case's name and its routes, as (ms, metres).

    The last of OMPL's routes is the simplified one.
    """

    label: str
    runs: list
    peak_mib: float
    limit_ms: float = np.inf

    def __add__(self, other):
        return Series(self.label, self.runs + other.runs, max(self.peak_mib, other.peak_mib),
                      self.limit_ms)

    def times_ms(self, wanted_m=None):
        """When each run first had a route, of at most the length wanted for its case if given."""
        return np.array([next((ms for ms, length_m in routes
                               if wanted_m is None or length_m <= wanted_m[name]), np.inf)
                         for name, routes in self.runs])

    def last_times_ms(self):
        return np.array([routes[-1][0] if routes else np.inf for _, routes in self.runs])

    def case_times_ms(self):
        """Each case's median time to a first route. A run that had none counts as the limit."""
        times_ms = np.minimum(self.times_ms(), self.limit_ms)
        names = np.array([name for name, _ in self.runs])
        return {name: np.median(times_ms[names == name]) for name in dict.fromkeys(names)}

    def only(self, names):
        return replace(self, runs=[run for run in self.runs if run[0] in names])

    def first_ratios(self, best_m):
        return np.array([routes[0][1] / best_m[name] if routes else np.inf
                         for name, routes in self.runs])

    def ratios(self, best_m, at_ms=np.inf):
        """Each run's length over its case's best, as it stood at a time; infinite without one."""
        return np.array([min((length_m / best_m[name] for ms, length_m in routes if ms <= at_ms),
                             default=np.inf) for name, routes in self.runs])


def build():
    subprocess.run(["cmake", "-S", ROOT, "-B", BUILD, "-DTALWEG_OMPL=ON"], check=True,
                   stdout=subprocess.DEVNULL)
    subprocess.run(["cmake", "--build", BUILD, "--target", "bench_routes", "bench_replans",
                    "bench_ompl", "-j", str(os.cpu_count())], check=True, stdout=subprocess.DEVNULL)


def rows_of(program, *arguments):
    """The tab-separated output, and the process's peak memory in MiB."""
    core = {max(os.sched_getaffinity(0))}
    # A child of this process would start with its peak; GNU time is small, and reports on its own.
    done = subprocess.run(["/usr/bin/time", "--format=%M", BUILD / program, *map(str, arguments)],
                          capture_output=True, text=True, check=False,
                          preexec_fn=lambda: os.sched_setaffinity(0, core))
    if done.returncode:
        raise SystemExit(f"{program} failed: {done.stderr}")
    rows = [line.split("\t") for line in done.stdout.splitlines() if not line.startswith("#")]
    return rows, int(done.stderr.split()[-1]) / 1024


def talweg(path, effort="default", repeat=3):
    rows, peak_mib = rows_of("bench_routes", path, "--effort", effort, "--repeat", repeat)
    runs = [(name.strip(), [(float(ms), float(length_m))] if float(length_m) else [])
            for name, ms, length_m, *_ in rows]
    return Series(f"Talweg, {effort}", runs, peak_mib)


def ompl(label, path, planner, limit_ms, seeds, tuning, until="first"):
    series = Series(label, [], 0, limit_ms)
    for seed in seeds:
        rows, peak_mib = rows_of("bench_ompl", path, planner, until, limit_ms, seed, *tuning)
        runs = [(name, np.array(trace, float).reshape(-1, 2).tolist()) for name, *trace in rows]
        series += Series(label, runs, peak_mib)
    return series
