#!/usr/bin/python3
"""Compares terrain_dijkstra's raw grid lengths with a Moving AI file, such as arena.map.scen.

The map is the same path without ".scen". Exits with 1 unless every length matches.
"""
import argparse
import sys
from itertools import groupby
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
from harness import MULTIROTOR, flight, job, stop  # noqa: E402
from harness.command import planned  # noqa: E402
from harness.tables import print_table  # noqa: E402

CELL_M = 10
# On the equator, north is the same direction all over the map.
HOME = {"lat": 0, "lon": 0}
TOLERANCE_CELLS = 1e-3


def cell(col, row):
    return stop(col * CELL_M, -row * CELL_M, home=HOME)


def wall(row, first, last):
    corners = [cell(col, y) for col, y in ((first - 0.5, row - 0.5), (last + 0.5, row - 0.5),
                                           (last + 0.5, row + 0.5), (first - 0.5, row + 0.5))]
    points = [{"lat": corner["lat"], "lon": corner["lon"]} for corner in corners]
    return {"id": f"{row}/{first}", "polygon": {"rings": [{"points": points}]}}


def walls(rows):
    for row, text in enumerate(rows):
        for passable, run in groupby(range(len(text)), lambda col: text[col] in ".GS"):
            cols = list(run)
            if not passable:
                yield wall(row, cols[0], cols[-1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", type=Path)
    path = parser.parse_args().scenarios
    zones = list(walls(path.with_suffix("").read_text().split("\nmap\n")[1].split()))
    errors = []
    for line in path.read_text().strip().splitlines()[1:]:
        *ends, expected = map(float, line.split()[4:])
        answer = planned(job(flight(cell(*ends[:2]), cell(*ends[2:]), MULTIROTOR), zones=zones,
                             clearance={"zone_m": 1}, planner="terrain_dijkstra",
                             planner_options={"cell_m": CELL_M, "shorten": False}))
        cost = answer["plans"][0]["planner"]["cost"] if answer["plans"] else float("inf")
        errors.append(abs(cost / CELL_M - expected))
    matched = sum(error < TOLERANCE_CELLS for error in errors)
    print_table(path.name, ["Scenarios", "Matched", "Largest error, cells"],
                [[len(errors), matched, f"{max(errors):.5f}"]])
    return int(matched < len(errors))


if __name__ == "__main__":
    sys.exit(main())
