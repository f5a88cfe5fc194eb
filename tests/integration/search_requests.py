"""Search requests in metres east and north of HOME, and the ground that their plans see."""

import numpy as np
from pyproj import Proj
from shapely.geometry import LineString, Point, Polygon
from shapely.ops import unary_union

import oracle
from harness import FIXED_WING, HOME, job, stop

PLANE = Proj(proj="aeqd", lat_0=HOME["lat"], lon_0=HOME["lon"], ellps="WGS84")
BAND = {"min_agl_m": 50, "max_agl_m": 200, "zone_m": 30}
# Concave, and askew to the compass.
FIELD = [(0, 0), (1800, 600), (1500, 1600), (900, 900), (-300, 1000)]
# A one-inch sensor. At 100 m its frame is 150 by 100 m, and a pixel spans 2.74 cm.
CAMERA = {"sensor_width_mm": 13.2, "sensor_height_mm": 8.8, "focal_length_mm": 8.8,
          "image_width_px": 5472}


def place(east_m, north_m):
    lon, lat = PLANE(east_m, north_m, inverse=True)
    return {"lat": lat, "lon": lon}


def metres(places):
    return np.column_stack(PLANE([at["lon"] for at in places], [at["lat"] for at in places]))


def polygon(*rings):
    return {"rings": [{"points": [place(*at) for at in ring]} for ring in rings]}


def searcher(corners=FIELD, vehicle=FIXED_WING, vehicle_id="uav-1", start=(-600, -400), holes=(),
             **fields):
    """A flight. A field of its search that is given as None is left out."""
    search = {"pattern": "parallel_track", "alt_m": 100, "alt_ref": "agl", "camera_fov_deg": 80,
              "overlap": 0, "area": polygon(corners, *holes) if corners else None} | fields
    return {"vehicle": vehicle | {"id": vehicle_id}, "start": stop(*start, 100),
            "search": {key: value for key, value in search.items() if value is not None}}


def search_job(*flights, **fields):
    return job(*flights, kind="search", clearance=BAND, **fields)


def seen(plan, fov_deg, terrain=0):
    """The ground under the swath, which is taken at its narrowest over each few steps."""
    track = oracle.Track(plan)
    lat, lon, alt = track.at(np.union1d(track.t, np.arange(0, track.t[-1], 1)))
    points = np.column_stack(PLANE(lon, lat))
    radii = (alt - oracle.ground_m(terrain, lat, lon)) * np.tan(np.radians(fov_deg / 2))
    return unary_union([LineString(points[i:i + 9]).buffer(radii[i:i + 9].min(), 8)
                        for i in range(0, len(points) - 1, 8)])


def share(ground, area):
    return ground.intersection(area).area / area.area


def flown_stretches(plan):
    return [each for each in plan["search"]["stretches"] if each["state"] == "flown"]


def searched_m(plan):
    """The length of a plan from the beginning of its first line to the end of its last."""
    track, flown = oracle.Track(plan), flown_stretches(plan)
    lat, lon, _ = track.at(np.clip(track.t, flown[0].get("from_s", 0), flown[-1]["until_s"]))
    return LineString(np.column_stack(PLANE(lon, lat))).length


def random_area(seed):
    """A concave polygon of 6 to 14 corners, 1 to 3 km across, with one to three holes."""
    random = np.random.default_rng(seed)

    def star(centre, radius_m, count, least):
        angles = (np.arange(count) + random.uniform(-0.4, 0.4, count)) * 2 * np.pi / count
        radii = radius_m * random.uniform(least, 1, count)
        return Polygon(centre + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))

    while True:
        radius_m = random.uniform(600, 1500)
        area = star(np.zeros(2), radius_m, random.integers(6, 15), 0.4)
        for _ in range(random.integers(1, 4)):
            centre = random.uniform(-0.5, 0.5, 2) * radius_m
            hole = star(centre, random.uniform(0.1, 0.25) * radius_m, random.integers(4, 8), 0.6)
            if area.contains(hole.buffer(20)) and area.contains(Point(centre)):
                area = area.difference(hole)
        outline = Polygon(area.exterior)
        if area.interiors and outline.area < 0.95 * outline.convex_hull.area:
            return area


def area_searcher(area, **fields):
    return searcher(area.exterior.coords[:-1], holes=[ring.coords[:-1] for ring in area.interiors],
                    **fields)
