"""The ground to the sides of a path, by sampling. What sampling misses can only hide a fault."""
import numpy as np
from scipy.optimize import minimize

from .ground import ground_m
from .track import WGS84

GOLDEN_RAD = np.pi * (3 - np.sqrt(5))


def moved(lat, lon, offsets):
    """Places at complex offsets, in metres east and north. The arguments broadcast."""
    squeeze = 1 - WGS84.es * np.sin(np.radians(lat)) ** 2
    across = WGS84.a / np.sqrt(squeeze)
    return (lat + np.degrees(offsets.imag * squeeze / (across * (1 - WGS84.es))),
            (lon + np.degrees(offsets.real / (across * np.cos(np.radians(lat)))) + 180) % 360 - 180)


def ground_at(terrain, lat, lon, offsets):
    """One row for each place, and one column for each offset."""
    lats, lons = moved(lat[:, None], lon[:, None], offsets)
    return ground_m(terrain, lats.ravel(), lons.ravel()).reshape(lats.shape)


def spun(pattern, count):
    """The pattern of offsets, turned to another angle for each place, so that gaps are filled."""
    return pattern * np.exp(1j * GOLDEN_RAD * np.arange(count))[:, None]


def disc(count):
    """Offsets spread evenly over the unit disc."""
    return np.sqrt((np.arange(count) + 0.5) / count) * np.exp(1j * GOLDEN_RAD * np.arange(count))


def ring(count):
    return np.exp(2j * np.pi * np.arange(count) / count)


def ground_under_tube_m(samples, radius_m):
    """The lowest and the highest ground within a radius of each sample. NaN if any is unknown."""
    if radius_m == 0 or np.isscalar(samples.terrain):
        return samples.ground, samples.ground
    offsets = spun(radius_m * np.concatenate([[0], ring(8), disc(4)]), len(samples.t))
    ground = ground_at(samples.terrain, samples.lat, samples.lon, offsets)
    return ground.min(axis=1), ground.max(axis=1)


def ground_distances_m(samples, picked, reach_m, count=150):
    """From the tube to the nearest ground that is sampled within a reach of it, at some samples."""
    track = samples.track
    offsets = spun((reach_m + track.error_m) * np.append(disc(count), 0), len(picked))
    ground = ground_at(samples.terrain, samples.lat[picked], samples.lon[picked], offsets)
    over = samples.alt[picked, None] - track.error_up_m - ground
    return np.nanmin(np.hypot(np.maximum(abs(offsets) - track.error_m, 0), np.maximum(over, 0)),
                     axis=1)


def point_distance_m(terrain, lat, lon, alt_m, limit_m):
    """From a point to the ground. It is searched for with care only while it is over a limit."""
    def distances(offsets):
        over = alt_m - ground_at(terrain, np.array([lat]), np.array([lon]), offsets)[0]
        return np.nan_to_num(np.hypot(abs(offsets), np.maximum(over, 0)), nan=np.inf)

    offsets = limit_m * disc(3000)
    found = distances(offsets)
    least_m = found.min()
    for start in offsets[np.argsort(found)[:12]]:
        if least_m > limit_m:
            simplex = [[start.real + x, start.imag + y] for x, y in ((0, 0), (3, 0), (0, 3))]
            least_m = min(least_m, minimize(
                lambda xy: distances(np.array([complex(*xy)]))[0], simplex[0], method="Nelder-Mead",
                options={"initial_simplex": simplex, "xatol": 0.01, "fatol": 0.002}).fun)
    return least_m


def distances_m(samples, cruising, low, high, clearance):
    """Turns the least and greatest heights of the tube into distances from the nearest ground."""
    if np.isscalar(samples.terrain):
        return low, high
    low, high, track = low.copy(), high.copy(), samples.track
    picked = np.flatnonzero(cruising)[::4]
    low[picked] = np.minimum(low[picked],
                             ground_distances_m(samples, picked, clearance["min_agl_m"]))
    # Only where the tube is higher than the ceiling can it be further than that from the ground.
    over = np.flatnonzero(cruising & (high > clearance["max_agl_m"]))
    high[high > clearance["max_agl_m"]] = clearance["max_agl_m"]
    for i in over[::max(len(over) // 40, 1)]:
        rim = ring(12) * track.error_m
        under = ground_at(samples.terrain, samples.lat[[i]], samples.lon[[i]], rim)[0]
        lat, lon = moved(samples.lat[i], samples.lon[i], rim[under.argmin()])
        high[i] = point_distance_m(samples.terrain, lat, lon, samples.alt[i] + track.error_up_m,
                                   clearance["max_agl_m"])
    return low, high
