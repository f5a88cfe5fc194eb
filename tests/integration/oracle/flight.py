"""A plan against the flight that was asked for: form, stops and the vehicle's limits."""
import numpy as np

from .airspace import DEFAULT_CLEARANCE, airspace_faults, plane_at, separation_faults
from .ground import amsl_m, ground_m
from .phases import runs, runway_faults, vtol_faults
from .track import WGS84, Track, unix_s
from .wind import AirTrack, wind_of

AIR_SCALE_HEIGHT_M = 7500
# Limits are measured over strides this long, where rounding costs less than this share.
STRIDE_M, STRIDE_S, LIMIT_TOLERANCE = 10, 0.5, 1.02
# Pitch is measured over spans this long, so a corner between two long lines cannot hide.
PITCH_SPAN_S = 1.5
# In wind, a rounded time also moves a point through the air.
STRIDE_M_PER_WIND_MPS = 0.7


def form_faults(request, flight, plan, track):
    if track.t[0] != 0 or (np.diff(track.t) <= 0).any():
        yield "has times that do not rise from 0"
    if track.steps.max() > request.get("sample_spacing_m", np.inf) + 0.002:
        yield f"has points {track.steps.max():.3f} m apart"
    if not np.isclose(plan["length_m"], track.flown[-1], rtol=2e-3, atol=0.1):
        yield f"is {track.flown[-1]:.1f} m long, not {plan['length_m']}"
    delay_s = track.depart_s - unix_s(flight.get("depart_at", plan["depart_at"]))
    if not -0.002 < delay_s < flight.get("max_delay_s", 0) + 0.002:
        yield f"departs {delay_s:.3f} s late"


def stop_faults(flight, track, terrain, wind_mps=0):
    lat, lon, alt = track.at(track.dense_times())

    def within_reach(stop, sampling_m=0):
        level = amsl_m(stop, stop["lat"], stop["lon"], ground_m(terrain, stop["lat"], stop["lon"]))
        place = np.full((2, len(lat)), [[stop["lon"]], [stop["lat"]]], float)
        miss_m = np.hypot(WGS84.inv(*place, lon, lat)[2], alt - level)
        return miss_m <= 1.001 + sampling_m + stop.get("radius_m", 0)

    vehicle = flight["vehicle"]
    for name, end, on_ground in (("start", 0, "take_off"), ("goal", -1, "land")):
        if name not in flight:
            continue
        stop = flight[name]
        grounded = {"alt_m": 0, "alt_ref": "agl"} if flight.get(on_ground) else {}
        if not within_reach(stop | grounded)[end]:
            yield f"misses its {name}"
        on_wings = vehicle["type"] == "fixed_wing" or track.phases[end] == "wing"
        if "heading_deg" in stop and on_wings:
            off_deg = abs((track.bearings[end] - stop["heading_deg"] + 180) % 360 - 180)
            chord_m = track.flat_steps[end]
            tightest_m = vehicle["turn_radius_m"] * (1 - wind_mps / vehicle["speed_mps"]) ** 2
            swing = min(chord_m / (2 * tightest_m), 0.3) + 0.002 / chord_m
            if off_deg > 1 + stop.get("heading_tolerance_deg", 0) + np.degrees(swing):
                yield f"is {off_deg:.1f} degrees off its {name} heading"
    cursor = 0
    # A climb-out or a glide passes under its stop.
    start, goal = (None if vehicle["type"] == "fixed_wing" and flight.get(leg) else flight.get(name)
                   for name, leg in (("start", "take_off"), ("goal", "land")))
    for stop in filter(None, [start, *flight.get("via", []), goal]):
        met = np.flatnonzero(within_reach(stop, sampling_m=0.05)[cursor:])
        if not len(met):
            yield f"does not pass {stop['lat']}, {stop['lon']} in its turn"
            return
        cursor += met[0]


def strides(track, measure, least):
    """The indices of points at least `least` apart in `measure`, and the moves between them."""
    picked = [0]
    while (following := np.searchsorted(measure, measure[picked[-1]] + least)) < len(measure):
        picked.append(following)
    picked = picked[:max(len(picked) - 1, 1)] + [len(measure) - 1]
    if isinstance(track, AirTrack):
        return np.array(picked), np.diff(track.points[picked]), np.diff(track.alt[picked])
    middle = len(measure) // 2
    points = plane_at(track.lat[middle], track.lon[middle])(track.lon[picked], track.lat[picked])
    return np.array(picked), np.diff(points), np.diff(track.alt[picked])


def vertical_accel_mps2(vehicle, track):
    """The airspeed times the quickest change in the angle of the path through the air."""
    times = np.arange(track.t[0], track.t[-1], PITCH_SPAN_S / 4)
    if len(times) < 9:
        return 0
    heights = np.interp(times, track.t, track.alt)
    sines = (heights[4:] - heights[:-4]) / (PITCH_SPAN_S * vehicle["speed_mps"])
    angles = np.arcsin(np.clip(sines, -1, 1))
    return vehicle["speed_mps"] * abs(angles[4:] - angles[:-4]).max() / PITCH_SPAN_S


