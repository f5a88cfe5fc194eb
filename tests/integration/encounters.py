"""Simulation requests, and measures of a flown track that share no code with the product."""
import numpy as np
from formation import NOON, places
from harness import FIXED_WING, MULTIROTOR, flight, job, stop
from oracle import Track, offset
from scipy.spatial import cKDTree

ROUGH = {"wind": {"east_mps": -4, "north_mps": 3}, "gust_mps": 1,
         "mismatch": {"mass": 0.1, "thrust": -0.1, "aerodynamics": -0.1}}
# The same for a multirotor whose top speed is 2 m/s.
BREEZE = ROUGH | {"wind": {"east_mps": -0.8, "north_mps": 0.6}, "gust_mps": 0.2}
LEVEL_M = 300
MEETING_S = 95
# East and north, in m/s.
INTRUDERS = {"on the path": (0, 0), "head-on": (-25, 0), "crossing": (0, 23)}


def simulation(route, seed=1, flat_terrain_m=0, **options):
    return job(route | {"depart_at": NOON}, kind="simulate", seed=seed,
               flat_terrain_m=flat_terrain_m, simulation=options)


def wing_over_hills(**options):
    route = flight(stop(-2500, -1000, 60, heading_deg=0), stop(2500, 1000, 200),
                   via=[stop(0, -1500, 120)])
    return simulation(route, flat_terrain_m=None, **options) | {"planner": "kinematic_astar"}


def rotor_over_hills(**options):
    route = flight(stop(0, 0, 12), stop(400, 150, 12), MULTIROTOR | {"speed_mps": 2},
                   via=[stop(200, -100, 12)])
    band = {"min_agl_m": 10, "max_agl_m": 15}
    return simulation(route, flat_terrain_m=None, **options) | {"clearance": band}


def encounter(name, seed, vehicle=FIXED_WING, **options):
    """A level flight to the east. The seed varies the intruder's speed and aim, and the gusts."""
    random = np.random.default_rng(seed)
    east_mps, north_mps = np.multiply(INTRUDERS[name], random.uniform(0.7, 1.3))
    north_mps *= random.choice([-1, 1])
    meeting_m = MEETING_S * vehicle["speed_mps"]
    intruder = {"start": stop(meeting_m - east_mps * MEETING_S,
                              random.uniform(-20, 20) - north_mps * MEETING_S, LEVEL_M),
                "velocity": {"east_mps": east_mps, "north_mps": north_mps}}
    route = flight(stop(0, 0, LEVEL_M), stop(1.6 * meeting_m, 0, LEVEL_M), vehicle)
    return simulation(route, seed, intruders=[intruder], **{"gust_mps": 1} | options)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def path_errors_m(answer):
    """From each flown point to the plan's line."""
    plan, flown = answer["plans"][0], answer["flown"][0]
    track = Track(plan)
    line = places(plan, np.interp(np.arange(0, track.flown[-1], 0.02), track.flown, track.t))
    return cKDTree(line).query(places(flown, Track(flown).t))[0]


def intruder_places(request, t):
    intruder = request["simulation"]["intruders"][0]
    start, velocity, end_s = intruder["start"], intruder["velocity"], t[-1]
    end = start | offset(start, velocity["east_mps"] * end_s, velocity["north_mps"] * end_s)
    points = [start | {"t_s": 0}, end | {"t_s": end_s}]
    return places({"vehicle_id": "intruder", "depart_at": NOON, "points": points}, t)


def encounter_figures(request, answer):
    """The miss distance, the worst error in height, and the worst error in the last 10 s."""
    flown = answer["flown"][0]
    t = np.arange(0, flown["duration_s"], 0.02)
    own = places(flown, t)
    return (np.linalg.norm(own - intruder_places(request, t), axis=1).min(),
            abs(own[:, 2] - LEVEL_M).max(), abs(own[-500:, 1]).max())
