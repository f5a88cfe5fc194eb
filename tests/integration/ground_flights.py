"""Seeded flights from the ground to the ground, over real terrain and in wind.

Nothing is filtered, so some have no answer: a fixed wing cannot climb out of every hollow.
"""

import subprocess

import numpy as np

import oracle
from harness import ROOT, circle, job, stop
from live import NOON

VTOL = {"type": "vtol", "speed_mps": 23, "turn_radius_m": 80, "max_climb_deg": 8,
        "max_descent_deg": 8, "transition_m": 150,
        "hover": {"speed_mps": 10, "max_climb_mps": 3, "max_descent_mps": 2, "max_accel_mps2": 2}}
# Stops lie at least this far inside the terrain.
EDGE_M = 6000


def write_real_terrain(folder):
    """The Jacksboro Fault in Tennessee, from 236 m to 1,076 m."""
    path = folder / "jacksboro.tif"
    subprocess.run([ROOT / "deploy/demo/terrain.py", path], check=True)
    return path


def random_vehicle(random, is_vtol):
    vehicle = {"type": "fixed_wing", "speed_mps": random.uniform(16, 30),
               "turn_radius_m": random.uniform(40, 110), "max_climb_deg": random.uniform(8, 18),
               "max_descent_deg": random.uniform(8, 18), "thin_air": bool(random.random() < 0.2)}
    if random.random() < 0.25:
        vehicle["error"] = {"horizontal_m": random.uniform(0, 12),
                            "vertical_m": random.uniform(0, 8), "time_s": random.uniform(0, 10)}
    if is_vtol:
        return vehicle | {
            "type": "vtol", "transition_m": random.uniform(60, 250),
            "hover": {"speed_mps": random.uniform(10, 15), "max_climb_mps": random.uniform(2, 5),
                      "max_descent_mps": random.uniform(1, 3),
                      "max_accel_mps2": random.uniform(1, 4)}}
    return vehicle | {field: vehicle[limit] * random.uniform(0.6, 1)
                      for field, limit in (("climb_out_deg", "max_climb_deg"),
                                           ("glide_deg", "max_descent_deg"))
                      if random.random() < 0.7}


def random_request(seed, grid):
    """Even seeds give a VTOL, and odd ones a fixed wing. The grid is in degrees."""
    random = np.random.default_rng(seed)
    rows, cols = grid.heights.shape
    north_west = oracle.offset({"lat": grid.north, "lon": grid.west}, EDGE_M, -EDGE_M)
    south_east = oracle.offset({"lat": grid.north - rows * grid.step_y,
                                "lon": grid.west + cols * grid.step_x}, -EDGE_M, EDGE_M)
    home = {key: random.uniform(*sorted((north_west[key], south_east[key]))) for key in north_west}

    def random_stop(at):
        heading = {"heading_deg": random.uniform(0, 360)} if random.random() < 0.15 else {}
        return stop(at.real, at.imag, random.uniform(55, 105), home=home, **heading)

    way = random.uniform(100, 4000) * np.exp(2j * np.pi * random.random())
    wind = random.uniform(0, 9) * np.exp(2j * np.pi * random.random())
    via = [random_stop(way * (0.5 + random.normal(0, 0.2) * 1j))
           | {"dwell_s": random.choice([0, 20.0])} for _ in range(random.random() < 0.3)]
    asked = {"vehicle": random_vehicle(random, seed % 2 == 0), "start": random_stop(0j), "via": via,
             "goal": random_stop(way), "take_off": True, "land": True, "depart_at": NOON}
    centres = way * (random.uniform(0.2, 0.8, 2) + 1j * random.normal(0, 0.3, 2))
    zones = [circle(f"z{i}", at.real, at.imag, abs(way) * random.uniform(0.02, 0.08), home)
             for i, at in enumerate(centres[:random.integers(3)])]
    spacing = {"sample_spacing_m": random.choice([2.0, 5, 40])} if random.random() < 0.5 else {}
    return job(asked, flat_terrain_m=None, zones=zones, **spacing,
               clearance={"min_agl_m": 30, "max_agl_m": random.choice([120.0, 200, 500])},
               wind={"east_mps": wind.real, "north_mps": wind.imag})
