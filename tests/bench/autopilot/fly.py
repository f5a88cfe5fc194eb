#!/usr/bin/python3
"""Flies Talweg's missions in ArduPilot's own simulator. docs/autopilots.md explains the parts."""
import argparse
import sys
from pathlib import Path


def main():
    sys.path.append(str(Path(__file__).resolve().parents[2] / "integration"))
    import linked
    import missions
    import simulator
    from scenes import PROFILES

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["missions", "timetable", "closure", "crossing"])
    parser.add_argument("--binaries", type=Path, required=True,
                        help="the folder with arduplane and arducopter")
    parser.add_argument("--parameters", type=Path, required=True,
                        help="ArduPilot's Tools/autotest, with the stock parameters")
    parser.add_argument("--terrain", type=Path, help="mountains in degrees, for the missions")
    parser.add_argument("--kinds", nargs="+", choices=PROFILES, default=list(PROFILES))
    parser.add_argument("--seed", type=int, default=21,
                        help="the first; the profiles and the model were set on lower ones")
    parser.add_argument("--count", type=int, default=10, help="how many seeds")
    parser.add_argument("--at-once", type=int, default=5, help="flights in real time")
    parser.add_argument("--warm-barometer", action="store_true",
                        help="leave the simulated barometer 20 degrees warmer than the air")
    parser.add_argument("--plots", type=Path, help="a folder for plots and logs")
    options = parser.parse_args()
    if options.part == "missions" and not options.terrain:
        parser.error("the missions need --terrain")
    options.binaries, options.parameters = options.binaries.resolve(), options.parameters.resolve()
    simulator.isolate()
    return 0 if (missions if options.part == "missions" else linked).run(options) else 1


if __name__ == "__main__":
    sys.exit(main())
