"""Rendezvous requests, and a judge of their answers that shares no code with the product."""
from itertools import permutations

import numpy as np
from harness import FIXED_WING, HOME, MULTIROTOR, circle, stop
from oracle import Track, airspace_faults, separation_faults
from pyproj import Proj
from scipy import sparse
from scipy.optimize import linprog

NOON = "2030-06-01T12:00:00Z"
WING = FIXED_WING | {"min_speed_mps": 17, "max_speed_mps": 32}
ROTOR = MULTIROTOR | {"max_speed_mps": 18}
PLANE = Proj(proj="stere", lat_0=HOME["lat"], lon_0=HOME["lon"], ellps="WGS84")


def follower(name, east_m, north_m, slot, vehicle=WING, alt_m=100, alt_ref="agl", **start):
    """`slot` is (parent, forward_m, right_m, up_m)."""
    return {"vehicle": vehicle | {"id": name}, "depart_at": NOON,
            "start": stop(east_m, north_m, alt_m, alt_ref, **start),
            "slot": dict(zip(("parent", "forward_m", "right_m", "up_m"), slot))}


def rendezvous(*followers, leader=FIXED_WING, alt_m=100, alt_ref="agl", **fields):
    """The leader flies east from home. A field that is None is left out."""
    start = stop(0, 0, alt_m, alt_ref, heading_deg=90)
    request = {"kind": "rendezvous", "flat_terrain_m": 0, "flights": list(followers),
               "leader": {"vehicle": leader | {"id": "lead"}, "start": start},
               "separation": {"horizontal_m": 20, "vertical_m": 10}} | fields
    return {name: value for name, value in request.items() if value is not None}


def vee_of_four(**fields):
    """They start 1 to 2 km away, and a static and a moving zone lie across their ways."""
    return rendezvous(
        follower("left-1", -900, 800, ("lead", -25, -25, 0), heading_deg=120),
        follower("right-1", -700, -1100, ("lead", -25, 25, 0), alt_m=130, heading_deg=0),
        follower("left-2", 1200, 1400, ("left-1", -25, -25, 0), heading_deg=270),
        follower("right-2", -1200, -500, ("right-1", -25, 25, 0), alt_m=70, heading_deg=200),
        zones=[circle("mast", 300, 550, 180),
               circle("shower", 600, -1100, 200, active_from=NOON,
                      velocity={"east_mps": -3, "north_mps": 7})], **fields)


def places(plan, t):
    """East, north and up at times on the plan's clock, one to a row."""
    lat, lon, alt = Track(plan).at(np.asarray(t, float))
    return np.column_stack([*PLANE(lon, lat), alt])


def wind_of(request):
    wind = request.get("rendezvous", {}).get("wind", {})
    return np.array([wind.get("east_mps", 0), wind.get("north_mps", 0), 0])


def limits_of(vehicle):
    """The least speed, top speed and acceleration, with the documented defaults."""
    speed = vehicle["speed_mps"]
    if vehicle["type"] == "multirotor":
        return 0, vehicle.get("max_speed_mps", speed), vehicle["max_accel_mps2"]
    return (vehicle.get("min_speed_mps", 0.75 * speed), vehicle.get("max_speed_mps", 1.3 * speed),
            vehicle.get("max_accel_mps2", speed ** 2 / vehicle["turn_radius_m"]))


def motion_faults(plan, vehicle, wind):
    times = Track(plan).t
    times = times[::int(np.ceil(0.2 / times[1]))]
    air = np.diff(places(plan, times), axis=0) / np.diff(times)[:, None] - wind
    speed, flat = np.linalg.norm(air, axis=1), np.linalg.norm(air[:, :2], axis=1)
    least, top, accel = limits_of(vehicle)
    shares = {"top speed": speed.max() / top, "least speed": least / max(speed.min(), 1e-9),
              "acceleration": np.linalg.norm(np.diff(air, axis=0), axis=1).max() / times[1]
              / (accel + 0.1)}
    if vehicle["type"] == "multirotor":
        shares["ground speed"] = np.linalg.norm(air + wind, axis=1).max() / top
        shares["climb"] = air[:, 2].max() / vehicle["max_climb_mps"]
        shares["descent"] = -air[:, 2].min() / vehicle["max_descent_mps"]
    else:
        slope = np.degrees(np.arctan2(air[:, 2], flat))
        turn = np.diff(np.unwrap(np.arctan2(air[:, 1], air[:, 0]))) / (flat[1:] + flat[:-1]) * 2
        shares["climb"] = slope.max() / vehicle["max_climb_deg"]
        shares["descent"] = -slope.min() / vehicle["max_descent_deg"]
        shares["turn"] = (abs(turn).max() / times[1] - 2e-4) * vehicle["turn_radius_m"]
    return [f"is at {share:.3f} of its limit of {name}" for name, share in shares.items()
            if share > 1.005]


