"""Vehicles, sites and judges that the tests and the benchmark of energy share."""

import numpy as np

import oracle
from harness import FIXED_WING, HOME, MULTIROTOR
from oracle import energy
from oracle.worlds import random_world

WING = FIXED_WING | {"energy": {"capacity_wh": 130, "mass_kg": 5, "cruise_w": 200}}
ROTOR = MULTIROTOR | {"energy": {"capacity_wh": 130, "mass_kg": 4, "hover_w": 450}}
VTOL = FIXED_WING | {
    "type": "vtol", "transition_m": 150,
    "hover": {"speed_mps": 10, "max_climb_mps": 3, "max_descent_mps": 2, "max_accel_mps2": 2},
    "energy": {"capacity_wh": 500, "mass_kg": 8, "cruise_w": 300, "hover_w": 1400}}
EVERY_M = 50


def with_energy(vehicle, **figures):
    return vehicle | {"energy": vehicle["energy"] | figures}


def site(site_id, east_m, north_m, home=HOME, **fields):
    place = oracle.offset(home, east_m, north_m)
    return {"id": site_id, "lat": place["lat"], "lon": place["lon"]} | fields


def powered_world(seed):
    """A random world whose flight has a large battery, and perhaps a payload, a dwell and wind."""
    world, random = random_world(seed), np.random.default_rng([seed, 1])
    flight = world.request["flights"][0]
    if "turn_radius_m" in flight["vehicle"]:
        # It banks by no more than 60 degrees.
        fastest_mps = np.sqrt(17 * flight["vehicle"]["turn_radius_m"])
        flight["vehicle"]["speed_mps"] = min(flight["vehicle"]["speed_mps"], fastest_mps)
    mass_kg = random.uniform(1, 25)
    figures = {"capacity_wh": 1e4, "mass_kg": mass_kg, "cruise_w": mass_kg * random.uniform(20, 60)}
    if flight["vehicle"]["type"] == "multirotor":
        hover_w = mass_kg * random.uniform(100, 180)
        figures |= {"hover_w": hover_w, "cruise_w": hover_w * random.uniform(0.8, 2.2)}
    flight["vehicle"]["energy"] = figures
    flight["payload_kg"] = mass_kg * random.choice([0, 0.1, 0.4])
    if random.random() < 0.25:
        flight["goal"]["dwell_s"] = 30
    if random.random() < 0.5:
        east, north = random.uniform(-0.25, 0.25, 2) * flight["vehicle"]["speed_mps"]
        world.request["wind"] = {"east_mps": east, "north_mps": north}
    world.request["time_limit_ms"] = 120_000
    return world


def guaranteed_world(seed):
    """The same, with sites near the way and a battery that is only a few times what it needs."""
    world, random = powered_world(seed), np.random.default_rng([seed, 2])
    flight, points = world.request["flights"][0], world.witness["points"]
    figures = flight["vehicle"]["energy"]
    figures["capacity_wh"] = (figures["cruise_w"] * (points[-1]["t_s"] + 200) / 3600
                              * random.uniform(2, 4))
    flight["escapes"] = {"spacing_m": 400} if random.random() < 0.3 else {}
    world.request["sites"] = [site(f"s{i}", *random.normal(0, 500, 2), home=random.choice(points))
                              for i in range(8)]
    world.request.pop("sample_spacing_m", None)
    return world


def route_faults(request, flight, plan, escape, terrain, goal, lands):
    """One way off the plan, as a flight of its own from where it leaves."""
    track = oracle.Track(plan)
    lat, lon, alt = track.at(np.array([escape["leave_s"]]))
    start = {"lat": lat[0], "lon": lon[0], "alt_m": alt[0], "alt_ref": "amsl"}
    route = escape | {"vehicle_id": f"the way from {escape['leave_s']} s"}
    way = {"vehicle": flight["vehicle"], "start": start, "goal": goal, "land": lands}
    found = oracle.flight_faults(request, way, route, terrain, from_rest=False)
    if abs(oracle.Track(route).depart_s - track.depart_s - escape["leave_s"]) > 0.002:
        found.append(f"{route['vehicle_id']} departs at another time")
    # The plan up to the fork and the way after it must be flyable as one path.
    head = [point for point in plan["points"] if point["t_s"] < escape["leave_s"] - 1e-4]
    whole = plan | {"points": head + [point | {"t_s": point["t_s"] + escape["leave_s"]}
                                      for point in escape["points"]]}
    found += [fault for fault in oracle.flight_faults(request, way, whole, terrain)
              if "times past" in fault]
    needed_wh = energy.energy_wh(request, flight, whole)
    if needed_wh * 0.995 > energy.start_wh(flight) - energy.reserve_wh(flight):
        found.append(f"{route['vehicle_id']} takes the reserve")
    return found


