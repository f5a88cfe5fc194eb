#!/usr/bin/python3
"""Times formation rendezvous, compares it with a bound on the least time, and tries random ones.

Exits with 1 if an answer breaks a rule or a job fails. Refusals are listed and counted.
"""
import argparse
import json
import sys
import tempfile
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
from formation import (NOON, ROTOR, WING, chase_of, follower, formation_faults,  # noqa: E402
                       least_time_s, limits_of, rendezvous, slot_errors, vee_of_four)
from harness import FIXED_WING, HOME, MULTIROTOR, circle  # noqa: E402
from harness.timing import timed_plan  # noqa: E402
from harness.tables import print_table  # noqa: E402
from oracle import Grid, offset  # noqa: E402

SLOT = ("lead", -25, 25, 0)
TURNS = np.array([-2, 0, 2]) * np.pi


def four_followers():
    rows = []
    windy = {"rendezvous": {"wind": {"east_mps": -4, "north_mps": 5}}}
    for name, request in ("still air", vee_of_four()), ("6.4 m/s wind", vee_of_four(**windy)):
        job, cpu_s = timed_plan(request)
        flown_s = job["plans"][0]["duration_s"]
        metres, mps = np.max(list(slot_errors(request, job).values()), axis=0)
        rows.append([name, flown_s, cpu_s, flown_s / cpu_s, metres, mps,
                     len(formation_faults(request, job))])
    print_table("Four followers past a static and a moving zone",
                ["Air", "Flown s", "CPU s", "Flown / CPU", "Worst m", "Worst m/s", "Faults"], rows)
    return sum(row[-1] for row in rows)


def optimal_time_s(request, steps=40):
    """A fixed wing's least time under all its limits, by SLSQP on speeds and yaws from many starts.

    Unlike the bound it is a time that can be flown, though only the best of some local minima.
    """
    vehicle = request["flights"][0]["vehicle"]
    least, top, accel = limits_of(vehicle)
    gap, start, leader = (complex(*vector) for vector in chase_of(request))

    def unpack(x, end_yaw):
        speeds = np.concatenate([[abs(start)], x[1:steps] * top, [abs(leader)]])
        return speeds, np.concatenate([[np.angle(start)], x[steps:], [end_yaw]]), x[0] * 100 / steps

    def miss(x, end_yaw):
        speeds, yaws, step_s = unpack(x, end_yaw)
        way = np.trapz(speeds * np.exp(1j * yaws) - leader, dx=step_s) - gap
        return np.array([way.real, way.imag]) / 1000

    def room(x, end_yaw):
        speeds, yaws, step_s = unpack(x, end_yaw)
        turns, mean = np.diff(yaws), (speeds[1:] + speeds[:-1]) / 2
        arcs = mean * step_s / vehicle["turn_radius_m"]
        change = (np.diff(speeds) ** 2 + (mean * turns) ** 2) / accel ** 2
        return np.concatenate([arcs - turns, arcs + turns, (step_s ** 2 - change) / 10])

    times = []
    for middle, end in product(np.angle(gap) + TURNS, TURNS):
        yaws = np.interp(np.arange(1, steps), np.array([0, 0.2, 0.8, 1]) * steps,
                         [np.angle(start), middle, middle, end])
        if abs(middle - np.angle(start)) < 4.5 and abs(middle - end) < 4.5:
            found = minimize(lambda x: x[0], np.concatenate([np.ones(steps), yaws]), method="SLSQP",
                             bounds=[(0.05, 5)] + [(least / top, 1)] * (steps - 1)
                             + [(None, None)] * (steps - 1), options={"maxiter": 150},
                             constraints=[{"type": "eq", "fun": miss, "args": [end]},
                                          {"type": "ineq", "fun": room, "args": [end]}])
            times += [found.x[0] * 100] if found.success else []
    return min(times)


