"""Exported missions, uploaded unchanged and flown from take-off to landing with no link."""
import json
import sys

import matplotlib
import numpy as np

from harness.command import run_plan
from harness.tables import print_table
from judging import judge
from oracle import Grid, Track, ground_m
from oracle.airspace import plane_at
from scenes import CLEARANCE, LEVEL_M, planned_scene
from simulator import Simulator

SPEEDUP = 100
# How long after its plan's end an aircraft may still be rolling or settling.
LINGER_S = 150


def fly(options, kind, request, plan, terrain):
    """The track, on the plan's clock, and the model's view of it. None if the export is refused."""
    flags = ["--terrain", options.terrain] if terrain else []
    export = run_plan(request, *flags, "--format", "wpl")
    if export.returncode:
        print(export.stderr.decode().strip())
        return None
    mission = json.loads(run_plan(request, *flags, "--format", "mission").stdout)
    with Simulator(options, kind, mission["home"], plan["points"][0]["heading_deg"],
                   request.get("wind"), terrain, SPEEDUP) as simulator:
        simulator.boot()
        simulator.upload(export.stdout.decode())
        before = simulator.launch()
        until_s = simulator.clock_s + mission["flown"][-1]["t_s"] + LINGER_S
        simulator.wait(lambda: not simulator.armed or simulator.clock_s > until_s)
        track = np.array(simulator.track[before:])
    # The clock starts with the last sample at which the aircraft has not yet left its place.
    moved = np.hypot(abs(plane_at(*track[0, 1:3])(track[:, 2], track[:, 1])),
                     track[:, 3] - track[0, 3])
    track[:, 0] -= track[np.argmax(moved > 0.3) - 1, 0]
    return track[track[:, 0] >= 0], mission


def keeps_the_rules(plan, verdict):
    return (verdict.finished and verdict.zone_m >= CLEARANCE["zone_m"]
            and CLEARANCE["min_agl_m"] <= verdict.agl_m[0] <= verdict.agl_m[1]
            <= CLEARANCE["max_agl_m"]
            and verdict.side_m <= plan["error"]["horizontal_m"]
            and verdict.height_m <= plan["error"]["vertical_m"])


def plot(path, request, plan, track, mission, terrain):
    matplotlib.use("Agg")
    from matplotlib import pyplot
    planned, project = Track(plan), plane_at(*track[0, 1:3])
    plan_s = judge(plan, track, terrain, request).plan_s
    figure, (above, side) = pyplot.subplots(1, 2, figsize=(12, 4.6), width_ratios=[2, 3])
    line, flown = project(planned.lon, planned.lat), project(track[:, 2], track[:, 1])
    items = project(*np.transpose([(item["lon"], item["lat"]) for item in mission["items"]
                                   if item["lat"]]))
    above.plot(line.real, line.imag, "k", lw=2.5, alpha=0.3, label="planned")
    above.plot(flown.real, flown.imag, "C3", lw=0.9, label="flown")
    above.plot(items.real, items.imag, "C0.", ms=3, label="mission items")
    for zone in (each["circle"] for each in request["zones"]):
        centre = project(zone["lon"], zone["lat"])
        above.add_patch(pyplot.Circle((centre.real, centre.imag), zone["radius_m"], color="C1",
                                      alpha=0.3))
    above.set(aspect="equal", adjustable="datalim", xlabel="east, m", ylabel="north, m")
    above.legend()
    t = np.linspace(0, planned.t[-1], 1000)
    lat, lon, alt = planned.at(t)
    ground, error_m = ground_m(terrain, lat, lon), plan["error"]["vertical_m"]
    side.fill_between(t, ground.min() - 10, ground, color="0.8", label="ground")
    side.fill_between(t, alt - error_m, alt + error_m, color="k", alpha=0.2, lw=0,
                      label="planned tube")
    side.plot(t, ground + CLEARANCE["min_agl_m"], "C2:", t, ground + CLEARANCE["max_agl_m"], "C2:")
    side.plot(plan_s, track[:len(plan_s), 3], "C3", lw=0.9, label="flown")
    side.set(xlabel="time of the plan, s", ylabel="height AMSL, m")
    side.legend()
    figure.tight_layout()
    figure.savefig(path, dpi=90)
    pyplot.close(figure)


def run(options):
    """True if every flight kept the rules and its error."""
    mountains, rows = [Grid.read(options.terrain)], []
    for kind in options.kinds:
        for seed in range(options.seed, options.seed + options.count):
            terrain = mountains if seed % 2 else None
            request, plan = planned_scene(kind, seed, terrain, options.terrain)
            name = [kind, seed, "mountains" if terrain else "wind"]
            if not (flight := fly(options, kind, request, plan, terrain)):
                rows.append([*name, *["-"] * 10, "refused"])
                continue
            track, mission = flight
            verdict, model = judge(plan, track, terrain or LEVEL_M, request), mission["deviations"]
            rows.append([*name, len(mission["items"]), verdict.side_m, model["horizontal_m"],
                         verdict.height_m, max(model["above_m"], model["below_m"]), verdict.late_s,
                         max(model["late_s"], -model["early_s"], key=abs),
                         *verdict.agl_m, verdict.zone_m,
                         "kept" if keeps_the_rules(plan, verdict) else "BROKEN"])
            print(*rows[-1], file=sys.stderr, flush=True)
            if options.plots:
                plot(options.plots / f"{kind}-{seed}.png", request, plan, track, mission,
                     terrain or LEVEL_M)
    print_table("Missions flown with no link", [
        "Type", "Seed", "Over", "Items", "Side, m", "Model", "Height, m", "Model", "Late, s",
        "Model",
        "Lowest, m", "Highest, m", "Zone, m", "Rules"], rows)
    return all(row[-1] == "kept" for row in rows)
