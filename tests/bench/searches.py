#!/usr/bin/python3
"""Searches seeded concave areas with holes, and measures the plans with Shapely.

The effort is the length flown from the first line to the last, over the area over the line spacing.
Exits with 1 if a plan is unsafe or sees less than 99% of its area.
"""
import argparse
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
from harness import FIXED_WING, MULTIROTOR  # noqa: E402
from harness.command import planned  # noqa: E402
from oracle import faults  # noqa: E402
from search_requests import (area_searcher, random_area, search_job, searched_m, seen,  # noqa: E402
                             share)

# From 100 m, lines lie 75 m apart.
FOV_DEG, OVERLAP = 50, 0.2


def measure(seed, vehicle):
    area = random_area(seed)
    request = search_job(area_searcher(area, vehicle=vehicle, camera_fov_deg=FOV_DEG,
                                       overlap=OVERLAP))
    job = planned(request)
    plan, = job["plans"]
    return (searched_m(plan) * plan["search"]["spacing_m"] / area.area,
            share(seen(plan, FOV_DEG), area), job["compute_ms"], len(faults(request, job)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--areas", type=int, default=100)
    areas = parser.parse_args().areas
    sound = True
    for vehicle in (MULTIROTOR, FIXED_WING):
        effort, coverage, ms, found = np.array([measure(seed, vehicle) for seed in range(areas)]).T
        print(f"{vehicle['type']}: effort {np.median(effort):.3f} in the median and "
              f"{effort.max():.3f} at worst; least coverage {coverage.min():.4f}; "
              f"{np.median(ms):.0f} ms in the median; {found.sum():.0f} faults")
        sound = sound and coverage.min() >= 0.99 and not found.any()
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main())
