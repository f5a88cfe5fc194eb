#!/usr/bin/python3
"""The figures of docs/energy.md.

fit CSV     fits the Matrice 100 to the training flights of Rodrigues et al., and tests the profile
agreement   plans' energy beside the oracle's integration
least       the objective energy beside an exhaustive search
escapes     guaranteed plans before the oracle
cost        the instructions that energy and escapes add to a job, by callgrind
"""
import argparse
import csv
import json
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
import energy_cases as cases  # noqa: E402
import oracle  # noqa: E402
from harness import BINARY, HOME, flight, job, stop  # noqa: E402
from harness.command import planned  # noqa: E402
from harness.tables import print_table  # noqa: E402
from oracle import energy  # noqa: E402
from oracle.least_energy import least_wh  # noqa: E402

# The flights were made near Pittsburgh, where the ground is about this high.
FIELD_M = 300


def predicted_w(row, **figures):
    """Mean power from the request: speed, payload, heights, and a triangle of the right length."""
    heights_m = [float(each) for each in row["altitude_m"].split("-")]
    side_m = float(row["cruise_distance_m"]) / 3
    corners = [(0, 0), (side_m, 0), (side_m / 2, side_m * 0.866), (0, 0)]
    start, *via, goal = (stop(*corner, heights_m[i % len(heights_m)]) for i,
                         corner in enumerate(corners))
    vehicle = {"profile": "dji_matrice_100", "speed_mps": float(row["speed_mps"]),
               "energy": figures}
    asked = flight(start, goal, vehicle, via=via, payload_kg=float(row["payload_g"]) / 1000,
                   take_off=True, land=True)
    plan, = planned(job(asked, flat_terrain_m=FIELD_M, clearance={"min_agl_m": 10}))["plans"]
    return plan["energy_wh"] * 3600 / plan["duration_s"]


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def mean_w(rows, phase):
    return column(rows, f"{phase}_wh") * 3600 / column(rows, f"{phase}_s")


def fit_figures(rows):
    """The efficiency comes from the climbs. Mean power is then linear in hover_w."""
    weights_n = (3.715 + column(rows, "payload_g") / 1000) * energy.GRAVITY
    work_w = weights_n * column(rows, "max_height_m") / column(rows, "climb_s")
    efficiency = work_w.mean() / 2 / (mean_w(rows, "climb") - mean_w(rows, "cruise")).mean()
    low, high = (np.array([predicted_w(row, hover_w=watts, cruise_w=watts, efficiency=efficiency)
                           for row in rows]) for watts in (400, 500))
    share = (high - low) @ (mean_w(rows, "airborne") - low) / ((high - low) @ (high - low))
    print(f"Fitted: hover_w and cruise_w {400 + 100 * share:.0f}, efficiency {efficiency:.2f}")


def fit(arguments, _folder):
    rows = [row for row in csv.DictReader(arguments.csv.open()) if row["cruise_s"]]
    training, measured = column(rows, "paper_train") == 1, mean_w(rows, "airborne")
    fit_figures(np.array(rows)[training])
    errors = np.array([predicted_w(row) for row in rows]) / measured - 1
    table = [[name, len(part), f"{abs(part).mean():.1%}", f"{np.percentile(abs(part), 95):.1%}",
              f"{part.mean():+.1%}"]
             for name, part in (("Training", errors[training]), ("Other", errors[~training]))]
    print_table("The built-in profile",
                ["Flights", "Count", "Mean error", "95th percentile", "Bias"], table)
    return abs(errors[~training]).mean() > 0.05


def agreement(arguments, folder):
    errors = []
    for world in map(cases.powered_world, range(arguments.count)):
        for plan in planned(world.request, *world.write(folder))["plans"]:
            errors.append(abs(plan["energy_wh"] / energy.energy_wh(
                world.request, world.request["flights"][0], plan) - 1))
    print_table("Difference from the oracle", ["Plans", "Median", "Largest"],
                [[len(errors), f"{np.median(errors):.3%}", f"{max(errors):.3%}"]])
    return max(errors) > 0.01