def wake_faults(plans, wake, wind):
    t = np.arange(0, plans[0]["duration_s"], 0.02)
    tracks = {plan["vehicle_id"]: places(plan, t) for plan in plans}
    found = []
    for (name, own), (other, theirs) in permutations(tracks.items(), 2):
        air = (np.gradient(theirs, t, axis=0) - wind) @ [1, 1j, 0]
        gap = (own - theirs) @ [1, 1j, 0] * np.exp(-1j * np.angle(air))
        inside = ((abs(air) > 3.1) & (gap.real < 0) & (gap.real > -wake["length_m"])
                  & (abs(gap.imag) < wake["width_m"] / 2)
                  & (abs(own[:, 2] - theirs[:, 2]) < wake["height_m"] / 2))
        found += [f"{name} enters the wake of {other} at {when:.1f} s" for when in t[inside][:1]]
    return found


def slot_errors(request, job):
    """For each follower, its distance and speed from its slot beside its parent, at the end."""
    plans = {plan["vehicle_id"]: plan for plan in job["plans"]}
    leader = job["plans"][0]
    t = leader["duration_s"] - np.array([0.5, 0])
    track = Track(leader)
    headings = np.unwrap(np.radians([point["heading_deg"] for point in leader["points"]]))
    lat, lon, _ = track.at(t)
    heading = (np.interp(t, track.t, headings)
               - np.radians(PLANE.get_factors(lon, lat).meridian_convergence))
    errors = {}
    for flight in request["flights"]:
        slot, name = flight["slot"], flight["vehicle"]["id"]
        flat = (slot["right_m"] + 1j * slot["forward_m"]) * np.exp(-1j * heading)
        miss = (places(plans[name], t) - places(plans[slot["parent"]], t)
                - np.column_stack([flat.real, flat.imag, [slot["up_m"]] * 2]))
        errors[name] = np.linalg.norm(miss[1]), np.linalg.norm(miss[1] - miss[0]) / 0.5
    return errors


def formation_faults(request, job, terrain=None):
    """Sentences; none for a sound answer."""
    plans, report, wind = job["plans"], job["rendezvous"], wind_of(request)
    found = separation_faults(plans, report["separation"])
    found += wake_faults(plans, report["wake"], wind)
    if len({(plan["depart_at"], plan["duration_s"]) for plan in plans}) > 1:
        found.append("the plans are not on one clock")
    for plan, flight in zip(plans, [None, *request["flights"]], strict=True):
        own = airspace_faults(plan, terrain or request["flat_terrain_m"], request.get("zones", ()),
                              request.get("clearance"))
        own += motion_faults(plan, flight["vehicle"], wind) if flight else []
        found += [f"{plan['vehicle_id']} {fault}" for fault in own]
    return found + [f"{name} ends {metres:.2f} m and {mps:.2f} m/s from its slot"
                    for name, (metres, mps) in slot_errors(request, job).items()
                    if metres > 2 or mps > 0.5]


def can_arrive(gap, start_mps, leader_mps, top_mps, accel_mps2, duration_s, steps=32, faces=48):
    """Whether a point in the plane can, with polygons round the limits and no least speed."""
    step_s = duration_s / steps
    angles = np.arange(faces) * 2 * np.pi / faces
    sides = np.column_stack([np.cos(angles), np.sin(angles)])
    change = sparse.eye(steps, steps + 1, 1) - sparse.eye(steps, steps + 1)
    rows = sparse.vstack([sparse.kron(sparse.eye(steps + 1), sides), sparse.kron(change, sides)])
    bounds = np.repeat([top_mps, accel_mps2 * step_s], [(steps + 1) * faces, steps * faces])
    ends = np.eye(steps + 1)[[0, -1]]
    equal = np.kron(np.vstack([ends, (1 - ends.sum(axis=0) / 2) * step_s]), np.eye(2))
    wanted = np.concatenate([start_mps, leader_mps, gap + leader_mps * duration_s])
    return linprog(np.zeros(2 * steps + 2), rows, bounds, equal, wanted, (None, None)).success


def chase_of(request):
    """For the only follower of a level request: the gap to its slot, and both velocities."""
    flight, = request["flights"]
    start, slot, vehicle = flight["start"], flight["slot"], flight["vehicle"]
    gap = np.array([slot["forward_m"], -slot["right_m"]]) - PLANE(start["lon"], start["lat"])
    heading = np.radians(start.get("heading_deg", 0))
    speed = vehicle["speed_mps"] if vehicle["type"] == "fixed_wing" else 0
    return (gap, speed * np.array([np.sin(heading), np.cos(heading)]),
            np.array([request["leader"]["vehicle"]["speed_mps"], 0]))


def least_time_s(request):
    """A lower bound in still air, by bisection, to within the error of `can_arrive`'s steps.

    It is loose where a fixed wing must turn round.
    """
    _, top_mps, accel_mps2 = limits_of(request["flights"][0]["vehicle"])
    low, high = 0, 256
    while high - low > 0.25:
        middle = (low + high) / 2
        if can_arrive(*chase_of(request), top_mps, accel_mps2, middle):
            high = middle
        else:
            low = middle
    return low
