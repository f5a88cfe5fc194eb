"""The benchmark's own files of cases, drawn from fixed seeds with no help from a planner."""
import json
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np

from harness import FIXED_WING, HOME, MULTIROTOR, ROOT, circle, flight, job, stop
from oracle import Grid

CASES = 10
QUICKSTART_CENTRE = {"lat": 36.59, "lon": -84.246}
TRACKING_ERRORS = {"fixed_wing": {"horizontal_m": 8, "vertical_m": 3, "time_s": 2},
                   "multirotor": {"horizontal_m": 2, "vertical_m": 1, "time_s": 2}}


def write_suite(path, requests, **files):
    cases = [{"name": name, "request": request} for name, request in requests.items()]
    path.write_text(json.dumps(files | {"cases": cases}))
    return path


def line(random, length_m, spread_m):
    """The ends of a line in any direction, as complex numbers east and north."""
    middle = complex(*random.uniform(-spread_m, spread_m, 2))
    half = length_m / 2 * np.exp(1j * random.uniform(0, 2 * np.pi))
    return middle - half, middle + half


def wing_case(random, lengths_m, band_m, zone_count, spread_m=3000):
    ends = line(random, random.uniform(*lengths_m), spread_m)
    course_deg = 90 - np.degrees(np.angle(ends[1] - ends[0]))
    start, goal = (stop(end.real, end.imag, np.mean(band_m), home=QUICKSTART_CENTRE,
                        heading_deg=(course_deg + random.uniform(-45, 45)) % 360) for end in ends)
    centres = (np.interp(random.uniform(0.2, 0.8, zone_count), [0, 1], ends)
               + random.normal(0, 700, zone_count) * np.exp(1j * random.uniform(0, 7, zone_count)))
    zones = [circle(f"z{i}", at.real, at.imag, random.uniform(400, 1000), QUICKSTART_CENTRE)
             for i, at in enumerate(centres)]
    return job(flight(start, goal, FIXED_WING | {"max_climb_deg": 10, "max_descent_deg": 10}),
               flat_terrain_m=None, zones=zones, sample_spacing_m=5,
               clearance={"min_agl_m": band_m[0], "max_agl_m": band_m[1], "zone_m": 30})