def escape_faults(request, plan, terrain=()):
    """From every 50 m of a plan that ends in the air or on a pad, some escape must hold."""
    flight, track = request["flights"][0], oracle.Track(plan)
    sites = {each["id"]: each for each in request["sites"]}
    limit_s = flight["escapes"].get("max_duration_s", np.inf)
    ground_m = oracle.ground_m(request.get("flat_terrain_m", terrain), track.lat[-1], track.lon[-1])
    found, judged = [], set()
    for t_s in np.interp([*np.arange(0, track.flown[-1], EVERY_M), np.inf], track.flown, track.t):
        escape = next((each for each in plan["escapes"]
                       if each["from_s"] <= t_s <= each["leave_s"]), None)
        if not escape:
            landing = flight.get("land") and track.at(t_s)[2] - ground_m[0] < 130
            if not (landing and t_s > plan["escapes"][-1]["leave_s"]):
                found.append(f"there is no escape at {t_s} s")
            continue
        if escape["leave_s"] - t_s + escape["duration_s"] > limit_s:
            found.append(f"the escape from {t_s} s takes too long")
        if escape["leave_s"] not in judged:
            judged.add(escape["leave_s"])
            pad = sites[escape["site_id"]]
            goal = {"lat": pad["lat"], "lon": pad["lon"], "alt_m": 0, "alt_ref": "agl"}
            found += route_faults(request, flight, plan, escape, terrain, goal, True)
    if "return_route" in plan:
        home = {key: flight["start"][key] for key in ("lat", "lon", "alt_m", "alt_ref")}
        found += route_faults(request, flight, plan, plan["return_route"], terrain, home,
                              flight.get("take_off", False))
    return found


def hilly_case(seed):
    """A request across a few steep hills, where the shortest way is seldom the cheapest."""
    random = np.random.default_rng(seed)
    grid = oracle.Grid(np.zeros((121, 121)), HOME["lon"] - 0.04, HOME["lat"] + 0.03, 2 / 3000,
                       1 / 2000)
    east, north = np.meshgrid(np.linspace(-3050, 3050, 121), np.linspace(3330, -3330, 121))
    for _ in range(4):
        middle, width_m = random.uniform(-1, 1, 2) * (900, 500), random.uniform(200, 450)
        grid.heights += random.uniform(40, 130) * np.exp(
            -((east - middle[0]) ** 2 + (north - middle[1]) ** 2) / width_m**2)
    grid.heights = grid.heights.round(1).astype(np.float32).astype(float)
    vehicle = (with_energy(ROTOR | {"speed_mps": 18}, capacity_wh=1e3,
                           cruise_w=450 * random.uniform(1, 2.6)) if seed % 3
               else with_energy(WING | {"max_climb_deg": 14, "max_descent_deg": 14}, cruise_w=120))
    start, goal = (oracle.offset(HOME, east_m, 0) | {"alt_m": 60, "alt_ref": "amsl"}
                   for east_m in (-2000, 2000))
    request = {"flights": [{"vehicle": vehicle, "start": start, "goal": goal}],
               "clearance": {"min_agl_m": 40} | ({"max_agl_m": 90} if seed % 2 else {}),
               "objective": "energy", "time_limit_ms": 120_000}
    if random.random() < 0.4:
        request["wind"] = dict(zip(("east_mps", "north_mps"), random.uniform(-4, 4, 2)))
    return request, grid
