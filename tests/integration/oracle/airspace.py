"""Terrain, zones and other flights, against the whole tube of a plan's `error`."""
import copy

import numpy as np
from pyproj import Proj
from scipy.spatial import cKDTree

from .ground import amsl_m, ground_m
from .tube import distances_m, ground_under_tube_m
from .track import WGS84, Track, earth_centred, unix_s

TOLERANCE_M = 0.05
EDGE_PIECE_M = 1000
# Flights that may be early or late are compared at every pair of samples this many apart.
PAIR_STRIDE = 4
DEFAULT_CLEARANCE = {"min_agl_m": 30, "max_agl_m": np.inf, "zone_m": 30}
DEFAULT_SEPARATION = {"horizontal_m": 100, "vertical_m": 30}


def ring_places(ring):
    """Longitudes and latitudes of a closed ring, close enough together to be joined straight."""
    corners = [(point["lon"], point["lat"]) for point in ring["points"]]
    places = []
    for a, b in zip(corners, corners[1:] + corners[:1]):
        between = int(WGS84.inv(*a, *b)[2] / EDGE_PIECE_M)
        places += [a] + (WGS84.npts(*a, *b, between) if between else [])
    return np.transpose(places + corners[:1])


def depth_in_polygon_m(rings, points, reach_m):
    """How far inside each point is, negative outside, and at most `reach_m` either way.

    The rings and points are complex numbers.
    """
    inside, nearest = np.zeros(len(points), bool), np.full(len(points), float(reach_m))
    starts, ends = (np.concatenate([ring[cut] for ring in rings])
                    for cut in (slice(None, -1), slice(1, None)))
    relevant = ((np.minimum(starts.imag, ends.imag) <= points.imag.max() + reach_m)
                & (np.maximum(starts.imag, ends.imag) >= points.imag.min() - reach_m)
                & (starts != ends))
    for start, end in zip(starts[relevant], ends[relevant]):
        # In these coordinates the edge runs from 0 to 1 along the real axis.
        local = (points - start) / (end - start)
        nearest = np.minimum(nearest, abs(local - np.clip(local.real, 0, 1)) * abs(end - start))
        inside ^= ((points.imag >= start.imag) & (points.imag < end.imag) & (local.imag > 0)
                   | (points.imag >= end.imag) & (points.imag < start.imag) & (local.imag < 0))
    return np.where(inside, nearest, -nearest)


class Samples:
    """A track at its dense times."""

    def __init__(self, track, terrain):
        self.t = track.dense_times()
        self.unix_s = track.depart_s + self.t
        self.lat, self.lon, self.alt = track.at(self.t)
        self.ground = ground_m(terrain, self.lat, self.lon)
        self.track, self.terrain = track, terrain
        self.lowest, self.highest = ground_under_tube_m(self, track.error_m)
        middle = len(self.t) // 2
        self.project = plane_at(self.lat[middle], self.lon[middle])
        self.points = self.project(self.lon, self.lat)
        self.takes_off = self.lands = np.zeros(len(self.t), bool)

    def find_ground_legs(self, take_off, land):
        """They are vertical, or else a climb-out and a glide, which oracle.phases judges."""
        steps = np.searchsorted(self.track.t[:-1], self.t, side="right") - 1
        rising, sinking = (np.logical_and.accumulate(abs(points - points[0]) < 0.01)
                           for points in (self.points, self.points[::-1]))
        self.takes_off = (self.track.phases[steps] == "climb_out") | rising & bool(take_off)
        self.lands = (self.track.phases[steps] == "glide") | sinking[::-1] & bool(land)


def plane_at(lat, lon):
    projection = Proj(proj="stere", lat_0=lat, lon_0=lon, ellps="WGS84")

    def project(lons, lats):
        x, y = projection(lons, lats)
        return x + 1j * y
    return project


def depth_in_shape_m(zone, samples, reach_m):
    circle, project, points = zone.get("circle"), samples.project, samples.points
    rings = [] if circle else [ring_places(ring) for ring in zone["polygon"]["rings"]]
    if zone.get("velocity"):
        lon, lat = (circle["lon"], circle["lat"]) if circle else rings[0][:, 0]
        project = plane_at(lat, lon)
        drift = complex(zone["velocity"].get("east_mps", 0), zone["velocity"].get("north_mps", 0))
        age_s = samples.unix_s - unix_s(zone["active_from"])
        points = project(samples.lon, samples.lat) - drift * age_s
        if circle:
            return circle["radius_m"] - abs(points)
    if circle:
        centre = np.full((2, len(points)), [[circle["lon"]], [circle["lat"]]], float)
        return circle["radius_m"] - WGS84.inv(*centre, samples.lon, samples.lat)[2]
    rings = [project(*ring) for ring in rings]
    middle = rings[0].mean()
    near = abs(points - middle) <= abs(rings[0] - middle).max() + reach_m
    depth = np.full(len(points), -float(reach_m))
    if near.any():
        depth[near] = depth_in_polygon_m(rings, points[near], reach_m)
    return depth


def over_grounded_floor(fence, samples):
    """The samples of a take-off or a landing at a place where the fence stands on the ground."""
    floor_m = amsl_m(fence["floor"], samples.lat, samples.lon, samples.ground)
    standing = floor_m <= samples.ground + 0.03
    return samples.takes_off & standing[0] | samples.lands & standing[-1]


