"""Measures a simulated flight against its plan and the rules, with the tests' own oracle."""
from dataclasses import dataclass

import numpy as np

from oracle import Track, ground_m
from oracle.airspace import Samples, depth_in_shape_m, plane_at

STEP_M = 1
BEHIND_M, AHEAD_M = 30, 80  # where the next sample is looked for along the plan


@dataclass
class Verdict:
    side_m: float
    height_m: float
    late_s: float  # the furthest off its timetable before the landing; negative is early
    agl_m: tuple
    zone_m: float
    finished: bool
    plan_s: np.ndarray  # for each sample of the track


def as_plan(track):
    """A track, whose first column is the time since departure, in the shape of a plan."""
    _, kept = np.unique(track[:, 0], return_index=True)
    points = [dict(zip(("t_s", "lat", "lon", "alt_m"), row)) for row in track[kept, :4]]
    return {"vehicle_id": "flown", "depart_at": "2030-01-01T00:00:00+00:00", "points": points}


def least_zone_distance_m(track, zones):
    samples = Samples(Track(as_plan(track)), 0)
    return min((-depth_in_shape_m(zone, samples, 1000).max() for zone in zones), default=np.inf)


def judge(plan, track, terrain, request):
    path = Track(plan)
    t = np.interp(np.arange(0, path.flown[-1], STEP_M), path.flown, path.t)
    lat, lon, alt = path.at(t)
    project = plane_at(lat[0], lon[0])
    planned, flown = project(lon, lat), project(track[:, 2], track[:, 1])
    matches = [0]
    for place, height in zip(flown, track[:, 3]):
        near = slice(max(matches[-1] - BEHIND_M, 0), matches[-1] + AHEAD_M)
        distances = np.hypot(abs(planned[near] - place), alt[near] - height)
        matches.append(near.start + distances.argmin())
        if matches[-1] >= len(t) - 3:
            break
    matches = np.array(matches[1:])
    track, flown = track[:len(matches)], flown[:len(matches)]
    # The band holds wherever the plan is not on its way from or to the ground.
    in_band = np.flatnonzero(alt - ground_m(terrain, lat, lon) >= request["clearance"]["min_agl_m"]
                             + plan["error"]["vertical_m"] - 0.01)
    cruises = (matches >= in_band[0]) & (matches <= in_band[-1])
    agl = (track[:, 3] - ground_m(terrain, track[:, 1], track[:, 2]))[cruises]
    # A place in a hover stands for all of the hover's time.
    due = np.clip(track[:, 0], t[np.maximum(matches - 3, 0)],
                  t[np.minimum(matches + 3, len(t) - 1)])
    descent = np.flatnonzero(np.diff(alt) >= -1e-6)[-1:].sum()
    timed = matches <= (descent if request["flights"][0].get("land") else np.inf)
    late = (track[:, 0] - due)[timed]
    return Verdict(abs(planned[matches] - flown).max(), abs(alt[matches] - track[:, 3]).max(),
                   late[abs(late).argmax()], (agl.min(), agl.max()),
                   least_zone_distance_m(track, request.get("zones", [])),
                   matches[-1] >= len(t) - 100, t[matches])
