"""A plan as arrays, and the little geodesy that tests need."""
from datetime import datetime

import numpy as np
from pyproj import Geod

WGS84 = Geod(ellps="WGS84")
SAMPLE_M = 0.5
SAMPLE_S = 0.1


def offset(place, east_m, north_m):
    """The {"lat", "lon"} at a displacement from another."""
    bearing = np.degrees(np.arctan2(east_m, north_m))
    lon, lat, _ = WGS84.fwd(place["lon"], place["lat"], bearing, np.hypot(east_m, north_m))
    return {"lat": lat, "lon": lon}


def distance_m(a, b):
    return WGS84.inv(a["lon"], a["lat"], b["lon"], b["lat"])[2]


def unix_s(timestamp):
    return datetime.fromisoformat(timestamp).timestamp()


def earth_centred(lat, lon):
    """Points on the ellipsoid, one to a row."""
    phi, lam = np.radians(lat), np.radians(lon)
    normal = WGS84.a / np.sqrt(1 - WGS84.es * np.sin(phi) ** 2)
    return np.column_stack([normal * np.cos(phi) * np.cos(lam), normal * np.cos(phi) * np.sin(lam),
                            normal * (1 - WGS84.es) * np.sin(phi)])


class Track:
    """`t`, `lat`, `lon` and `alt` are the plan's points; `at` gives the lines between them."""

    def __init__(self, plan):
        self.name = plan["vehicle_id"]
        self.depart_s = unix_s(plan["depart_at"])
        error = plan.get("error", {})
        self.error_m, self.error_up_m, self.error_s = (
            error.get(key, 0) for key in ("horizontal_m", "vertical_m", "time_s"))
        self.t, self.lat, self.lon, self.alt = (
            np.array([point[key] for point in plan["points"]], float)
            for key in ("t_s", "lat", "lon", "alt_m"))
        self.phases = np.array([point.get("phase", "") for point in plan["points"]])
        self.bearings, _, self.flat_steps = WGS84.inv(
            self.lon[:-1], self.lat[:-1], self.lon[1:], self.lat[1:])
        self.steps = np.hypot(self.flat_steps, np.diff(self.alt))
        self.flown = np.concatenate([[0], np.cumsum(self.steps)])

    def at(self, t):
        """Latitudes, longitudes and heights at times on the plan's clock."""
        step = np.clip(np.searchsorted(self.t, t, side="right") - 1, 0, len(self.t) - 2)
        share = (t - self.t[step]) / (self.t[step + 1] - self.t[step])
        lon, lat, _ = WGS84.fwd(self.lon[step], self.lat[step], self.bearings[step],
                                self.flat_steps[step] * share)
        return lat, lon, np.interp(t, self.t, self.alt)

    def dense_times(self):
        """Every point, and more, so that neither distance nor time leaves a gap."""
        parts = np.ceil(np.maximum(self.steps / SAMPLE_M, np.diff(self.t) / SAMPLE_S)).astype(int)
        ends = np.concatenate([[0], np.cumsum(parts)])
        return np.interp(np.arange(ends[-1] + 1), ends, self.t)