def least(arguments, folder):
    ratios = []
    for request, grid in map(cases.hilly_case, range(arguments.count)):
        flags = "--terrain", grid.write(folder / "hills.tif")
        best_wh = least_wh(request, [grid])
        ratios.append([planned(request | {"objective": objective}, *flags)["plans"][0]["energy_wh"]
                       / best_wh for objective in ("energy", "length")])
    thrifty, shortest = np.transpose(ratios)
    print_table("Energy over that of the exhaustive search", ["Objective", "Median", "Largest"], [
        [name, f"{np.median(each):.3f}", f"{each.max():.3f}"] for name,
        each in (("energy", thrifty), ("length", shortest))])
    return thrifty.max() > 1.03 or (thrifty > shortest).any()


def escapes(arguments, folder):
    outcomes, seed = Counter(), arguments.first_seed
    while outcomes["accepted"] + outcomes["refused by the oracle"] < arguments.count:
        world = cases.guaranteed_world(seed)
        answer = planned(world.request, *world.write(folder))
        outcome = answer.get("reason", {}).get("code", "accepted")
        for plan in answer["plans"]:
            for fault in cases.escape_faults(world.request, plan, world.terrain):
                print(f"Seed {seed}: {fault}")
                outcome = "refused by the oracle"
        if outcome in ("no_escape", "verifier_rejected"):
            print(f"Seed {seed}: {answer['reason']['message']}")
        outcomes[outcome] += 1
        seed += 1
    print_table("Guaranteed plans", ["Outcome", "Requests"], outcomes.most_common())
    return outcomes["refused by the oracle"] + outcomes["verifier_rejected"] > 0


def instructions(request, folder, flags):
    (folder / "request.json").write_text(json.dumps(request))
    done = subprocess.run(
        ["valgrind", "--tool=callgrind", "--toggle-collect=tw_job_run",
         "--callgrind-out-file=/dev/null",
         BINARY, "plan", folder / "request.json", *flags], capture_output=True, text=True,
        check=True)
    return int(re.search(r"Collected : (\d+)", done.stderr)[1])


def cost(_arguments, folder):
    """A route of 30 km with 20 sites, which has a point of no return."""
    hills = oracle.Grid.hills(HOME["lat"], HOME["lon"], seed=1, samples=801, relief_m=150)
    flags = "--terrain", hills.write(folder / "hills.tif")
    sites = [cases.site(f"s{i}", 1500 * i - 14_500, 1200 * (-1) ** i) for i in range(20)]
    rows = []
    over_hills = {"flat_terrain_m": None, "clearance": {"max_agl_m": 120}}
    for vehicle, capacity_wh in (cases.WING, 150), (cases.ROTOR, 550):
        powered = cases.with_energy(vehicle, capacity_wh=capacity_wh)
        ends = (-15_000, 0), (15_000, 0)
        for name, world in ("level", {}), ("hills", over_hills):
            requests = [job(flight(*ends, vehicle | {"energy": None}), **world),
                        job(flight(*ends, powered), **world),
                        job(flight(*ends, powered, escapes={}), sites=sites, **world)]
            plain, counted, guaranteed = (instructions(each, folder, flags if world else ())
                                          for each in requests)
            rows.append([vehicle["type"], name, plain, counted / plain - 1, guaranteed / plain])
    print_table("Instructions", ["Vehicle", "Ground", "Plain job", "Energy adds", "With escapes"], [
        [*row[:3], f"{row[3]:.1%}", f"{row[4]:.1f} times"] for row in rows])
    return any(row[3] > 0.1 or row[4] > 20 for row in rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parts = {part.__name__: part for part in (fit, agreement, least, escapes, cost)}
    parser.add_argument("part", choices=parts)
    parser.add_argument("csv", type=Path, nargs="?", help="a row for each flight")
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0, help="of the escapes")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        return int(parts[arguments.part](arguments, Path(folder)))


if __name__ == "__main__":
    sys.exit(main())
