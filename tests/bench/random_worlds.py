#!/usr/bin/python3
"""Plans seeded random worlds that are known to have a route, and has the oracle judge each answer.

Exits with 1 if a plan is unsafe or a job fails. Refusals are listed and counted.
"""
import argparse
import json
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
from harness.command import planned  # noqa: E402
from harness.tables import print_table  # noqa: E402
from oracle import faults  # noqa: E402
from oracle.worlds import random_world  # noqa: E402
from planners import PLANNERS  # noqa: E402

# A plan this much longer than the world's witness, a path drawn at random, is a poor one.
DETOUR = 1.1


def judge(seed, options, folder):
    world, planner = random_world(seed, options.real_air, options.nearest), options.planner
    if planner not in PLANNERS[world.request["flights"][0]["vehicle"]["type"]]:
        return "other vehicle", ""
    request = world.request | {"planner": planner}
    (folder / "request.json").write_text(json.dumps(request))
    job = planned(request, *world.write(folder))
    if job["state"] != "succeeded":
        return ("refused" if job["state"] == "no_route" else "failed"), job["reason"]["message"]
    found = faults(request, job, world.terrain)
    if found:
        return "unsafe", "; ".join(found)
    ratio = job["plans"][0]["length_m"] / world.witness["length_m"]
    return ("detour", f"{ratio:.2f} times the witness") if ratio > DETOUR else ("sound", "")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--planner", default="auto")
    parser.add_argument("--real-air", action="store_true", help="add wind and tracking error")
    parser.add_argument("--nearest", action="store_true", help="measure to the nearest ground")
    parser.add_argument("--keep", type=Path, help="save each world that is not sound in here")
    options = parser.parse_args()
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
    counts = Counter()
    for seed in range(options.first, options.first + options.count):
        with tempfile.TemporaryDirectory(dir=options.keep) as folder:
            verdict, detail = judge(seed, options, Path(folder))
            counts[verdict] += 1
            if verdict not in ("sound", "other vehicle"):
                print(f"seed {seed}: {verdict}: {detail}", file=sys.stderr)
                if options.keep:
                    shutil.copytree(folder, options.keep / str(seed), dirs_exist_ok=True)
    verdicts = ["sound", "detour", "refused", "failed", "unsafe", "other vehicle"]
    print_table("Random worlds", verdicts, [[counts[verdict] for verdict in verdicts]])
    return int(counts["failed"] + counts["unsafe"] > 0)


if __name__ == "__main__":
    sys.exit(main())
