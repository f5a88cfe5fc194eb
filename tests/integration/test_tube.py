"""Tracking error, profiles, the distance to the ground and flyable pitch, through `talweg plan`."""

import json

import numpy as np
import pytest

import oracle
from harness import FIXED_WING, HOME, MULTIROTOR, ROOT, circle, flight, job, stop
from harness.command import planned, run_plan
from oracle.flight import vertical_accel_mps2
from oracle.worlds import random_world

NOON = "2030-06-01T12:00:00Z"
ERROR = {"horizontal_m": 12, "vertical_m": 5, "time_s": 8}
WING, ROTOR = FIXED_WING | {"error": ERROR}, MULTIROTOR | {"error": ERROR}


def relief(tmp_path, height_m):
    """A grid of about 20 m round the home, and the flags that load it."""
    step = 1 / 4000
    east, north = np.meshgrid(np.arange(-200, 201) * step * 76_370,
                              np.arange(200, -201, -1) * step * 111_170)
    grid = oracle.Grid((500 + height_m(east, north)).astype(np.float32).astype(float),
                       HOME["lon"] - 200 * step, HOME["lat"] + 200 * step, step, step)
    return [grid], ("--terrain", grid.write(tmp_path / "relief.tif"))


def hills(tmp_path):
    grid = oracle.Grid.hills(HOME["lat"], HOME["lon"], 3, relief_m=250)
    return [grid], ("--terrain", grid.write(tmp_path / "hills.tif"))


def refusal(request):
    done = run_plan(request)
    assert done.returncode == 2, done.stdout[:300]
    return done.stderr.decode()


@pytest.mark.parametrize("seed", range(12))
def test_a_random_world_in_real_air_gets_a_sound_route(seed, tmp_path):
    world = random_world(seed, real_air=True, nearest=seed % 4 == 3)
    result = planned(world.request, *world.write(tmp_path))
    assert oracle.faults(world.request, result, world.terrain) == []


@pytest.mark.parametrize(("planner", "vehicle"), [
    ("auto", WING), ("auto", ROTOR), ("kinematic_astar", WING), ("terrain_dijkstra", ROTOR),
    ("visibility_graph", ROTOR), ("rrt", WING), ("rrt_star", WING), ("rrt_dr", WING),
])
def test_every_planner_keeps_the_tube_clear(planner, vehicle, tmp_path):
    terrain, flags = hills(tmp_path)
    request = job(flight(stop(-900, 0, 110), stop(900, 0, 110), vehicle), planner=planner,
                  flat_terrain_m=None, zones=[circle("between", 0, 0, 200)], sample_spacing_m=5,
                  clearance={"min_agl_m": 40, "max_agl_m": 200})
    assert oracle.faults(request, planned(request, *flags), terrain) == []


def test_the_oracle_sees_a_tube_that_was_not_planned_for(tmp_path):
    terrain, flags = hills(tmp_path)
    crossing = flight((0, -1500), (0, 1500), vehicle_id="other", depart_at=NOON, max_delay_s=60)
    request = job(flight((-1500, 0), (1500, 0), depart_at=NOON), crossing, flat_terrain_m=None,
                  zones=[circle("mast", 600, 0, 100)],
                  clearance={"min_agl_m": 60, "max_agl_m": 120})
    plans = [plan | {"error": ERROR} for plan in planned(request, *flags)["plans"]]
    found = oracle.airspace_faults(plans[0], terrain, request["zones"], request["clearance"])
    assert len(found) == 2 and oracle.separation_faults(plans)


def test_errors_in_time_keep_followers_further_behind():
    def delay_s(time_s):
        vehicle = FIXED_WING | {"error": {"time_s": time_s}}
        request = job(*(flight(vehicle=vehicle, vehicle_id=name, depart_at=NOON, max_delay_s=300)
                        for name in "ab"))
        result = planned(request)
        assert oracle.faults(request, result) == []
        return abs(np.diff([oracle.Track(plan).depart_s for plan in result["plans"]])[0])

    assert delay_s(20) == pytest.approx(40 + 100 / 23, abs=0.6)