def wing_peaks(vehicle, track):
    stride_m = STRIDE_M + STRIDE_M_PER_WIND_MPS * getattr(track, "strongest_mps", 0)
    picked, moves, rises = strides(track, track.flown, min(stride_m, vehicle["turn_radius_m"] / 2))
    flown = np.diff(track.flown[picked])
    speeds = flown / np.diff(track.t[picked])
    slopes_deg = np.degrees(np.arcsin(np.clip(rises / flown, -1, 1)))
    curvatures = abs(np.angle(moves[1:] / moves[:-1])) * 2 / (flown[1:] + flown[:-1])
    thinning = np.exp(track.alt[picked[1:-1]] / AIR_SCALE_HEIGHT_M)
    radii = vehicle["turn_radius_m"] * (thinning if vehicle.get("thin_air") else 1)
    return {
        "speed_mps": max(speeds.max() / vehicle["speed_mps"], vehicle["speed_mps"] / speeds.min()),
        "max_climb_deg": slopes_deg.max() / vehicle["max_climb_deg"],
        "max_descent_deg": -slopes_deg.min() / vehicle["max_descent_deg"],
        "max_vertical_accel_mps2": (vertical_accel_mps2(vehicle, track)
                                    / vehicle.get("max_vertical_accel_mps2", 5)),
        "turn_radius_m": (curvatures * radii).max(initial=0),
    }


def rotor_peaks(vehicle, track, from_rest):
    picked, moves, rises = strides(track, track.t, STRIDE_S)
    times = np.diff(track.t[picked])
    velocities = np.column_stack([moves.real, moves.imag, rises]) / times[:, None]
    changes = np.linalg.norm(np.diff(velocities, axis=0, prepend=0, append=0), axis=1)
    accelerations = changes / np.convolve(times, [0.5, 0.5])
    peaks = {
        "speed_mps": np.linalg.norm(velocities, axis=1).max(),
        "max_climb_mps": velocities[:, 2].max(),
        "max_descent_mps": -velocities[:, 2].min(),
        "max_accel_mps2": accelerations[0 if from_rest else 1:].max(),
    }
    return {limit: peak / vehicle[limit] for limit, peak in peaks.items()}


def limit_faults(vehicle, plan, wind, from_rest):
    """A VTOL is a multirotor while it hovers, and a fixed wing on its wings."""
    if vehicle["type"] == "vtol":
        flown_as = {"hover": vehicle | vehicle["hover"] | {"type": "multirotor"},
                    "wing": vehicle | {"type": "fixed_wing"}}
        for i, (phase, part) in enumerate(runs(plan)):
            if phase in flown_as:
                yield from limit_faults(flown_as[phase], part, wind, from_rest or i > 0)
        return
    track = Track(plan)
    air = AirTrack(track, wind) if wind else None
    peaks = (wing_peaks(vehicle, air or track) if vehicle["type"] == "fixed_wing"
             else rotor_peaks(vehicle, track, from_rest))
    if air:
        picked, _, _ = strides(air, air.t, STRIDE_S)
        airspeeds = np.diff(air.flown[picked]) / np.diff(air.t[picked])
        peaks["speed_mps in the air"] = airspeeds.max() / vehicle["speed_mps"]
        peaks["max_wind_mps"] = air.strongest_mps / vehicle.get("max_wind_mps", np.inf)
    yield from (f"goes {share:.3f} times past {limit}" for limit, share in peaks.items()
                if not share <= LIMIT_TOLERANCE)


def flight_faults(request, flight, plan, terrain=(), zones=(), from_rest=True, wind=None):
    """One plan against one of a request's flights. A replan does not begin `from_rest`.

    `wind` is that of the forecasts, as oracle.wind describes it.
    """
    terrain = request.get("flat_terrain_m", terrain)
    vehicle = flight["vehicle"]
    plan = plan | {"error": vehicle["error"]} if "error" in vehicle else plan
    track = Track(plan)
    wind = wind_of(request) or wind
    air = AirTrack(track, wind) if wind else None
    min_agl_m = (DEFAULT_CLEARANCE | (request.get("clearance") or {}))["min_agl_m"]
    phase_faults = {"vtol": vtol_faults(flight, plan, wind),
                    "fixed_wing": runway_faults(flight, plan, terrain, min_agl_m, wind)}
    found = [
        *form_faults(request, flight, plan, track),
        *stop_faults(flight, track, terrain, air.strongest_mps if air else 0),
        *limit_faults(vehicle, plan, wind, from_rest),
        *phase_faults.get(vehicle["type"], []),
        *airspace_faults(plan, terrain, [*request.get("zones", []), *zones],
                         request.get("clearance"), flight.get("take_off", False),
                         flight.get("land", False)),
    ]
    return [f"{track.name} {fault}" for fault in found]


def faults(request, job, terrain=(), zones=(), wind=None):
    """Every broken promise of a route or search job. `zones` are the stored ones."""
    if job["state"] != "succeeded" or len(job["plans"]) != len(request["flights"]):
        return [f"no plan for each flight: {job['state']}, {job.get('reason')}"]
    found = []
    for flight, plan in zip(request["flights"], job["plans"]):
        found += flight_faults(request, flight, plan, terrain, zones, wind=wind)
    if len(job["plans"]) > 1:
        found += separation_faults(job["plans"], request.get("separation"))
    return found