def building(random, name, east_m, north_m):
    half_x, half_y = random.uniform(14, 26, 2)
    corners = [stop(east_m + x * half_x, north_m + y * half_y)
               for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
    ring = {"points": [{"lat": corner["lat"], "lon": corner["lon"]} for corner in corners]}
    return {"id": name, "polygon": {"rings": [ring]},
            "ceiling": {"alt_m": random.uniform(15, 160), "alt_ref": "agl"}}


def city(random, folder):
    """625 buildings on a grid of 70 m, and flights between street crossings."""
    blocks = 70.0 * np.arange(-12, 13)
    zones = [building(random, f"{east}/{north}", east, north)
             for east in blocks for north in blocks]
    (folder / "buildings.json").write_text(json.dumps({"zones": zones}))
    requests = {}
    for i in range(CASES):
        start, goal = (stop(70 * (end.real // 70) + 35, 70 * (end.imag // 70) + 35, 35)
                       for end in line(random, random.uniform(800, 1300), 150))
        requests[f"{i + 1:02}"] = job(flight(start, goal, MULTIROTOR), sample_spacing_m=5,
                                      clearance={"min_agl_m": 10, "max_agl_m": 60, "zone_m": 5})
    return write_suite(folder / "city.json", requests, zones=["buildings.json"])


def relief_m(ground, place, reach_m):
    """How much the ground varies within a square around a stop."""
    row = round((ground.north - place["lat"]) / ground.step_y)
    col = round((place["lon"] - ground.west) / ground.step_x)
    cells = round(reach_m / (111000 * ground.step_y))
    return np.ptp(ground.heights[row - cells:row + cells + 1, col - cells:col + cells + 1])


def hard_case(random, ground, *shape):
    """Both stops have room to turn: within 200 m, the ground varies by less than the band."""
    while True:
        request = wing_case(random, *shape)
        ends = [request["flights"][0][end] for end in ("start", "goal")]
        if all(relief_m(ground, end, 200) < np.ptp(shape[1]) for end in ends):
            return request


def hard_suites(folder):
    """The quickstart's terrain with its heights multiplied, which makes it as steep as the Alps."""
    random, gentle = np.random.default_rng(2), Grid.read(folder / "quickstart.tif")
    for name, (scale, *shape) in {"steep": (4, (3000, 8000), (50, 120), 0, 7000),
                                  "valleys": (4, (16000, 22000), (100, 400), 6)}.items():
        ground = replace(gentle, heights=scale * gentle.heights)
        ground.write(folder / f"{name}.tif")
        requests = {f"{i + 1:02}": hard_case(random, ground, *shape) for i in range(CASES)}
        yield write_suite(folder / f"{name}.json", requests, terrain=[f"{name}.tif"])


def comparison_suites(folder, hard=True):
    subprocess.run([ROOT / "deploy/demo/terrain.py", folder / "quickstart.tif"], check=True)
    random = np.random.default_rng(1)
    suites = []
    for name, shape in {"band": ((3000, 7000), (50, 150), 0),
                        "ridges": ((14000, 22000), (100, 300), 6)}.items():
        requests = {f"{i + 1:02}": wing_case(random, *shape) for i in range(CASES)}
        suites.append(write_suite(folder / f"{name}.json", requests, terrain=["quickstart.tif"]))
    return [*suites, *(hard_suites(folder) if hard else []), city(random, folder)]


def read_suite(path):
    """A file of cases, with the full paths of its terrain and zones."""
    suite = json.loads(path.read_text())
    for kind in ("terrain", "zones"):
        suite[kind] = [str(next((folder / name for folder in
                                 (path.parent / up for up in ("", "data", "../data", "../../data"))
                                 if (folder / name).exists()), Path(name)).resolve())
                       for name in suite.get(kind, [])]
    return suite


def with_wind_and_error(path, folder):
    """The same cases in a wind of a quarter of the airspeed, each from another side."""
    suite = read_suite(path)
    for index, case in enumerate(suite["cases"]):
        vehicle = case["request"]["flights"][0]["vehicle"]
        wind = vehicle["speed_mps"] / 4 * np.exp(2j * np.pi * index / len(suite["cases"]))
        case["request"]["wind"] = {"east_mps": wind.real, "north_mps": wind.imag}
        vehicle["error"] = TRACKING_ERRORS[vehicle["type"]]
    changed = folder / f"{path.stem}-wind-and-error.json"
    changed.write_text(json.dumps(suite))
    return changed


def length_suites(folder):
    """Routes of growing length over the same rolling ground, each with its label."""
    hills = Grid.hills(HOME["lat"], HOME["lon"], 1, samples=2001, step_deg=1 / 600, relief_m=300)
    hills.write(folder / "hills.tif")
    for length_km in (2, 20, 200):
        random = np.random.default_rng(length_km)
        requests = {}
        for i in range(CASES):
            ends = [(end.real, end.imag) for end in line(random, 1000 * length_km, 5000)]
            requests[str(i)] = job(flight(*ends), flat_terrain_m=None,
                                   clearance={"min_agl_m": 50, "max_agl_m": 120})
        path = folder / f"length-{length_km}.json"
        yield f"{length_km} km", write_suite(path, requests, terrain=["hills.tif"])


def zone_suites(folder):
    """Routes of 20 km through ever more, ever smaller zones, which cover a tenth of the area."""
    side_m = 30000
    for count in (100, 1000, 10000, 100000):
        random = np.random.default_rng(count)
        radius_m = side_m * np.sqrt(0.1 / (np.pi * count))
        lines = [line(random, 20000, 2000) for _ in range(CASES)]
        centres = random.uniform(-side_m / 2, side_m / 2, (count, 2)) @ [1, 1j]
        free = abs(centres[:, None] - np.ravel(lines)).min(axis=1) > radius_m + 100
        zones = [circle(str(i), at.real, at.imag, radius_m) for i, at in enumerate(centres[free])]
        (folder / f"circles-{count}.json").write_text(json.dumps({"zones": zones}))
        requests = {str(i): job(flight(*((end.real, end.imag) for end in ends)),
                                clearance={"zone_m": 5, "max_agl_m": 120})
                    for i, ends in enumerate(lines)}
        path = folder / f"zones-{count}.json"
        yield f"{count:,} zones", write_suite(path, requests, zones=[f"circles-{count}.json"])