def test_a_stop_whose_tube_breaks_a_rule_says_so():
    request = job(flight(stop(0, 0, 33), vehicle=WING))
    reason = planned(request)["reason"]
    assert reason["code"] == "start_blocked" and "error may be 28.0 m" in reason["message"]
    narrow = job(flight(vehicle=WING), clearance={"min_agl_m": 76, "max_agl_m": 84})
    assert planned(narrow)["reason"]["code"] == "start_blocked"


def test_a_check_lists_the_breaches_of_the_tube(tmp_path):
    _, flags = relief(tmp_path, lambda east, north: np.maximum(north, 0) * (abs(east - 500) < 100))

    def breaches(**vehicle):
        mission = flight(stop(0, 0, 540, "amsl"), stop(1000, 0, 540, "amsl")) | {"vehicle": vehicle}
        return planned(job(mission, kind="check", flat_terrain_m=None), *flags)["breaches"]

    [low] = breaches(error={"horizontal_m": 20})
    assert breaches() == [] and low["kind"] == "too_low"
    assert low["clearance_m"] == pytest.approx(20, abs=0.1)


def test_a_search_and_a_formation_keep_their_tubes():
    search = json.loads((ROOT / "tests/examples/search.json").read_text())
    search["zones"] = [{"id": "mast", "circle": search["flights"][0]["search"]["area"]["rings"][0]
                        ["points"][2] | {"radius_m": 300}}]
    [plan] = planned(search)["plans"]
    assert plan["error"]["horizontal_m"] > 0
    assert oracle.airspace_faults(plan, search["flat_terrain_m"], search["zones"]) == []

    tube = FIXED_WING | {"error": ERROR | {"time_s": 1}}
    follower = {"vehicle": tube | {"id": "two"}, "start": stop(-300, 400, heading_deg=90),
                "slot": {"forward_m": -50, "right_m": 140}}
    formation = job(follower, kind="rendezvous", zones=[circle("mast", 400, 300, 80)],
                    separation={"horizontal_m": 100, "vertical_m": 30},
                    leader={"vehicle": tube | {"id": "one", "speed_mps": 20},
                            "start": stop(0, 0, heading_deg=90)})
    plans = planned(formation)["plans"]
    assert [plan["error"] for plan in plans] == [tube["error"]] * 2
    assert oracle.separation_faults(plans) == []
    assert oracle.airspace_faults(plans[1], 0, formation["zones"]) == []
    follower |= {"slot": {"forward_m": -150}, "vehicle": WING}
    assert "error.time_s" in refusal(formation)


def test_a_profile_fills_in_what_the_vehicle_leaves_out():
    def plan_of(**vehicle):
        return planned(job(flight(vehicle={"profile": "ardupilot_plane"} | vehicle)))["plans"][0]

    whole, changed = plan_of(), plan_of(speed_mps=25, error={"time_s": 0, "vertical_m": 3})
    assert all(whole["error"].values())
    assert changed["error"] == whole["error"] | {"time_s": 0, "vertical_m": 3}
    assert changed["duration_s"] == pytest.approx(2000 / 25, abs=0.01)


@pytest.mark.parametrize(("vehicle", "words"), [
    ({"profile": "concorde"}, "vehicle.profile: must be one of ardupilot_plane"),
    ({"profile": "ardupilot_plane", "type": "multirotor"}, "vehicle.type"),
    ({"profile": "dji_matrice_100", "turn_radius_m": 5}, "vehicle.turn_radius_m"),
    (FIXED_WING | {"error": {"horizontal_m": -1}}, "vehicle.error.horizontal_m"),
    (FIXED_WING | {"error": {"time_s": 601}}, "vehicle.error.time_s"),
    (FIXED_WING | {"max_vertical_accel_mps2": 0.1}, "vehicle.max_vertical_accel_mps2"),
    (MULTIROTOR | {"max_vertical_accel_mps2": 5}, "vehicle.max_vertical_accel_mps2"),
])
def test_a_bad_vehicle_is_refused_by_field(vehicle, words):
    assert words in refusal(job(flight(vehicle=vehicle)))