def least_times():
    cases = {
        "astern": rendezvous(follower("f", -1000, 0, SLOT, heading_deg=90)),
        "abeam": rendezvous(follower("f", 0, -1500, SLOT, heading_deg=0)),
        "flying away": rendezvous(follower("f", -800, 800, SLOT, heading_deg=315)),
        "crossing ahead": rendezvous(follower("f", 1200, 1200, SLOT, heading_deg=180)),
        "head-on": rendezvous(follower("f", 2000, -200, SLOT, heading_deg=270)),
        "ahead, same way": rendezvous(follower("f", 1500, 100, SLOT, heading_deg=90)),
        "multirotor": rendezvous(follower("f", -300, 1000, SLOT, ROTOR), leader=MULTIROTOR),
    }
    rows = []
    for name, request in cases.items():
        job, _ = timed_plan(request)
        arrival_s, bound_s = job["rendezvous"]["arrivals"][0]["arrival_s"], least_time_s(request)
        best_s = bound_s if name == "multirotor" else optimal_time_s(request)
        rows.append([name, bound_s, best_s, float(arrival_s), arrival_s / best_s])
    print_table("One follower, no obstacle",
                ["Start", "Lower bound s", "Least time s", "Arrival s", "Arrival / least"], rows)


def random_zone(random, index):
    """Beside the leader's track, and never moving towards it."""
    radius_m, side = random.uniform(80, 300), random.choice([-1, 1])
    east_m, north_m = random.uniform(-500, 3000), side * (radius_m + random.uniform(200, 600))
    zone = circle(f"zone-{index}", east_m, north_m, radius_m)
    if random.random() < 0.5:
        centre = zone.pop("circle")
        corners = np.exp(2j * np.pi * np.arange(9) / 9) * random.uniform(0.3, 1, 9) * radius_m
        zone["polygon"] = {"rings": [{"points": [offset(centre, c.real, c.imag) for c in corners]}]}
    if random.random() < 0.4:
        zone |= {"active_from": NOON, "velocity": {"east_mps": random.uniform(-10, 10),
                                                   "north_mps": side * random.uniform(0, 6)}}
    return zone


def random_request(seed, hilly):
    random = np.random.default_rng(seed)
    wing = random.random() < 0.7
    gap_m = random.choice([25.0, 40.0, 110.0])
    followers, parents = [], ["lead", "lead"]
    for index in range(random.integers(1, 6)):
        start = random.uniform(300, 2000) * np.exp(2j * np.pi * random.random()) / (1 + hilly)
        slot = parents[index], -gap_m, gap_m * (-1) ** index, random.choice([0.0, 0.0, 10.0])
        followers.append(follower(f"f{index}", start.real, start.imag, slot,
                                  WING if wing else ROTOR, random.uniform(50, 200),
                                  heading_deg=random.uniform(0, 360)))
        parents.append(f"f{index}")
    wind = dict(zip(("east_mps", "north_mps"), random.uniform(-6, 6, 2) * random.integers(2)))
    return rendezvous(*followers, leader=FIXED_WING if wing else MULTIROTOR,
                      alt_m=740 if hilly else 100, alt_ref="amsl", rendezvous={"wind": wind},
                      flat_terrain_m=None if hilly else 0,
                      separation={"horizontal_m": gap_m * 0.8, "vertical_m": gap_m * 0.3},
                      zones=[random_zone(random, i) for i in range(random.integers(4))])


def random_formations(seeds, folder):
    verdicts, speeds = Counter(), []
    hills = Grid.hills(HOME["lat"], HOME["lon"], seed=1, samples=601)
    flags = "--terrain", hills.write(folder / "hills.tif")
    for seed in seeds:
        hilly = seed % 3 == 0
        request = random_request(seed, hilly)
        job, cpu_s = timed_plan(request, *flags)
        if job["state"] == "succeeded":
            found = formation_faults(request, job, [hills] if hilly else None)
            verdict = "unsafe" if found else "sound"
            speeds.append(job["plans"][0]["duration_s"] / cpu_s)
        else:
            found, verdict = job["reason"]["message"], job["reason"]["code"]
            verdict = "failed" if job["state"] == "failed" else verdict
        verdicts[verdict] += 1
        if found:
            print(f"seed {seed}: {verdict}: {found}", file=sys.stderr)
            (folder / f"{seed}.json").write_text(json.dumps(request))
    print_table("Random formations", [*verdicts, "Least flown / CPU", "Median"],
                [[*verdicts.values(), min(speeds, default=0), np.median(speeds or [0])]])
    return verdicts["unsafe"] + verdicts["failed"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 60), metavar=("FIRST", "END"))
    parser.add_argument("--keep", type=Path, help="a folder for the requests that went wrong")
    arguments = parser.parse_args()
    faults = four_followers()
    least_times()
    with tempfile.TemporaryDirectory() as folder:
        faults += random_formations(range(*arguments.seeds), arguments.keep or Path(folder))
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
