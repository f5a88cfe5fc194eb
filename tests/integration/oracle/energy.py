"""The energy of a plan by the formulas of docs/energy.md."""
import numpy as np

from .track import Track
from .wind import wind_of

GRAVITY = 9.80665
STEP_S = 1


def density_ratio(alt_m):
    """Of the standard atmosphere below 11 km, to that at sea level."""
    return (1 - 2.25577e-5 * alt_m) ** 4.25588


def power_w(vehicle, payload_kg, air, climb, accel, alt_m, on_wings):
    """`air` and `accel` are level, as complex numbers."""
    figures = vehicle["energy"]
    mass, sigma = figures["mass_kg"] + payload_kg, density_ratio(alt_m)
    load, efficiency = mass / figures["mass_kg"], figures.get("efficiency", 0.65)
    work = mass * GRAVITY * climb
    if on_wings:
        u = np.maximum(np.hypot(abs(air), climb) / vehicle["speed_mps"], 0.5)
        tan_bank = (accel * np.exp(-1j * np.angle(air))).imag / GRAVITY
        level = (sigma * u**3 + load**2 * (1 + tan_bank**2) / (sigma * u)) / 2
        return np.maximum(figures["cruise_w"] * level + work / efficiency, figures["cruise_w"] / 10)
    hover = figures["hover_w"]
    extra, u = figures.get("cruise_w", hover) - hover, abs(air) / vehicle["speed_mps"]
    lifting = (load * np.hypot(1, abs(accel) / GRAVITY)) ** 1.5 / np.sqrt(sigma)
    level = (hover * lifting + extra * sigma * u**3 if extra >= 0
             else (hover + extra * np.minimum(u**2, 1)) * lifting)
    share = (1 + np.minimum(abs(air) / 10, 1)) / 2
    return np.where(climb > 0, level + share * work / efficiency,
                    np.maximum(level + work / 4, 0.8 * level))


def vtol_power_w(vehicle, payload_kg, motion, phases):
    rotors = vehicle | {"energy": vehicle["energy"] | {"cruise_w": vehicle["energy"]["hover_w"]}}
    both = (power_w(rotors, payload_kg, 0j, 0, 0j, motion[3], False)
            + power_w(vehicle, payload_kg, vehicle["speed_mps"] + 0j, 0, 0j, motion[3], True))
    return np.select([phases == "hover", phases == "wing"],
                     [power_w(rotors, payload_kg, *motion, False),
                      power_w(vehicle, payload_kg, *motion, True)], both)


def step_motion(track):
    """The level velocity and acceleration on each step.

    A curve is drawn as short steps, so a step that is much longer than its neighbour is steady.
    """
    times = np.diff(track.t)
    velocity = track.flat_steps / times * 1j * np.exp(-1j * np.radians(track.bearings))
    ratio = times[1:] / times[:-1]
    weight = np.select([ratio > 3, ratio < 1 / 3], [1, 0], 1 / (1 + ratio))
    at_points = np.concatenate(
        [velocity[:1], velocity[:-1] + weight * np.diff(velocity), velocity[-1:]])
    return velocity, np.diff(at_points) / times


def used_wh(request, flight, plan, wind=None):
    """Times on the plan's clock, and the energy that is used by each."""
    track, vehicle = Track(plan), flight["vehicle"]
    t = np.union1d(track.t, np.arange(0, track.t[-1], STEP_S))
    middles = (t[1:] + t[:-1]) / 2
    step = np.searchsorted(track.t, middles) - 1
    lat, lon, alt = track.at(middles)
    ground, accel = (values[step] for values in step_motion(track))
    wind = wind_of(request) or wind
    air = ground - (wind(lat, lon, alt, track.depart_s + middles) if wind else 0)
    motion = air, (np.diff(track.alt) / np.diff(track.t))[step], accel, alt
    payload_kg = flight.get("payload_kg", 0)
    if vehicle["type"] == "vtol":
        phases = np.array([point["phase"] for point in plan["points"]])[step]
        watts = vtol_power_w(vehicle, payload_kg, motion, phases)
    else:
        watts = power_w(vehicle, payload_kg, *motion, vehicle["type"] == "fixed_wing")
    return t, np.concatenate([[0], np.cumsum(watts * np.diff(t)) / 3600])


def energy_wh(request, flight, plan, wind=None):
    return used_wh(request, flight, plan, wind)[1][-1]


def reserve_wh(flight):
    figures = flight["vehicle"]["energy"]
    return figures["capacity_wh"] * figures.get("reserve", 0.2)


def start_wh(flight):
    return flight.get("remaining_wh", flight["vehicle"]["energy"]["capacity_wh"])
