#!/usr/bin/python3
"""Measures closed-loop tracking over terrain, and sense and avoid over many seeds.

With --aosta and a tile that holds the Aosta valley (SRTM N45E007), the fixed wing climbs from the
valley's floor into the Valpelline. Otherwise it flies over made-up hills.
"""
import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
from encounters import (BREEZE, INTRUDERS, ROUGH, encounter, encounter_figures,  # noqa: E402
                        path_errors_m, rms, rotor_over_hills, simulation, wing_over_hills)
from harness import FIXED_WING, HOME, MULTIROTOR, flight  # noqa: E402
from harness.tables import print_table  # noqa: E402
from harness.timing import timed_plan  # noqa: E402
from oracle import Grid, Track  # noqa: E402

SEEDS = range(20)
PLAIN_FIXES = {"position_m": 1.5, "velocity_mps": 0.2}


def up_from_aosta(**options):
    start = {"lat": 45.735, "lon": 7.37, "alt_m": 150, "alt_ref": "agl", "heading_deg": 270}
    goal = {"lat": 45.82, "lon": 7.32, "alt_m": 350, "alt_ref": "agl"}
    return simulation(flight(start, goal), flat_terrain_m=None, **options) | {
        "planner": "kinematic_astar", "clearance": {"min_agl_m": 100}}


def tracking_row(name, request, tile):
    job, cpu_s = timed_plan(request, "--terrain", tile)
    plan, errors = Track(job["plans"][0]), path_errors_m(job)
    turns_deg = abs(np.diff(np.unwrap(plan.bearings, period=360))).sum()
    return [name, plan.flown[-1] / 1000, round(np.ptp(plan.alt)), round(turns_deg), rms(errors),
            errors.max(), round(job["flown"][0]["duration_s"] / cpu_s)]


def tracking(aosta, hills):
    route, tile = (up_from_aosta, aosta) if aosta else (wing_over_hills, hills)
    rows = [tracking_row("NMPC, still air", route(), tile),
            tracking_row("NMPC, published settings", route(nmpc={"command_hz": 1}), tile),
            tracking_row("NMPC, rough", route(**ROUGH), tile),
            tracking_row("NMPC, plain fixes", route(noise=PLAIN_FIXES), tile),
            tracking_row("MPC, plain fixes", rotor_over_hills(noise=PLAIN_FIXES), hills)]
    for name, options in ("still air", {}), ("breeze", BREEZE):
        for law in "virtual_target", "nonlinear":
            request = rotor_over_hills(mpc={"guidance": law}, **options)
            rows.append(tracking_row(f"MPC, {law}, {name}", request, hills))
    print_table("Tracking", ["Flight", "km", "Climb m", "Turns deg", "RMS m", "Worst m",
                             "Times real time"], rows)


def avoidance():
    rows = []
    for controller, vehicle in ("NMPC", FIXED_WING), ("MPC", MULTIROTOR):
        for name in INTRUDERS:
            requests = [encounter(name, seed, vehicle) for seed in SEEDS]
            misses, heights, ends = np.transpose(
                [encounter_figures(request, timed_plan(request)[0]) for request in requests])
            rows.append([controller, name, misses.min(), np.median(misses), heights.max(),
                         ends.max()])
    print_table(f"Sense and avoid, {len(SEEDS)} seeds each",
                ["Controller", "Intruder", "Least miss m", "Median miss m", "Worst height error m",
                 "Worst error in the last 10 s, m"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--aosta", type=Path, metavar="TILE")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        hills = Grid.hills(HOME["lat"], HOME["lon"], seed=3).write(Path(folder) / "hills.tif")
        tracking(arguments.aosta, hills)
    avoidance()


if __name__ == "__main__":
    main()
