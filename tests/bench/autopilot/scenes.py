"""Seeded flights for the simulator, from take-off to landing, with the built-in profiles."""
import json

import numpy as np

from harness import circle, stop
from harness.command import run_plan
from oracle import Track, ground_m, offset

PROFILES = {"fixed_wing": "ardupilot_plane", "multirotor": "ardupilot_copter",
            "vtol": "ardupilot_quadplane"}
CLEARANCE = {"min_agl_m": 40, "max_agl_m": 120, "zone_m": 30}
WIND_MPS = 6
DWELL_S = 70  # at the via point, for every fourth seed
LEVEL_M = 10
# The simulator's ground has a post every 100 m, so a pad must lie where that is near the truth.
PAD_RELIEF_M, PAD_RADIUS_M = 12, 150
# A flight over mountains gains this much height. The autopilot's barometer is off by 1 to 6% of it.
RELIEF_M = (100, 350)
LENGTHS_M = {"fixed_wing": (3500, 5000), "multirotor": (600, 900), "vtol": (3000, 4000)}


def wind_from(bearing):
    return {"east_mps": -WIND_MPS * np.sin(bearing), "north_mps": -WIND_MPS * np.cos(bearing)}


def request_between(kind, home, goal, via=(), zones=(), **fields):
    """Places are (east_m, north_m) of home, and a zone has a radius too."""
    flight = {"vehicle": {"profile": PROFILES[kind]}, "start": stop(0, 0, home=home),
              "via": [stop(*place, home=home) for place in via], "goal": stop(*goal, home=home),
              "take_off": True, "land": True}
    return {"flights": [flight], "clearance": CLEARANCE, "time_limit_ms": 20_000,
            "zones": [circle(f"zone-{i}", *zone, home) for i, zone in enumerate(zones)]} | fields


def windy(kind, random, home=None):
    """Level ground, a via point off to one side, and a zone on each of the two legs."""
    length_m, bearing = random.uniform(*LENGTHS_M[kind]), random.uniform(0, 2 * np.pi)
    goal = length_m * np.exp(1j * bearing)
    via = goal * complex(random.uniform(0.3, 0.7), random.choice([-1, 1])
                         * random.uniform(0.2, 0.4))
    zones = [(place.real + random.uniform(-30, 30), place.imag, length_m
              * random.uniform(0.03, 0.05))
             for place in (via * 0.65, via * 0.65 + goal * 0.35)]
    return request_between(kind, home or {"lat": 52, "lon": 5}, (goal.real, goal.imag),
                           [(via.real, via.imag)],
                           zones, flat_terrain_m=LEVEL_M,
                           wind=wind_from(random.uniform(0, 2 * np.pi)))


def find_pads(grid):
    """The latitudes and longitudes of the posts that have level ground all round them."""
    reach = round(PAD_RADIUS_M / (grid.step_y * 111_000))
    squares = np.lib.stride_tricks.sliding_window_view(grid.heights, [2 * reach + 1] * 2)[::2, ::2]
    rows, cols = np.nonzero(np.ptp(squares, axis=(2, 3)) < PAD_RELIEF_M)
    return grid.north - (2 * rows + reach) * grid.step_y, grid.west + (2 * cols
                                                                       + reach) * grid.step_x


def over_mountains(kind, random, terrain):
    """From pad to pad by way of a slope, with a zone beside the way there."""
    lat, lon = find_pads(terrain[0])
    while True:
        first = random.integers(len(lat))
        home = {"lat": lat[first], "lon": lon[first]}
        pads = 111_200 * ((lon - home["lon"]) * np.cos(np.radians(home["lat"])) + 1j
                          * (lat - home["lat"]))
        pads = pads[(abs(pads) > LENGTHS_M[kind][0]) & (abs(pads) < LENGTHS_M[kind][1])]
        goal = random.choice(pads) if len(pads) else 0j
        via = goal * complex(0.5, random.uniform(-0.8, 0.8))
        top = offset(home, via.real, via.imag)
        via_m, home_m = ground_m(terrain, [top["lat"], home["lat"]], [top["lon"], home["lon"]])
        if RELIEF_M[0] < via_m - home_m < RELIEF_M[1]:
            return request_between(kind, home, (goal.real, goal.imag), [(via.real, via.imag)],
                                   [(via.real / 2, via.imag / 2, abs(goal) / 25)])


def planned_scene(kind, seed, terrain=None, terrain_path=None):
    """The first request of a seed that has a route within the relief, with that plan."""
    random = np.random.default_rng([seed, list(PROFILES).index(kind)])
    while True:
        request = over_mountains(kind, random, terrain) if terrain else windy(kind, random)
        request["flights"][0]["via"][0]["dwell_s"] = DWELL_S * (seed % 4 == 0)
        job = json.loads(run_plan(request,
                                  *(["--terrain", terrain_path] if terrain else [])).stdout)
        if job["state"] == "succeeded" and np.ptp(Track(job["plans"][0]).alt) < RELIEF_M[1] + 50:
            return request, job["plans"][0]
