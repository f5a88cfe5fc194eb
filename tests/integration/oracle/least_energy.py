"""The least energy of a flight over terrain, by a slow search of a lattice in three dimensions.

Moves go up to three cells in any direction and any number of levels up or down, at the best of a
range of speeds. It takes no heed of turns or acceleration, so use it for flights of some minutes.
"""
import heapq
from math import gcd

import numpy as np

from .energy import power_w
from .ground import ground_m
from .track import WGS84, offset

REACH = 3
SAMPLES_PER_CELL = 4


def move_wh(vehicle, payload_kg, flat, rises, alt_m, wind):
    """The cheapest way to fly one level move with each of several rises."""
    lengths = np.hypot(abs(flat), rises)
    if vehicle["type"] == "fixed_wing":
        along = (wind * np.conj(flat)).real / lengths
        ground_mps = along + np.sqrt(vehicle["speed_mps"] ** 2 - abs(wind) ** 2 + along**2)
        times = (lengths / ground_mps)[None]
        slopes = np.degrees(np.arcsin(rises / times / vehicle["speed_mps"]))
        allowed = (slopes <= vehicle["max_climb_deg"]) & (-slopes <= vehicle["max_descent_deg"])
    else:
        climb_s = np.maximum(rises / vehicle["max_climb_mps"], -rises / vehicle["max_descent_mps"])
        quickest_s = np.maximum(lengths / vehicle["speed_mps"], climb_s)
        times = np.outer(np.geomspace(1, 4, 60), quickest_s)
        allowed = np.hypot(abs(flat / times - wind), rises / times) <= vehicle["speed_mps"] + 1e-9
    watts = power_w(vehicle, payload_kg, flat / times - wind, rises / times, 0j, alt_m,
                    vehicle["type"] == "fixed_wing")
    return np.where(allowed, watts * times / 3600, np.inf).min(axis=0)


def least_wh(request, terrain, cells=24, level_m=4.0):
    """For one flight with AMSL stops and no zones. The lattice lies along the line between them."""
    flight, band = request["flights"][0], request["clearance"]
    start, goal = flight["start"], flight["goal"]
    bearing, _, span_m = WGS84.inv(start["lon"], start["lat"], goal["lon"], goal["lat"])
    cell = span_m / cells * np.exp(1j * np.radians(90 - bearing))
    wind = complex(*(request.get("wind", {}).get(key, 0) for key in ("east_mps", "north_mps")))
    side, fine = cells // 2, SAMPLES_PER_CELL * REACH

    def ground(places):
        moved = offset({key: np.full(places.size, start[key]) for key in ("lat", "lon")},
                       places.real.ravel(), places.imag.ravel())
        return ground_m(terrain, moved["lat"], moved["lon"]).reshape(places.shape)

    nodes = cell * (np.arange(cells + 1)[:, None] + 1j * np.arange(-side, side + 1))
    heights = ground(nodes)
    # The levels are spaced so that one holds the start and one the goal.
    rise_m = goal["alt_m"] - start["alt_m"]
    steps = round(rise_m / level_m)
    level_m = rise_m / steps if steps else level_m
    first = int((heights.min() + band["min_agl_m"] - start["alt_m"]) / level_m)
    top_m = heights.max() + min(band.get("max_agl_m", np.inf), band["min_agl_m"] + 60)
    last = int((top_m - start["alt_m"]) / level_m)
    levels = start["alt_m"] + level_m * np.arange(first, last + 1)
    rises = levels[None, :] - levels[:, None]
    shares = np.linspace(0, 1, fine + 1)
    lines = levels[:, None, None] + rises[:, :, None] * shares
    moves = []
    for step in (complex(x, y) for x in range(REACH + 1) for y in range(-REACH, REACH + 1)
                 if gcd(x, y) == 1):
        costs = move_wh(flight["vehicle"], flight.get("payload_kg", 0), cell * step, rises.ravel(),
                        lines[:, :, fine // 2].ravel(), wind).reshape(rises.shape)
        moves.append((int(step.real), int(step.imag), costs,
                      ground(nodes[:, :, None] + cell * step * shares)))
    best = np.full((*nodes.shape, len(levels)), np.inf)
    best[0, side, -first] = 0
    waiting, queued = [(0, side)], {(0, side)}
    while waiting:
        queued.remove(node := heapq.heappop(waiting))
        reached = np.flatnonzero(np.isfinite(best[node]))
        for forward, left, costs, under in moves:
            onward = (node[0] + forward, node[1] + left)
            if onward[0] > cells or not 0 <= onward[1] <= 2 * side:
                continue
            agl = lines[reached] - under[node]
            clear = ((agl >= band["min_agl_m"])
                     & (agl <= band.get("max_agl_m", np.inf))).all(axis=2)
            offered = np.where(clear, best[node][reached, None] + costs[reached],
                               np.inf).min(axis=0)
            if (offered < best[onward] - 1e-9).any():
                best[onward] = np.minimum(best[onward], offered)
                if onward not in queued:
                    queued.add(onward)
                    heapq.heappush(waiting, onward)
    return best[cells, side, steps - first]
