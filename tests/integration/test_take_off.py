"""A fixed wing's climb-out and glide, and any aircraft's take-off inside a fence."""

import numpy as np
import pytest
from shapely.geometry import Polygon

import oracle
from ground_flights import VTOL
from harness import FIXED_WING, HOME, MULTIROTOR, circle, flight, job, stop
from harness.command import planned
from live import Events, ago, assert_joins, commit, flown, metres
from oracle.phases import course_deg, degrees_apart, phases_of
from search_requests import FIELD, search_job, searcher, seen, share
from test_vtol import FROM_THE_NORTH, GROUND, refusal, sound_plans, tracks_in


def leg(plan, phase):
    """Its course and its slope, in degrees."""
    track, = tracks_in(plan, phase)
    return course_deg(track), np.degrees(np.arctan(np.ptp(track.alt) / track.flat_steps.sum()))


@pytest.mark.parametrize("planner", ["auto", "kinematic_astar", "rrt", "rrt_star", "rrt_dr"])
def test_every_wing_planner_climbs_out_and_glides_into_the_wind_at_the_slopes_asked(planner):
    asked = flight((0, 0), (3000, 0), FIXED_WING | {"climb_out_deg": 7, "glide_deg": 4}, **GROUND)
    plan, = sound_plans(job(asked, wind={"east_mps": 4, "north_mps": -4}, planner=planner))
    assert leg(plan, "climb_out") == pytest.approx((315, 7), abs=0.05)
    assert leg(plan, "glide") == pytest.approx((315, 4), abs=0.05)
    assert plan["clearance"]["min_agl_m"] >= 30


def test_in_still_air_it_goes_the_direct_way_and_climbs_out_to_the_height_of_its_start():
    plan, = sound_plans(job(flight((0, 0), (3000, 0), **GROUND), sample_spacing_m=5))
    assert plan["length_m"] < 3010
    assert leg(plan, "climb_out") == pytest.approx((90, 8), abs=0.05)
    assert leg(plan, "glide") == pytest.approx((90, 5), abs=0.05)
    track = oracle.Track(plan)
    assert np.interp(80 / np.sin(np.radians(8)), track.flown, track.alt) == pytest.approx(80, abs=1)


def test_stops_on_the_ground_with_headings_give_a_runway_even_downwind():
    start, goal = stop(0, 0, 0, heading_deg=180), stop(0, 0, 0, heading_deg=20)
    plan, = sound_plans(job(flight(start, goal, **GROUND), wind=FROM_THE_NORTH))
    # A tailwind flattens the steepest climb over the ground.
    slope_deg = np.degrees(np.arctan(23 * np.sin(np.radians(8)) / (23 * np.cos(np.radians(8)) + 6)))
    assert leg(plan, "climb_out") == pytest.approx((180, slope_deg), abs=0.15)
    assert leg(plan, "glide")[0] == pytest.approx(20, abs=0.05)


def test_a_zone_on_the_approach_swings_it_and_bars_a_given_heading():
    zones = [circle("mast", 3000, -250, 10, ceiling={"alt_m": 15, "alt_ref": "agl"})]
    plan, = sound_plans(job(flight((0, 0), (3000, 0), land=True), zones=zones, wind=FROM_THE_NORTH))
    assert degrees_apart(leg(plan, "glide")[0], 0) == pytest.approx(15, abs=0.1)
    reason = planned(job(flight((0, 0), stop(3000, 0, heading_deg=0), land=True),
                         zones=zones))["reason"]
    assert reason["code"] == "goal_blocked" and "mast" in reason["message"]


@pytest.mark.parametrize("ridge_m, glide_deg, lands", [(7, 5, True), (11, 5, False), (11, 8, True)])
def test_a_ridge_must_stay_under_half_the_slope(tmp_path, ridge_m, glide_deg, lands):
    """It lies 200 m short of the runway. A glide of 5 degrees is 17.5 m up there."""
    step_deg = oracle.offset(HOME, 0, 20)["lat"] - HOME["lat"]
    heights = np.zeros((401, 401))
    heights[210] = ridge_m
    grid = oracle.Grid(heights, HOME["lon"] - 200 * step_deg, HOME["lat"] + 200 * step_deg,
                       step_deg, step_deg)
    request = job(flight((0, -2000), stop(0, 0, heading_deg=0),
                         FIXED_WING | {"glide_deg": glide_deg}, land=True), flat_terrain_m=None)
    answer = planned(request, "--terrain", grid.write(tmp_path / "ridge.tif"))
    if lands:
        assert oracle.faults(request, answer, [grid]) == []
    else:
        assert answer["reason"]["code"] == "goal_blocked"
        assert "obstacle surface" in answer["reason"]["message"]


