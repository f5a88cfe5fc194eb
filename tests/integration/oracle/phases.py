"""The phases of a plan: a VTOL's transitions, and a fixed wing's climb-out and glide.

Positions in the plane are complex numbers, whose real part is east.
"""
from itertools import groupby

import numpy as np

from .ground import ground_m
from .track import WGS84, Track

CALM_MPS, WIDEST_SWING_DEG = 1, 60
DEFAULT_GLIDE_DEG = 5
SURFACE_SHARE, SPLAY = 0.5, 0.1


def runs(plan):
    """Each run of steps with one phase, as that phase and a plan of its own on the same clock."""
    points, first = plan["points"], 0
    for phase, steps in groupby(points[:-1], lambda point: point.get("phase")):
        last = first + len(list(steps))
        yield phase, plan | {"points": points[first:last + 1]}
        first = last


def phases_of(plan):
    return [phase for phase, _ in runs(plan)]


def velocities(track):
    """The mean velocity over the ground on each step."""
    return track.flat_steps * np.exp(1j * np.radians(90 - track.bearings)) / np.diff(track.t)


def course_deg(track):
    return WGS84.inv(track.lon[0], track.lat[0], track.lon[-1], track.lat[-1])[0] % 360


def degrees_apart(a, b):
    return abs((a - b + 180) % 360 - 180)


def wind_at(wind, track, index):
    t = track.t[[index]]
    return wind(*track.at(t), track.depart_s + t)[0] if wind else 0


def straight_leg_faults(name, track, flight, wind_mps, is_free):
    """A leg that `is_free` may take any course."""
    chord_m = np.hypot(WGS84.inv(track.lon[0], track.lat[0], track.lon[-1], track.lat[-1])[2],
                       track.alt[-1] - track.alt[0])
    if track.flown[-1] > chord_m + 0.01:
        yield f"has a {name} that is not straight"
    course = course_deg(track)
    stops = [flight["start"], *flight.get("via", []), flight.get("goal", {})]
    asked = any(degrees_apart(course, stop["heading_deg"])
                <= 1 + stop.get("heading_tolerance_deg", 0)
                for stop in stops if "heading_deg" in stop)
    off_deg = degrees_apart(course, 270 - np.degrees(np.angle(wind_mps)))
    # In a forecast the planner has to guess the wind that the leg will meet.
    if abs(wind_mps) > 2 * CALM_MPS and off_deg > WIDEST_SWING_DEG + 10 and not (asked or is_free):
        yield f"has a {name} {off_deg:.0f} degrees off the wind"


def transition_faults(flight, track, before, after, wind):
    """`before` and `after` are the phases round it. The first is None where the plan begins."""
    vehicle, to_wings = flight["vehicle"], after == "wing"
    if before == after or after is None:
        yield f"transitions from {before} to {after}"
    wind_mps = wind_at(wind, track, -1 if to_wings else 0)
    yield from straight_leg_faults("transition", track, flight, wind_mps, before is None)
    speeds = abs(velocities(track))[::1 if to_wings else -1]
    if np.ptp(track.alt) > 0.01 or np.diff(speeds).min(initial=0) < -0.02 * vehicle["speed_mps"]:
        yield "does not change speed steadily and level in a transition"
    if before is not None and track.flown[-1] < vehicle["transition_m"]:
        yield f"transitions in {track.flown[-1]:.1f} m"
    # At a steady rate, the change of speed over a run gives that rate.
    middles_s = (track.t[1:] + track.t[:-1]) / 2
    if np.ptp(middles_s) > 1 and (np.ptp(speeds) / np.ptp(middles_s)
                                  > 1.04 * vehicle["speed_mps"] ** 2 / 2 / vehicle["transition_m"]):
        yield "changes speed too quickly in a transition"


def vtol_faults(flight, plan, wind):
    """All but the limits of its hover and its wing flight, which are those of simpler aircraft."""
    vehicle, parts = flight["vehicle"], list(runs(plan))
    phases = [None, *phases_of(plan), None]
    if not {point.get("phase") for point in plan["points"]} <= {"hover", "transition", "wing"}:
        yield "has a point without a VTOL's phase"
    if (flight.get("take_off") and phases[1] != "hover"
            or flight.get("land") and phases[-2] != "hover"):
        yield "meets the ground out of a hover"
    tracks = [Track(part) for _, part in parts]
    for i, track in enumerate(tracks):
        before, phase, after = phases[i:i + 3]
        if phase == "transition":
            yield from transition_faults(flight, track, before, after, wind)
        if after is None:
            continue
        if "transition" not in (phase, after):
            yield f"goes from {phase} straight to {after}"
        # The last step before the change and the first after it are flown at one velocity there.
        steps_s = min(track.t[-1] - track.t[-2], 1) + min(tracks[i + 1].t[1] - track.t[-1], 1)
        rate = max(vehicle["speed_mps"] ** 2 / 2 / vehicle["transition_m"],
                   vehicle["hover"]["max_accel_mps2"])
        jump = abs(velocities(track)[-1] - velocities(tracks[i + 1])[0])
        turning_mps = 0.06 * vehicle["speed_mps"] if "wing" in (phase, after) else 0
        if jump > rate * steps_s / 2 + turning_mps + 0.1:
            yield f"jumps by {jump:.1f} m/s from {phase} to {after}"


def surface_faults(name, track, terrain, floor_m, width_m):
    """The ground stays under a surface of half the leg's slope, or `floor_m` under the leg."""
    lat, lon, alt = track.at(track.dense_times())
    gained_m = alt - alt.min()
    out_m = gained_m * track.flat_steps.sum() / gained_m.max()
    needed_m = np.minimum(floor_m, SURFACE_SHARE * gained_m)
    for side in (-1, 0, 1):
        aside_m = side * np.minimum(SPLAY * out_m, width_m)
        east, north, _ = WGS84.fwd(lon, lat, np.full(len(lat), course_deg(track) + 90), aside_m)
        spare_m = alt - ground_m(terrain, north, east) - needed_m
        if not spare_m.min() >= -0.06:
            yield f"has ground {-spare_m.min():.2f} m through the surface under its {name}"


def runway_faults(flight, plan, terrain, min_agl_m, wind):
    vehicle, error = flight["vehicle"], flight["vehicle"].get("error", {})
    due = ["climb_out", None, "glide"][not flight.get("take_off"):2 + bool(flight.get("land"))]
    if phases_of(plan) != due:
        yield f"has the phases {phases_of(plan)}"
    steepest_deg = {
        "climb_out": vehicle.get("climb_out_deg", vehicle["max_climb_deg"]),
        "glide": vehicle.get("glide_deg", min(DEFAULT_GLIDE_DEG, vehicle["max_descent_deg"]))}
    for phase, part in runs(plan):
        if phase not in steepest_deg:
            continue
        track, climbs = Track(part), phase == "climb_out"
        yield from straight_leg_faults(phase, track, flight, wind_at(wind, track, -climbs), False)
        slope_deg = np.degrees(np.arctan2(track.alt[-1] - track.alt[0], track.flat_steps.sum()))
        if not 0 < (slope_deg if climbs else -slope_deg) <= steepest_deg[phase] + 0.02:
            yield f"has a {phase} of {slope_deg:.2f} degrees"
        yield from surface_faults(phase, track, terrain, min_agl_m + error.get("vertical_m", 0),
                                  error.get("horizontal_m", 0))
