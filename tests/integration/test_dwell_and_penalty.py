"""Stops with a dwell and zones with a penalty: alone, by every planner, in fleets and replans."""

import numpy as np
import pytest
from scipy.optimize import minimize

import oracle
from harness import FIXED_WING, HOME, MULTIROTOR, circle, flight, job, stop
from harness.command import planned, run_plan
from live import NOON, Events, ago, commit, flown, metres
from oracle.airspace import Samples, depth_in_shape_m
from test_planners import VEHICLES

EACH_TYPE = pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR], ids=["wing", "rotor"])
EVERY_PLANNER = pytest.mark.parametrize(
    "planner, vehicle", [("auto", FIXED_WING), ("auto", MULTIROTOR), *VEHICLES.items()])
BAND = {"min_agl_m": 50, "max_agl_m": 120}


def sound_plans(request):
    answer = planned(request)
    assert oracle.faults(request, answer) == []
    return answer["plans"]


def stay_s(plan, place):
    """From the first time that the plan is at a place to the last."""
    track = oracle.Track(plan)
    t = track.dense_times()
    lat, lon, _ = track.at(t)
    there = t[oracle.distance_m({"lat": lat, "lon": lon},
                                {key: np.full(len(t), place[key]) for key in ("lat", "lon")}) < 1]
    return there[-1] - there[0]


def box(zone_id, west, east, south, north, **fields):
    corners = [(west, south), (east, south), (east, north), (west, north)]
    points = [oracle.offset(HOME, *corner) for corner in corners]
    return {"id": zone_id, "polygon": {"rings": [{"points": points}]}} | fields


def metres_inside(plan, zone):
    track = oracle.Track(plan)
    samples = Samples(track, 0)
    inside = depth_in_shape_m(zone, samples, 1) > 0
    inside &= samples.alt < zone.get("ceiling", {}).get("alt_m", np.inf)
    return np.diff(np.interp(samples.t, track.t, track.flown))[inside[1:]].sum()


def cost_of(plan, zones):
    return plan["length_m"] + sum(zone["penalty"] * metres_inside(plan, zone) for zone in zones)


@EVERY_PLANNER
def test_every_planner_dwells_at_a_via_point_and_at_the_goal(planner, vehicle):
    via, goal = stop(1500, 300, dwell_s=40), stop(3000, 0, dwell_s=25)
    plan, = sound_plans(job(flight((0, 0), goal, vehicle, via=[via]), planner=planner))
    # A wing flies whole circles, and a multirotor spends a moment within a metre of its stop.
    spare_s = 2 * np.pi * 81 / 23 if vehicle is FIXED_WING else 2
    assert 40 <= stay_s(plan, via) < 40 + spare_s
    assert 25 <= stay_s(plan, goal) < 25 + spare_s


def test_a_multirotor_is_at_rest_for_its_dwell_and_then_lands():
    goal = stop(500, 0, dwell_s=30)
    plan, = sound_plans(job(flight((0, 0), goal, MULTIROTOR, take_off=True, land=True)))
    track = oracle.Track(plan)
    rest = np.flatnonzero(track.steps < 0.002)
    assert np.diff(track.t)[rest].sum() == pytest.approx(30, abs=0.1)
    assert track.alt[rest] == pytest.approx(80, abs=0.01)


def test_a_wing_circles_on_the_side_that_has_room_or_is_refused():
    via = stop(1000, 0, dwell_s=60)
    wall = box("wall", 500, 1500, 40, 600)
    plan, = sound_plans(job(flight(via=[via]), zones=[wall]))
    assert stay_s(plan, via) >= 60
    answer = planned(job(flight(via=[via]), zones=[wall, box("other", 500, 1500, -600, -40)]))
    assert answer["reason"]["code"] == "via_blocked" and "circle" in answer["reason"]["message"]


@EACH_TYPE
def test_a_dwell_keeps_clear_of_a_zone_that_opens_during_it(vehicle):
    via = stop(1000, 0, dwell_s=120)
    show = circle("show", 1000, 0, 300, active_from="2030-06-01T12:02:30Z",
                  active_until="2030-06-01T12:04:00Z")
    plan, = sound_plans(job(flight(vehicle=vehicle, via=[via], depart_at=NOON), zones=[show]))
    assert stay_s(plan, via) >= 120 and plan["duration_s"] > 360


@EACH_TYPE
def test_a_fleet_keeps_clear_of_an_aircraft_that_dwells(vehicle):
    via = stop(300, 0, dwell_s=300)
    crossing = flight((300, -2000), (300, 2000), vehicle, "crossing", depart_at=NOON)
    dwelling = flight(vehicle=vehicle, via=[via], depart_at=NOON, priority=1)
    first, second = sound_plans(job(dwelling, crossing))
    assert stay_s(first, via) >= 300
    assert second["length_m"] > 4000.1


