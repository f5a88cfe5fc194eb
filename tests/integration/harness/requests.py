"""Parts of requests, placed in metres east and north of a home."""

from oracle import offset

HOME = {"lat": 46.8, "lon": 9.8}
FIXED_WING = {"type": "fixed_wing", "speed_mps": 23, "turn_radius_m": 80,
              "max_climb_deg": 8, "max_descent_deg": 8}
MULTIROTOR = {"type": "multirotor", "speed_mps": 12, "max_climb_mps": 4, "max_descent_mps": 3,
              "max_accel_mps2": 3}


def _place(home, east_m, north_m):
    moved = offset(home, east_m, north_m)
    return {"lat": moved["lat"], "lon": moved["lon"]}


def stop(east_m, north_m, alt_m=80, alt_ref="agl", home=HOME, **fields):
    return _place(home, east_m, north_m) | {"alt_m": alt_m, "alt_ref": alt_ref} | fields


def circle(zone_id, east_m, north_m, radius_m, home=HOME, **fields):
    shape = _place(home, east_m, north_m) | {"radius_m": radius_m}
    return {"id": zone_id, "circle": shape} | fields


def flight(start=(0, 0), goal=(2000, 0), vehicle=FIXED_WING, vehicle_id="uav-1", home=HOME,
           **fields):
    """A stop is either complete or (east_m, north_m)."""
    start, goal = (end if isinstance(end, dict) else stop(*end, home=home) for end in (start, goal))
    return {"vehicle": vehicle | {"id": vehicle_id}, "start": start, "goal": goal} | fields


def job(*flights, flat_terrain_m=0, **fields):
    """One default flight unless any are given. flat_terrain_m=None plans on stored terrain.

    Its time limit is long, so that a busy machine does not cut the search short.
    """
    ground = {} if flat_terrain_m is None else {"flat_terrain_m": flat_terrain_m}
    return {"flights": list(flights) or [flight()], "time_limit_ms": 120_000} | ground | fields
