"""Seeded random worlds that are known to have a route.

A flyable path, the witness, is drawn first. The band is then fitted around it, and zones are kept
only if they leave it room. In real air, the aircraft also has an error and there is a wind. The
witness is then gentle enough to be flown in that wind, and its whole tube has room.
"""
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

import numpy as np
from pyproj import Transformer

from .airspace import Samples, zone_faults
from .ground import Grid, ground_m
from .track import WGS84, Track, offset
from .tube import ground_distances_m

DEPARTURE = datetime(2030, 6, 1, 12, tzinfo=timezone.utc)
HOMES = [(46.5, 8.1), (-33.4, -70.6), (0.001, 0.002), (-16.8, 179.995), (69.6, 19.0), (36.5, -84.2)]
STEP_M = 10
ROOM_M = 20  # around the witness, beyond the margin that the request asks for


@dataclass
class World:
    request: dict
    terrain: list
    witness: dict

    def write(self, folder):
        """Saves the terrain, and gives the flags that load it."""
        paths = [grid.write(folder / f"tile{i}.tif") for i, grid in enumerate(self.terrain)]
        return [word for path in paths for word in ("--terrain", str(path))]


def clock(after_s):
    return (DEPARTURE + timedelta(seconds=round(after_s))).isoformat()


def random_vehicle(random):
    if random.random() < 0.6:
        return {"type": "fixed_wing", "speed_mps": random.uniform(12, 40),
                "turn_radius_m": random.choice([20, 60, 120, 250]) * random.uniform(0.8, 1.2),
                "max_climb_deg": random.uniform(4, 20), "max_descent_deg": random.uniform(4, 20),
                "thin_air": bool(random.random() < 0.2)}
    return {"type": "multirotor", "speed_mps": random.uniform(4, 22),
            "max_climb_mps": random.uniform(2, 6), "max_descent_mps": random.uniform(1.5, 5),
            "max_accel_mps2": random.uniform(1, 6)}


def random_terrain(random, home):
    """Coarse hills, and sometimes a rough patch with voids in a map projection on top."""
    hills = Grid.hills(home["lat"], home["lon"], random.integers(2**32), samples=301,
                       relief_m=random.choice([20, 150, 500]))
    if random.random() < 0.5:
        return [hills]
    crs = f"EPSG:{(32601 if home['lat'] > 0 else 32701) + int((home['lon'] + 180) // 6)}"
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(home["lon"], home["lat"])
    patch = Grid(np.zeros((100, 100)), round(x) - 1000, round(y) + 1000, 20, 20, crs)
    rows, cols = np.mgrid[:100, :100].reshape(2, -1)
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(
        patch.west + 20.0 * cols, patch.north - 20.0 * rows)
    heights = np.round(hills.height_m(lat, lon) + random.uniform(-6, 6, len(lat)))
    patch.heights = np.where(random.random(len(lat)) < 0.01, np.nan, heights).reshape(100, 100)
    return [patch, hills]


def random_air(random, vehicle):
    """A wind as a complex number, a tracking error, and a limit on the vertical acceleration."""
    wind = vehicle["speed_mps"] * random.uniform(0, 0.45) * np.exp(2j * np.pi * random.random())
    scale = random.choice([0.2, 1, 1, 2.5])
    usual = {"horizontal_m": 25, "vertical_m": 12, "time_s": 30}
    fields = {"error": {key: float(most * scale * random.random() * (random.random() < 0.9))
                        for key, most in usual.items()}}
    if vehicle["type"] == "fixed_wing" and random.random() < 0.4:
        fields["max_vertical_accel_mps2"] = random.uniform(2, 12)
    return wind, fields