def test_a_plan_with_no_error_says_what_that_means():
    [warning] = planned(job())["warnings"]
    assert "uav-1" in warning and "exactly on the line" in warning
    for vehicle in (WING, FIXED_WING | {"error": {}}):
        assert planned(job(flight(vehicle=vehicle)))["warnings"] == []


def test_the_distance_to_a_slope_is_reported_and_can_be_bounded(tmp_path):
    # A mound whose south face rises by 2 in 1 stands just beside the straight way.
    terrain, flags = relief(tmp_path, lambda east, north: np.clip(
        np.minimum(2 * north, 2 * (400 - abs(east))), 0, 400))
    request = job(flight(stop(-900, 10, 60), stop(900, 10, 60), MULTIROTOR), flat_terrain_m=None,
                  clearance={"min_agl_m": 35, "max_agl_m": 120})
    [plan] = planned(request, *flags)["plans"]
    assert plan["clearance"]["ground_distance_m"] == pytest.approx(40 / np.sqrt(5), abs=0.2)
    request["clearance"]["measure"] = "nearest"
    assert oracle.airspace_faults(plan, terrain, clearance=request["clearance"])
    result = planned(request, *flags)
    assert oracle.faults(request, result, terrain) == []
    assert 35 <= result["plans"][0]["clearance"]["ground_distance_m"] < 44


def test_the_nearest_ceiling_lets_a_wing_cross_a_gorge(tmp_path):
    terrain, flags = relief(tmp_path, lambda east, north: 300.0 * (abs(east) > 45))
    request = job(flight((-800, 0), (800, 0), WING), flat_terrain_m=None,
                  clearance={"min_agl_m": 30, "max_agl_m": 120})
    assert planned(request, *flags)["reason"]["code"] == "unreachable"
    request["clearance"]["measure"] = "nearest"
    result = planned(request, *flags)
    assert oracle.faults(request, result, terrain) == []
    assert result["plans"][0]["length_m"] < 1610


@pytest.mark.parametrize("accel_mps2", [None, 1.5])
@pytest.mark.parametrize("spacing", [{}, {"sample_spacing_m": 2}])
def test_slopes_change_within_the_vertical_acceleration(accel_mps2, spacing, tmp_path):
    terrain, flags = relief(tmp_path, lambda east, north: np.maximum(200 - abs(east), 0))
    wing = FIXED_WING | {"max_climb_deg": 20, "max_descent_deg": 20}
    wing |= {"max_vertical_accel_mps2": accel_mps2} if accel_mps2 else {}
    request = job(flight((-700, 0), (700, 0), wing, via=[stop(450, 0, 50)], end_in_loiter=True),
                  flat_terrain_m=None, **spacing)
    result = planned(request, *flags)
    assert oracle.faults(request, result, terrain) == []
    peak_mps2 = vertical_accel_mps2(wing, oracle.Track(result["plans"][0]))
    assert 0.6 < peak_mps2 / (accel_mps2 or 5) <= 1


def test_a_wing_that_ends_facing_a_wall_is_warned(tmp_path):
    _, flags = relief(tmp_path, lambda east, north: np.clip(5 * east, 0, 600))

    def warnings(goal_m):
        ending = flight((-1500, 0), stop(goal_m, 0, heading_deg=90), FIXED_WING | {"error": {}})
        return planned(job(ending, flat_terrain_m=None), *flags)["warnings"]

    assert "no manoeuvre avoids the ground" in warnings(-30)[0]
    assert warnings(-120) == []


def test_two_that_end_hovering_at_one_place_are_warned():
    def warnings(north_m, **fields):
        return planned(job(flight((-600, 0), (0, 0), ROTOR, "a", **fields),
                           flight((0, 1500), (0, north_m), ROTOR, "b")))["warnings"]

    assert "a and b both end hovering" in warnings(0)[0]
    assert warnings(130) == warnings(0, land=True) == []
