#!/usr/bin/python3
"""Draws docs/take-offs.png: a VTOL and a fixed wing between the same two places, in a wind."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
from ground_flights import VTOL  # noqa: E402
from harness import FIXED_WING, ROOT, flight, job, stop  # noqa: E402
from harness.command import planned  # noqa: E402
from live import metres  # noqa: E402
from oracle.phases import runs  # noqa: E402

COLOURS = {"hover": "tab:red", "transition": "tab:orange", "wing": "tab:blue", None: "tab:blue",
           "climb_out": "tab:green", "glide": "tab:purple"}


def draw(vehicle, above, aside):
    asked = flight(stop(0, 0, 60), stop(2400, 0, 60), vehicle, take_off=True, land=True,
                   via=[stop(1200, 100, 90, dwell_s=20)])
    plan, = planned(job(asked, wind={"north_mps": -6}, sample_spacing_m=5))["plans"]
    for phase, part in runs(plan):
        points = part["points"]
        above.plot(*np.transpose([metres(point) for point in points]), color=COLOURS[phase],
                   marker="o" if phase == "hover" else None, markersize=4, label=phase)
        aside.plot(*np.transpose([(point["t_s"], point["alt_m"]) for point in points]),
                   color=COLOURS[phase])
    lines, names = above.get_legend_handles_labels()
    by_name = dict(zip(names, lines))
    above.legend(by_name.values(), by_name, loc="lower left", ncol=3, frameon=False)
    above.set(title=vehicle["type"], xlabel="East, m", ylabel="North, m", aspect="equal",
              xlim=(-200, 2600), ylim=(-950, 650))
    aside.axhspan(0, 30, color="0.92")
    aside.set(xlabel="Time, s", ylabel="Height, m", ylim=(0, 100))


def main():
    figure, axes = plt.subplots(2, 2, figsize=(10, 5), height_ratios=(2.4, 1), layout="constrained")
    for vehicle, column in zip((VTOL, FIXED_WING), axes.T):
        draw(vehicle, *column)
    figure.savefig(ROOT / "docs/take-offs.png", dpi=90)


if __name__ == "__main__":
    main()