def draw_witness(random, home, vehicle, terrain, wind=0j):
    """Gentle turns, at a height that follows the ground as far as gentle slopes allow."""
    count, tailwind = random.integers(60, 350), 1 + abs(wind) / vehicle["speed_mps"]
    radius_m = 1.5 * vehicle.get("turn_radius_m", 60) * tailwind ** 2
    turns = np.repeat(random.choice([0, 0, -1, 1, -0.3, 0.3], count // 20 + 1), 20)[:count]
    headings = random.uniform(0, 2 * np.pi) + np.cumsum(turns) * STEP_M / radius_m
    places = offset({key: np.full(count, value) for key, value in home.items()},
                    np.cumsum(np.sin(headings)) * STEP_M, np.cumsum(np.cos(headings)) * STEP_M)
    slopes = ([np.tan(np.radians(vehicle[key])) for key in ("max_climb_deg", "max_descent_deg")]
              if vehicle["type"] == "fixed_wing" else
              [vehicle[key] / vehicle["speed_mps"] for key in ("max_climb_mps", "max_descent_mps")])
    climb_m, descent_m = 0.7 * STEP_M * np.array(slopes) / tailwind
    lowest = ground_m(terrain, places["lat"], places["lon"]) + random.uniform(40, 200)
    error = vehicle.get("error", {})
    lowest += error.get("vertical_m", 0) + error.get("horizontal_m", 0) / 2
    ahead = np.arange(count)[None, :] - np.arange(count)[:, None]
    alts = (lowest - np.where(ahead > 0, ahead * climb_m, -ahead * descent_m)).max(axis=1)
    flown = np.concatenate([[0], np.cumsum(np.hypot(STEP_M, np.diff(alts)))])
    on_course = wind * np.exp(-1j * (np.pi / 2 - headings[1:]))
    speeds = on_course.real + np.sqrt(vehicle["speed_mps"] ** 2 - on_course.imag ** 2)
    if vehicle["type"] == "multirotor":
        speeds = np.minimum(speeds, vehicle["speed_mps"])
    times = np.concatenate([[0], np.cumsum(np.diff(flown) / speeds)])
    points = [{"t_s": t_s, "lat": lat, "lon": lon, "alt_m": alt}
              for t_s, lat, lon, alt in zip(times, places["lat"], places["lon"], alts)]
    return {"vehicle_id": "witness", "depart_at": clock(0), "length_m": flown[-1], "points": points,
            "error": vehicle.get("error", {})}


def random_stop(random, witness, index, terrain, exact):
    points = witness["points"]
    point, (a, b) = points[index], points[min(index, len(points) - 2):][:2]
    stop = {"lat": point["lat"], "lon": point["lon"], "alt_m": point["alt_m"], "alt_ref": "amsl"}
    if random.random() < 0.5:
        ground = ground_m(terrain, point["lat"], point["lon"])[0]
        stop |= {"alt_m": point["alt_m"] - ground, "alt_ref": "agl"}
    if random.random() < 0.6:
        stop["heading_deg"] = WGS84.inv(a["lon"], a["lat"], b["lon"], b["lat"])[0] % 360
    if not exact and random.random() < 0.25:
        stop |= {"radius_m": random.uniform(1, 150), "heading_tolerance_deg": random.uniform(0, 40)}
    return stop


def random_shape(random, centre, radius_m):
    def star(size_m):
        count = random.integers(5, 14)
        angles = (np.arange(count) + random.uniform(0, 0.6, count)) * 2 * np.pi / count
        return {"points": [offset(centre, reach * np.cos(angle), reach * np.sin(angle))
                           for angle, reach in zip(angles, size_m * random.uniform(0.4, 1, count))]}

    if random.random() < 0.4:
        return {"circle": centre | {"radius_m": radius_m}}
    holes = [star(radius_m / 5)] if random.random() < 0.3 else []
    return {"polygon": {"rings": [star(radius_m), *holes]}}


def random_zone(random, witness, timed):
    near = random.choice(witness["points"])
    centre = offset(near, *random.normal(0, 350, 2))
    if random.random() < 0.06:
        shape = random_shape(random, centre, random.choice([2.5e3, 6e3, 9e5]))
        return shape | {random.choice(["keep_in", "inverted"]): True}
    zone = random_shape(random, centre, random.choice([8, 60, 200, 450]) * random.uniform(0.5, 1.5))
    base = ({"alt_m": near["alt_m"] + random.normal(0, 90), "alt_ref": "amsl"}
            if random.random() < 0.5 else {"alt_m": random.uniform(0, 250), "alt_ref": "agl"})
    if random.random() < 0.3:
        zone["floor"] = base
    if random.random() < 0.4:
        zone["ceiling"] = base | {"alt_m": base["alt_m"] + random.uniform(5, 80)}
    if timed and random.random() < 0.4:
        from_s = near["t_s"] + random.uniform(-90, 30)
        zone |= {"active_from": clock(from_s),
                 "active_until": clock(from_s + random.uniform(9, 300))}
        if random.random() < 0.5:
            zone["velocity"] = {"east_mps": random.normal(0, 5), "north_mps": random.normal(0, 5)}
    return zone


def random_world(seed, real_air=False, nearest=False):
    random = np.random.default_rng(seed)
    home = dict(zip(("lat", "lon"), HOMES[seed % len(HOMES)]))
    vehicle, terrain = random_vehicle(random), random_terrain(random, home)
    wind, fields = random_air(random, vehicle) if real_air else (0j, {})
    vehicle |= fields
    witness = draw_witness(random, home, vehicle, terrain, wind)
    samples = Samples(Track(witness), terrain)
    lowest_m = (samples.alt - samples.highest).min() - samples.track.error_up_m
    highest_m = (samples.alt - samples.lowest).max() + samples.track.error_up_m
    if nearest:
        lowest_m = ground_distances_m(samples, np.arange(0, len(samples.t), 10), lowest_m).min()
    clearance = {"min_agl_m": max(lowest_m - random.uniform(5, 25), 0),
                 "zone_m": float(random.choice([0, 5, 30, 80]))}
    if random.random() < 0.7:
        clearance["max_agl_m"] = highest_m + random.uniform(5, 60)
    if nearest:
        clearance["measure"] = "nearest"
    timed = random.random() < 0.4
    zones = [random_zone(random, witness, timed) | {"id": f"z{i}"}
             for i in range(random.integers(0, 30))]
    last = len(witness["points"]) - 1
    indices = [0, *np.sort(random.choice(last - 1, random.choice([0, 0, 1, 3]), False) + 1), last]
    start, *via, goal = (random_stop(random, witness, i, terrain, i == 0) for i in indices)
    request = {
        "flights": [{"vehicle": vehicle, "start": start, "via": via, "goal": goal,
                     "depart_at": clock(0)}],
        "clearance": clearance,
        "zones": [zone for zone in zones
                  if not zone_faults(zone, samples, clearance["zone_m"] + ROOM_M)],
    }
    if random.random() < 0.7:
        request["sample_spacing_m"] = float(random.choice([1, 5, 37, 1000]))
    if wind:
        request["wind"] = {"east_mps": wind.real, "north_mps": wind.imag}
    return World(request, terrain, witness)
