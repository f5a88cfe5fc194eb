#!/usr/bin/python3
"""Draws docs/height-intervals.png: reachable heights, carried along one ground track."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

STEP_M, SLOPE, BAND_M, START_M = 5, 0.14, (30, 170), 100
ZONE_ALONG_M, ZONE_HEIGHTS_M = (700, 1150), (85, 135)


def carried(intervals, along_m, ground_m):
    """One step: widen by the slope, merge, cut to the band and take out the zone."""
    merged = []
    for low, high in intervals:
        low, high = low - SLOPE * STEP_M, high + SLOPE * STEP_M
        merged.append((merged.pop()[0] if merged and low <= merged[-1][1] else low, high))
    floor, ceiling = ground_m + BAND_M[0], ground_m + BAND_M[1]
    free = [(floor, ceiling)]
    if ZONE_ALONG_M[0] <= along_m <= ZONE_ALONG_M[1]:
        free = [(floor, ZONE_HEIGHTS_M[0]), (ZONE_HEIGHTS_M[1], ceiling)]
    cut = [(max(low, bottom), min(high, top)) for low, high in merged for bottom, top in free]
    return [(low, high) for low, high in cut if low < high]


def main():
    along = np.arange(0, 2400, STEP_M)
    ground = 130 * np.exp(-((along - 1400) / 230) ** 2)
    figure, axes = plt.subplots(figsize=(10, 4.2), layout="constrained")
    intervals = [(START_M, START_M)]
    for along_m, ground_m in zip(along, ground):
        intervals = carried(intervals, along_m, ground_m)
        for low, high in intervals:
            axes.bar(along_m, high - low, STEP_M, low, color="#a9cdee", antialiased=False)
    axes.fill_between(along, -10, ground, color="#b9a88c", label="Ground")
    axes.plot(along, ground + BAND_M[0], "--", along, ground + BAND_M[1], "--", color="#555", lw=1)
    axes.plot([], [], "--", color="#555", lw=1, label="Limits of the band")
    axes.fill_between(ZONE_ALONG_M, *ZONE_HEIGHTS_M, color="#d9776c", label="Zone")
    axes.fill_between([], [], color="#a9cdee", label="Heights within reach")
    axes.plot(0, START_M, "ko", clip_on=False, label="Start")
    for text, point, place in [
            ("1. The interval widens as fast as\nthe aircraft can climb and descend", (230, 125),
             (30, 200)),
            ("2. A zone splits it in two", (850, 155), (620, 255)),
            ("3. The ground closes the lower one", (1185, 87), (430, 10)),
            ("4. The upper one carries on", (1750, 165), (1800, 255))]:
        axes.annotate(text, point, place, arrowprops={"arrowstyle": "->"})
    axes.set(xlabel="Distance along the ground track, m", ylabel="Height AMSL, m", xlim=(0, 2395),
             ylim=(-10, 350))
    axes.legend(loc="upper center", ncols=5, frameon=False)
    figure.savefig(Path(__file__).resolve().parents[2] / "docs/height-intervals.png", dpi=100)


if __name__ == "__main__":
    main()
