#!/usr/bin/python3
"""Draws docs/rendezvous.png and docs/simulation.png from the answers of `talweg plan`."""
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
from encounters import (BREEZE, INTRUDERS, ROUGH, encounter, intruder_places,  # noqa: E402
                        path_errors_m, rotor_over_hills, wing_over_hills)
from formation import PLANE, places, vee_of_four  # noqa: E402
from harness import HOME, ROOT  # noqa: E402
from harness.command import planned  # noqa: E402
from oracle import Grid, Track  # noqa: E402

MAP = {"xlabel": "east (m)", "ylabel": "north (m)", "aspect": "equal"}


def line_of(plan):
    t = Track(plan).t
    return t, places(plan, t)


def save(figure, name):
    """With a palette, which keeps the file small."""
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[..., :3]
    image = Image.fromarray(pixels).quantize(96, Image.Quantize.FASTOCTREE)
    image.save(ROOT / "docs" / name, optimize=True)


def draw_zone(axes, zone):
    centre = np.array(PLANE(zone["circle"]["lon"], zone["circle"]["lat"]))
    drift = np.array(list(zone.get("velocity", {}).values()) or [0, 0])
    for t_s in (0, 50) if drift.any() else (0,):
        axes.add_patch(plt.Circle(centre + drift * t_s, zone["circle"]["radius_m"], color="grey",
                                  alpha=0.3, linewidth=0))
        axes.text(*centre + drift * t_s, f"{t_s} s" if drift.any() else zone["id"], ha="center",
                  va="center")


def draw_rendezvous():
    request = vee_of_four()
    plans = planned(request)["plans"]
    figure, axes = plt.subplot_mosaic("MMS;MME", figsize=(11, 5), layout="constrained")
    for plan in plans:
        t, line = line_of(plan)
        drawn, = axes["M"].plot(*line[:, :2].T, label=plan["vehicle_id"])
        axes["M"].plot(*line[0, :2], "o", color=drawn.get_color())
        axes["S"].plot(t[1:], Track(plan).steps / np.diff(t))
        axes["E"].plot(*(line - places(plans[0], t))[:, :2].T, marker="o", markevery=[-1])
    for zone in request["zones"]:
        draw_zone(axes["M"], zone)
    axes["M"].set(title="Four followers, a static zone and a moving one", **MAP)
    axes["M"].legend()
    axes["S"].set(title="Speed", xlabel="time (s)", ylabel="m/s")
    axes["E"].set(title="Seen from the leader", xlim=(-200, 80), ylim=(-90, 90), **MAP)
    save(figure, "rendezvous.png")


def draw_tracking(axes, make_request, weather, tile, title):
    for name, options in ("wind, gusts and mismatch", weather), ("still air", {}):
        job = planned(make_request(**options), "--terrain", tile)
        axes.plot(Track(job["flown"][0]).t, path_errors_m(job), label=name, linewidth=0.9)
    axes.set(title=title, xlabel="time (s)", ylabel="off the path (m)")
    axes.legend()
    return job["flown"][0]


def draw_encounter(axes, name):
    request = encounter(name, 1)
    job = planned(request)
    t, line = line_of(job["flown"][0])
    closest = job["flown"][0]["encounters"][0]
    at = [np.searchsorted(t, closest["t_s"])]
    axes.plot(*line_of(job["plans"][0])[1][:, :2].T, ":", color="grey", label="plan")
    axes.plot(*line[:, :2].T, marker="o", markevery=at, label="flown")
    axes.plot(*intruder_places(request, t)[:, :2].T, "r", marker="o", markevery=at,
              label="intruder")
    axes.set(title=f"Intruder {name}: missed by {closest['miss_m']:.0f} m", xlim=(0, 3500),
             ylim=(-400, 400), xlabel="east (m)", ylabel="north (m)")


def draw_simulation(tile):
    figure, axes = plt.subplots(2, 3, figsize=(12, 6), layout="constrained")
    flown = draw_tracking(axes[0, 0], wing_over_hills, ROUGH, tile, "Aerosonde under NMPC")
    for key in "elevator_rad", "aileron_rad", "rudder_rad", "throttle":
        axes[0, 1].plot(Track(flown).t, [each[key] for each in flown["wing_commands"]], label=key,
                        linewidth=0.9)
    axes[0, 1].set(title="Its commands in still air", xlabel="time (s)", ylim=(-0.7, 1))
    axes[0, 1].legend(ncol=2, loc="lower center")
    draw_tracking(axes[0, 2], rotor_over_hills, BREEZE, tile, "Quadrotor under MPC")
    for each, name in zip(axes[1], INTRUDERS):
        draw_encounter(each, name)
    axes[1, 0].legend()
    save(figure, "simulation.png")


def main():
    plt.switch_backend("agg")
    plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})
    draw_rendezvous()
    with tempfile.TemporaryDirectory() as folder:
        draw_simulation(Grid.hills(HOME["lat"], HOME["lon"], seed=3).write(Path(folder) / "h.tif"))


if __name__ == "__main__":
    main()
