"""The published planners, chosen by name: on the command line, over REST and gRPC, in replans."""

import json

import numpy as np
import pytest

import oracle
from harness import FIXED_WING, HOME, MULTIROTOR, ROOT, circle, flight, job, stop
from harness.command import planned, run_plan
from harness.rpc import Stub
from live import Events, ago, assert_joins, commit

VEHICLES = {"kinematic_astar": FIXED_WING, "rrt": FIXED_WING, "rrt_star": FIXED_WING,
            "rrt_dr": FIXED_WING, "terrain_dijkstra": MULTIROTOR, "visibility_graph": MULTIROTOR}
EACH_PLANNER = pytest.mark.parametrize("planner", VEHICLES)


def example(name):
    request = json.loads((ROOT / f"tests/examples/{name}.json").read_text())
    request["flights"][0]["vehicle"]["id"] = "uav-1"
    return request


@EACH_PLANNER
def test_its_example_gets_a_sound_plan_and_a_report(planner):
    request = example(planner)
    result = planned(request)
    assert oracle.faults(request, result) == []
    plan = result["plans"][0]
    report = plan["planner"]
    assert report["name"] == planner
    assert 0 < report["first_route_iteration"] <= report["iterations"]
    assert report["first_route_ms"] > 0 and report["cost"] >= plan["length_m"] - 1
    assert bool(report.get("controls")) == (planner == "rrt")


def test_rrt_dr_returns_its_ranking():
    report = planned(example("rrt_dr"))["plans"][0]["planner"]
    detour, = report["detours"]
    assert 1000 < detour["lost_track_m"] <= report["lost_track_m"] < report["track_m"] / 2
    players = detour["ranking"]
    assert len(players) >= 10 and players[0]["score"] == max(each["score"] for each in players)
    assert max(players, key=lambda each: each["length_m"])["length_rank"] == 1


def test_rrt_dr_names_the_pitch_limit_that_traps_it_on_a_slope(tmp_path):
    slope = oracle.Grid.hills(HOME["lat"], HOME["lon"], seed=1)
    slope.heights[:] = 1500 - 7 * np.arange(121)  # about 6 degrees down to the east
    terrain = "--terrain", slope.write(tmp_path / "slope.tif")
    request = job(flight((-2500, 0), (2500, 0)), flat_terrain_m=None, planner="rrt_dr",
                  clearance={"min_agl_m": 70, "max_agl_m": 90}, zones=[circle("farm", 0, 0, 300)])
    assert "min_pitch_deg" in planned(request, *terrain)["reason"]["message"]
    request["planner_options"] = {"min_pitch_deg": -8}
    assert planned(request, *terrain)["state"] == "succeeded"


@EACH_PLANNER
def test_it_follows_hills_round_a_zone(planner, tmp_path):
    hills = oracle.Grid.hills(HOME["lat"], HOME["lon"], seed=4, relief_m=120)
    request = job(flight((-2000, -300), (2000, 400), VEHICLES[planner]), flat_terrain_m=None,
                  clearance={"min_agl_m": 40, "max_agl_m": 150}, planner=planner,
                  zones=[circle("farm", 0, 0, 300)])
    result = planned(request, "--terrain", hills.write(tmp_path / "hills.tif"))
    assert oracle.faults(request, result, [hills]) == []


@pytest.mark.parametrize("fields, words", [
    ({"planner": "visibility_graph"},
     ["flights[0].vehicle.type", "visibility_graph", "fixed_wing"]),
    ({"planner": "rrt", "planner_options": {"greedy": True}}, ["planner_options.greedy", "rrt"]),
    ({"planner_options": {"players": 10}}, ["planner_options.players", "auto"]),
    ({"planner": "rrt_star", "planner_options": {"goal_bias": 2}}, ["planner_options.goal_bias"]),
    ({"planner": "kinematic_astar", "planner_options": {"command_levels": 4}}, ["odd"]),
])
def test_what_a_planner_cannot_take_is_refused_by_name(fields, words):
    done = run_plan(job(**fields))
    assert done.returncode == 2
    assert all(word in done.stderr.decode() for word in words), done.stderr


def test_a_spent_budget_is_no_route_and_never_another_planners():
    result = planned(job(planner="rrt_star", planner_options={"max_iterations": 2},
                         zones=[circle("town", 1000, 0, 800)]))
    assert result["state"] == "no_route"
    assert "rrt_star used up max_iterations" in result["reason"]["message"]


def test_options_travel_over_grpc(shared_daemon):
    request = example("kinematic_astar") | {"planner_options": {"shorten": False, "step_m": 100}}
    with Stub(shared_daemon.grpc_address) as stub:
        answer = stub.CreateJob({"job": request, "wait_s": 30})
    over_rest = shared_daemon.client.plan(request)["plans"][0]
    assert answer.plans[0].length_m == over_rest["length_m"]
    assert over_rest["length_m"] == pytest.approx(over_rest["planner"]["first_length_m"], abs=1)


@EACH_PLANNER
def test_a_replan_keeps_the_planner(client, planner):
    vehicle = VEHICLES[planner]
    asked = flight(stop(0, 0), stop(4000, 0), vehicle, depart_at=ago(10))
    old, = commit(client, asked, planner=planner)
    zone = circle("fire", 2200, 50, 300)
    with Events(client) as events:
        client.add_zones(zone)
        new = events.next("replanned")["plan"]
    assert new["planner"]["name"] == planner
    assert_joins(old, new, vehicle.get("max_accel_mps2", 0))
    assert oracle.airspace_faults(new, 0, [zone], {"min_agl_m": 30, "zone_m": 30}) == []
