#!/usr/bin/python3
"""Repeats Pharpatara's comparison of RRT, RRT* and RRT* with a potential field.

Each runs for 200 iterations with no limit on its step, between stops 140 km apart in a scene of
40 seeded discs. The thesis does not give its own scene.
"""
import argparse
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
from harness import circle, flight, job, stop  # noqa: E402
from harness.command import planned  # noqa: E402
from harness.tables import print_table  # noqa: E402

HALF_WAY_M = 70e3
AIRLINER = {"type": "fixed_wing", "speed_mps": 200, "turn_radius_m": 5000, "max_climb_deg": 8,
            "max_descent_deg": 8}
BUDGET = {"min_iterations": 200, "max_iterations": 200, "step_m": 1e6}
# The published means: first route's iteration, first length and final length in km.
RUNS = {"RRT": ("rrt", {}, (85, 241, 239)),
        "RRT*": ("rrt_star", {"shorten": False}, (82, 197, 185)),
        "RRT* with the field": ("rrt_star", {"shorten": False, "potential_field": True},
                                (46, 169, 155))}


def clutter():
    """Discs that stand clear of each other and of the stops."""
    random = np.random.default_rng(1)
    discs = [(complex(end, 0), 10e3) for end in (-HALF_WAY_M, HALF_WAY_M)]
    while len(discs) < 42:
        centre, radius = complex(*random.uniform(-1, 1, 2) * HALF_WAY_M), random.uniform(4e3, 10e3)
        if all(abs(centre - other) > radius + size + 3e3 for other, size in discs):
            discs.append((centre, radius))
    return [circle(f"z{i}", at.real, at.imag, radius) for i, (at, radius) in enumerate(discs[2:])]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = parser.parse_args().seeds
    ends = (stop(east_m, 0, 3000, heading_deg=90) for east_m in (-HALF_WAY_M, HALF_WAY_M))
    request = job(flight(*ends, AIRLINER), zones=clutter(),
                  clearance={"min_agl_m": 1000, "max_agl_m": 6000})
    rows = []
    for label, (planner, options, published) in RUNS.items():
        choice = {"planner": planner, "planner_options": BUDGET | options}
        answers = [planned(request | choice | {"seed": seed}) for seed in range(1, seeds + 1)]
        reports = [answer["plans"][0]["planner"] for answer in answers if answer["plans"]]
        means = np.mean([(report["first_route_iteration"], report["first_length_m"] / 1000,
                          report["cost"] / 1000) for report in reports], axis=0)
        cells = [f"{ours:.0f} ({theirs})" for ours, theirs in zip(means, published)]
        rows.append([label, f"{len(reports)} of {seeds}", *cells])
    print_table("Means, with the published ones in brackets",
                ["", "Solved", "First route at iteration", "First length, km", "Final length, km"],
                rows)


if __name__ == "__main__":
    main()