@pytest.mark.parametrize("vehicle", [MULTIROTOR, FIXED_WING, VTOL], ids=lambda each: each["type"])
@pytest.mark.parametrize("floor, allowed", [
    ({"alt_m": 0, "alt_ref": "agl"}, True), ({"alt_m": 495, "alt_ref": "amsl"}, True),
    ({"alt_m": 5, "alt_ref": "agl"}, False), ({"alt_m": 505, "alt_ref": "amsl"}, False)])
def test_a_fence_allows_a_take_off_only_if_it_stands_on_the_ground(vehicle, floor, allowed):
    fence = circle("fence", 0, 0, 3000, keep_in=True, floor=floor,
                   ceiling={"alt_m": 120, "alt_ref": "agl"})
    request = job(flight(stop(0, 0, 60), stop(2000, 0, 60), vehicle, **GROUND), zones=[fence],
                  flat_terrain_m=500)
    if allowed:
        assert sound_plans(request)[0]["length_m"] < 2000 + 2 * 60 + 1
    else:
        assert planned(request)["reason"]["code"] == "start_blocked"


def test_a_search_and_a_fleet_use_the_runway():
    asked = searcher() | {"goal": stop(-600, -400, 100)} | GROUND
    plan, = sound_plans(search_job(asked, wind=FROM_THE_NORTH))
    assert share(seen(plan, 80), Polygon(FIELD)) > 0.99
    flights = [flight((0, 0), (3000, 0), vehicle_id=f"uav-{i}", max_delay_s=120, **GROUND)
               for i in range(3)]
    assert len({plan["depart_at"] for plan in sound_plans(job(*flights))}) == 3


def test_replans_finish_the_climb_out_and_still_land(client):
    asked = flight((0, 0), (5000, 0), depart_at=ago(1), **GROUND)
    old, = commit(client, asked)
    zone = circle("fire", 2500, 0, 400)
    with Events(client) as events:
        client.add_zones(circle("smoke", 2500, 0, 200))
        first = events.next()["plan"]
        client.add_zones(zone)
        new = events.next()["plan"]
    assert_joins(old, first)
    assert phases_of(new) == [None, "glide"] and new["points"][0]["alt_m"] >= 30
    assert metres(new["points"][-1]) == pytest.approx((5000, 0), abs=0.1)
    whole = flown([old, first, new])
    whole["length_m"] = oracle.Track(whole).flown[-1]
    assert oracle.flight_faults(job(asked), asked, whole, zones=[zone]) == []


def test_a_wings_mission_with_a_landing_can_be_planned_as_a_route(client):
    places = [oracle.offset(HOME, east_m, 0) for east_m in (0, 400, 2000, 3500)]
    items = [(0, 16, 0, 0), (3, 22, 15, 60), (3, 16, 0, 60), (3, 21, 0, 0)]
    text = "QGC WPL 110\n" + "".join(
        f"{i}\t0\t{frame}\t{command}\t{pitch}\t0\t0\t0\t{at['lat']}\t{at['lon']}\t{alt_m}\t1\n"
        for i, ((frame, command, pitch, alt_m), at) in enumerate(zip(items, places)))
    asked = client.post("/v1/missions?name=wing.waypoints", text.encode()).expect(200)["flight"]
    assert asked["land"]
    answer = client.plan(job(asked | {"vehicle": FIXED_WING}))
    assert phases_of(answer["plans"][0]) == [None, "glide"]


@pytest.mark.parametrize("asked, kind, named", [
    (flight(vehicle=FIXED_WING | {"glide_deg": 9}), "route", "vehicle.glide_deg"),
    (flight(vehicle=MULTIROTOR | {"climb_out_deg": 5}), "route", "vehicle.climb_out_deg"),
    (flight(goal=stop(2000, 0, dwell_s=5), land=True), "route", "goal.dwell_s"),
    (flight(take_off=True), "simulate", "take_off"),
])
def test_what_cannot_be_flown_is_refused_by_name(asked, kind, named):
    assert f"flights[0].{named}" in refusal(job(asked, kind=kind))