def too_near(zone, samples, margin_m):
    """At each sample, if the zone is active and where it is at that sample's `unix_s`."""
    track, side = samples.track, -1 if zone.get("keep_in") else 1
    depth = depth_in_shape_m(zone, samples, margin_m + track.error_m + 1)
    depth = depth * (-1 if zone.get("inverted") else 1) + side * track.error_m
    for limit, sign in (("floor", 1), ("ceiling", -1)):
        if limit in zone:
            ground = samples.lowest if sign == side else samples.highest
            level = amsl_m(zone[limit], samples.lat, samples.lon, ground)
            room = sign * (samples.alt - level) + side * track.error_up_m
            if zone.get("keep_in") and limit == "floor":
                room[over_grounded_floor(zone, samples)] = np.inf
            depth = np.minimum(depth, room)
    return -side * depth < margin_m - TOLERANCE_M


def zone_faults(zone, samples, margin_m):
    error_s = samples.track.error_s
    from_s = unix_s(zone["active_from"]) if "active_from" in zone else -np.inf
    until_s = unix_s(zone["active_until"]) if "active_until" in zone else np.inf
    # A zone that moves is met at each of many times, and one that stays put at all of them at once.
    slip_s = 0 if zone.get("velocity") else error_s
    late = copy.copy(samples)
    for late_s in np.linspace(-error_s, error_s, 21) if error_s > slip_s else [0]:
        late.unix_s = samples.unix_s + late_s
        active = (late.unix_s + slip_s >= from_s) & (late.unix_s - slip_s <= until_s)
        for t in samples.t[active & too_near(zone, late, margin_m)][:1]:
            return [f"breaks zone {zone.get('id')} after {t:.1f} s"]
    return []


def band_faults(samples, clearance):
    agl, error_up_m = samples.alt - samples.ground, samples.track.error_up_m
    exempt = samples.takes_off | samples.lands
    low = np.where(exempt, agl, samples.alt - error_up_m - samples.highest)
    high = np.where(exempt, agl, samples.alt + error_up_m - samples.lowest)
    if np.isnan(low).any():
        return [f"crosses unknown ground after {samples.t[np.isnan(low)][0]:.1f} s"]
    if clearance.get("measure") == "nearest":
        low, high = distances_m(samples, ~exempt, low, high, clearance)
    too_low = low < np.where(exempt, 0, clearance["min_agl_m"]) - TOLERANCE_M
    outside = too_low | (high > clearance["max_agl_m"] + TOLERANCE_M)
    way = "from" if clearance.get("measure") == "nearest" else "above"
    return [f"is {(low if too_low[i] else high)[i]:.2f} m {way} the ground "
            f"after {samples.t[i]:.1f} s" for i in np.flatnonzero(outside)[:1]]


def airspace_faults(plan, terrain, zones=(), clearance=None, take_off=False, land=False):
    """Where a plan meets the ground or a zone. `terrain` is as `ground_m` takes it."""
    clearance = DEFAULT_CLEARANCE | (clearance or {})
    samples = Samples(Track(plan), terrain)
    samples.find_ground_legs(take_off, land)
    found = band_faults(samples, clearance)
    for zone in zones:
        if "penalty" not in zone:
            found += zone_faults(zone, samples, clearance["zone_m"])
    return found


def first_loss_s(a, b, minima):
    """The first time at which one flight's tube is too close to another's, in a list if any."""
    (track, t, places), (other, other_t, other_places) = a, b
    apart_m = minima["horizontal_m"] + track.error_m + other.error_m - TOLERANCE_M
    above_m = minima["vertical_m"] + track.error_up_m + other.error_up_m - TOLERANCE_M
    slip_s = track.error_s + other.error_s
    losses = []
    for late_s in {-slip_s, slip_s}:
        both = (t + late_s >= other_t[0]) & (t + late_s <= other_t[-1])
        gap = places[:, both] - [np.interp(t[both] + late_s, other_t, axis)
                                 for axis in other_places]
        losses += list(t[both][(np.linalg.norm(gap[:3], axis=0) < apart_m)
                               & (abs(gap[3]) < above_m)][:1])
    if slip_s > 0 and apart_m > 0:
        trees = [cKDTree(each[:3, ::PAIR_STRIDE].T) for each in (places, other_places)]
        near = trees[0].sparse_distance_matrix(trees[1], apart_m, output_type="ndarray")
        i, j = near["i"] * PAIR_STRIDE, near["j"] * PAIR_STRIDE
        losses += list(t[i][(abs(t[i] - other_t[j]) <= slip_s)
                            & (abs(places[3, i] - other_places[3, j]) < above_m)])
    return [min(losses)] if losses else []


def separation_faults(plans, separation=None):
    """Every pair of plans that comes too close."""
    minima = DEFAULT_SEPARATION | (separation or {})
    epoch_s = min((unix_s(plan["depart_at"]) for plan in plans), default=0)
    flights = []
    for track in map(Track, plans):
        t = track.dense_times()
        lat, lon, alt = track.at(t)
        flights.append((track, t + (track.depart_s - epoch_s),
                        np.vstack([earth_centred(lat, lon).T, alt])))
    return [f"{own[0].name} and {other[0].name} lose separation {when:.1f} s after the first leaves"
            for index, own in enumerate(flights) for other in flights[:index]
            for when in first_loss_s(own, other, minima)]
