#!/usr/bin/python3
"""Plans seeded VTOL and runway flights over real terrain in wind, and has the oracle judge each.

Exits with 1 if a plan is unsafe or a job fails. Refusals are listed and counted.
"""
import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
from ground_flights import random_request, write_real_terrain  # noqa: E402
from harness.command import planned  # noqa: E402
from harness.tables import print_table  # noqa: E402
from oracle import Grid, faults  # noqa: E402

VERDICTS = ["sound", "blocked at a stop", "other refusal", "failed", "unsafe"]


def judge(request, path, grid):
    job = planned(request, "--terrain", path)
    if job["state"] == "succeeded":
        found = faults(request, job, [grid])
        return ("unsafe" if found else "sound"), "; ".join(found)
    refusal = "blocked at a stop" if job["reason"]["code"].endswith("_blocked") else "other refusal"
    return (refusal if job["state"] == "no_route" else "failed"), job["reason"]["message"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=800)
    parser.add_argument("--terrain", type=Path, help="a grid in degrees; default Jacksboro")
    options = parser.parse_args()
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        path = options.terrain or write_real_terrain(Path(folder))
        grid = Grid.read(path)
        for seed in range(options.first, options.first + options.count):
            request = random_request(seed, grid)
            verdict, detail = judge(request, path, grid)
            counts[request["flights"][0]["vehicle"]["type"], verdict] += 1
            if verdict != "sound":
                print(f"seed {seed}: {verdict}: {detail}", file=sys.stderr)
    types = ["vtol", "fixed_wing"]
    print_table("Flights from the ground to the ground", ["vehicle", *VERDICTS],
                [[name, *(counts[name, verdict] for verdict in VERDICTS)] for name in types])
    return int(any(counts[name, verdict] for name in types for verdict in ("failed", "unsafe")))


if __name__ == "__main__":
    sys.exit(main())
