"""The energy of a plan by the formulas of docs/energy.md, integrated on an even clock."""
import numpy as np

from .track import WGS84, Track
from .wind import wind_of

GRAVITY = 9.80665
STEP_S = 0.25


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


def used_wh(request, flight, plan, wind=None):
    """Times on the plan's clock, and the energy that is used by each."""
    track, vehicle = Track(plan), flight["vehicle"]
    t = np.linspace(0, track.t[-1], int(track.t[-1] / STEP_S) + 3)
    step_s = t[1]
    lat, lon, alt = track.at(t)
    bearings, _, lengths = WGS84.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])
    ground = lengths / step_s * 1j * np.exp(-1j * np.radians(bearings))
    wind = wind_of(request) or wind
    air = ground - (wind(lat[1:], lon[1:], alt[1:], track.depart_s + t[1:]) if wind else 0)
    # A curve is drawn as chords of up to a second, whose corners this evens out.
    window = np.ones(min(4, len(ground))) / min(4, len(ground))
    accel = np.convolve(np.gradient(ground, step_s), window, "same")
    watts = power_w(vehicle, flight.get("payload_kg", 0), air, np.diff(alt) / step_s, accel,
                    (alt[1:] + alt[:-1]) / 2, vehicle["type"] == "fixed_wing")
    return t, np.concatenate([[0], np.cumsum(watts) * step_s / 3600])


def energy_wh(request, flight, plan, wind=None):
    return used_wh(request, flight, plan, wind)[1][-1]


def reserve_wh(flight):
    figures = flight["vehicle"]["energy"]
    return figures["capacity_wh"] * figures.get("reserve", 0.2)


def start_wh(flight):
    return flight.get("remaining_wh", flight["vehicle"]["energy"]["capacity_wh"])