@EACH_TYPE
def test_a_replan_during_a_dwell_leaves_only_the_rest_of_it(client, vehicle):
    via = stop(200, 0, dwell_s=600)
    first, = commit(client, flight((0, 0), (3000, 0), vehicle, via=[via], depart_at=ago(200)))
    zone = circle("new", 1500, 0, 200)
    with Events(client) as events:
        client.post("/v1/zones", {"zones": [zone]}).expect(201)
        whole = flown([first, events.next("replanned")["plan"]])
    assert oracle.airspace_faults(whole, 0, [zone]) == []
    assert 600 <= stay_s(whole, via) < 600 + (70 if vehicle is FIXED_WING else 5)


@EACH_TYPE
@pytest.mark.parametrize("penalty", [0, 0.05, 0.3, 2, 1000])
def test_a_round_zone_is_crossed_or_skirted_at_the_least_cost(vehicle, penalty):
    zone = circle("town", 2000, 0, 600, penalty=penalty)
    plan, = sound_plans(job(flight((0, 0), (4000, 0), vehicle), zones=[zone]))
    # By symmetry the best route crosses on a level chord, whose ends are at these angles.
    angles = np.linspace(0, np.arccos(600 / 2000), 2000)
    approach = np.hypot(2000 - 600 * np.cos(angles), 600 * np.sin(angles))
    across = np.minimum((1 + penalty) * np.cos(angles), np.pi / 2 - angles)
    least = 2 * (approach + 600 * across).min()
    assert least - 1 < cost_of(plan, [zone]) < 1.005 * least
    assert plan["planner"]["cost"] == pytest.approx(cost_of(plan, [zone]), rel=2e-3)


@EACH_TYPE
def test_a_strip_that_cannot_be_avoided_refracts_the_route(vehicle):
    strip = box("strip", 1000, 2000, -40_000, 40_000, penalty=2)
    plan, = sound_plans(job(flight((0, 0), (3000, 3000), vehicle), zones=[strip]))
    snell = minimize(lambda y: np.hypot(1000, y[0]) + 3 * np.hypot(1000, y[1] - y[0])
                     + np.hypot(1000, 3000 - y[1]), [1000, 2000]).fun
    assert snell - 5 < cost_of(plan, [strip]) < 1.01 * snell


@EACH_TYPE
def test_a_zone_with_a_low_ceiling_is_flown_over(vehicle):
    low = box("birds", 1500, 2500, -5000, 5000, penalty=5, ceiling={"alt_m": 100, "alt_ref": "agl"})
    plan, = sound_plans(job(flight((0, 0), (4000, 0), vehicle), zones=[low], clearance=BAND))
    assert metres_inside(plan, low) < 1 and plan["length_m"] < 4005


@EVERY_PLANNER
def test_every_planner_skirts_a_dear_zone_and_may_end_inside_one(planner, vehicle):
    dear, home = circle("dear", 1500, 0, 300, penalty=50), circle("home", 3000, 0, 200, penalty=1)
    request = job(flight((0, 0), (3000, 0), vehicle), zones=[dear, home], planner=planner)
    plan, = sound_plans(request)
    assert metres_inside(plan, dear) < 1
    assert "zone_m" not in plan["clearance"]


def test_a_fleet_detours_round_traffic_and_not_through_a_penalty():
    north = box("north", 0, 3000, 20, 2000, penalty=20)
    plans = sound_plans(job(flight((0, 0), (3000, 0), depart_at=NOON),
                            flight((3000, 0), (0, 0), vehicle_id="back", depart_at=NOON),
                            zones=[north], clearance={"min_agl_m": 70, "max_agl_m": 90}))
    assert sum(metres_inside(plan, north) for plan in plans) < 1
    assert min(metres(point)[1] for plan in plans for point in plan["points"]) < -90


def test_a_replan_weighs_stored_penalties(client):
    client.post("/v1/zones", {"zones": [box("north", 0, 6000, 50, 3000, penalty=20)]}).expect(201)
    commit(client, flight((0, 0), (6000, 0), depart_at=ago(10)))
    with Events(client) as events:
        client.post("/v1/zones", {"zones": [circle("new", 3000, -150, 300)]}).expect(201)
        plan = events.next("replanned")["plan"]
    norths = [metres(point)[1] for point in plan["points"]]
    assert max(norths) < 50 and min(norths) < -450


@pytest.mark.parametrize("field, asked", [
    ("flights[0].start.dwell_s", job(flight(stop(0, 0, dwell_s=5)))),
    ("flights[0].goal.dwell_s", job(flight(goal=stop(900, 0, dwell_s=-1)))),
    ("zones[0].penalty", job(zones=[circle("z", 0, 0, 50, penalty=-1)])),
    ("zones[0].penalty", job(zones=[circle("z", 0, 0, 5000, penalty=1, keep_in=True)])),
])
def test_bad_values_are_refused_by_name(field, asked):
    done = run_plan(asked)
    assert done.returncode == 2 and field.encode() in done.stderr
