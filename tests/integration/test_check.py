"""Missions judged as they stand, and plans thinned into missions."""

import csv
import re

import numpy as np
import pytest

import oracle
from harness import FIXED_WING, HOME, MULTIROTOR, ROOT, circle, flight, job, stop
from harness.command import planned, run_plan

BAND = {"min_agl_m": 50, "max_agl_m": 120, "zone_m": 30}


def mission(*stops, **fields):
    request = {"start": stops[0], "via": stops[1:-1], "goal": stops[-1]}
    return job(request, kind="check", **fields)


def test_a_clear_mission_passes_with_its_margins():
    result = planned(mission(stop(0, 0), stop(3000, 0, 30), stop(3000, 4000),
                             zones=[circle("mast", 1000, 100, 40)]))
    assert (result["state"], result["breaches"]) == ("succeeded", [])
    plan = result["plans"][0]
    assert plan["length_m"] == pytest.approx(np.hypot(3000, 50) + np.hypot(4000, 50), abs=0.01)
    assert plan["clearance"]["min_agl_m"] == 30
    assert plan["clearance"]["zone_m"] == pytest.approx(60, abs=0.01)


def test_the_example_passes():
    assert planned((ROOT / "tests/examples/check.json").read_bytes())["state"] == "succeeded"


def test_every_place_where_a_mission_breaks_a_rule_is_listed(tmp_path):
    # A ridge 100 m high runs north through HOME, and slopes to nothing 0.005 degrees either side.
    ridge = oracle.Grid(np.array([[0] * 8 + [100] + [0] * 8] * 2, float), HOME["lon"] - 0.04,
                        HOME["lat"] + 0.04, 0.005, 0.08)
    foot_m = oracle.distance_m(HOME, HOME | {"lon": HOME["lon"] + 0.005})
    request = mission(stop(-2000, 0, 80, "amsl"), stop(2000, 0, 80, "amsl"),
                      stop(2000, 6000, 80, "amsl"), flat_terrain_m=None,
                      zones=[circle("prison", 2000, 1000, 170)])
    result = planned(request, "--terrain", ridge.write(tmp_path / "ridge.tif"))
    assert (result["state"], result["reason"]["code"]) == ("no_route", "plan_blocked")
    assert result["plans"] == []
    low, zone, unknown = result["breaches"]
    assert [(each["kind"], each["after_stop"]) for each in (low, zone, unknown)] == [
        ("too_low", 0), ("zone", 1), ("no_terrain", 1)]
    assert low["clearance_m"] == pytest.approx(-20, abs=0.01)
    assert oracle.distance_m(low["from"], low["to"]) == pytest.approx(foot_m, abs=2)
    assert oracle.distance_m(zone["from"], zone["to"]) == pytest.approx(400, abs=2)
    assert zone["culprit_id"] == "prison" and "prison" in zone["message"]


def test_missions_are_checked_against_each_other():
    request = job(flight((0, 0), (2000, 0)), flight((2000, 0), (0, 0), vehicle_id="b"),
                  kind="check")
    [breach] = planned(request)["breaches"]
    assert (breach["kind"], breach["vehicle_id"], breach["culprit_id"]) == (
        "separation", "b", "uav-1")
    assert breach["from"]["t_s"] == pytest.approx(950 / 23, abs=0.01)


def test_a_height_above_unknown_ground_cannot_be_checked():
    result = planned(mission(stop(0, 0), stop(100, 0), flat_terrain_m=None))
    assert result["reason"]["code"] == "no_terrain"


@pytest.fixture(scope="module", name="hills")
def hills_fixture(tmp_path_factory):
    grid = oracle.Grid.hills(HOME["lat"], HOME["lon"], 2, relief_m=120)
    return grid, ["--terrain", grid.write(tmp_path_factory.mktemp("terrain") / "hills.tif")]


def winding_request(vehicle, **fields):
    return job(flight((-2500, 0), (2500, 0), vehicle, via=[stop(300, 900, 90)], **fields),
               flat_terrain_m=None, clearance=BAND, sample_spacing_m=5,
               zones=[circle("west", -1200, 300, 600), circle("east", 1400, 600, 500)])


def thinned_plan(request, flags, count):
    done = run_plan(request, *flags, "--format", "csv", "--max-waypoints", count)
    assert done.returncode == 0, done.stderr
    points = [{key: float(row[key]) for key in ("t_s", "lat", "lon", "alt_m")}
              for row in csv.DictReader(done.stdout.decode().splitlines())]
    return {"vehicle_id": "uav-1", "depart_at": "2030-06-01T12:00:00Z", "points": points}


@pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR], ids=["wing", "rotor"])
def test_thinning_is_safe_down_to_the_count_that_a_refusal_names(vehicle, hills):
    grid, flags = hills
    request = winding_request(vehicle)
    refusal = run_plan(request, *flags, "--format", "csv", "--max-waypoints", 3)
    assert (refusal.returncode, refusal.stdout) == (2, b"")
    fewest = int(re.search(rb"needs (\d+) waypoints", refusal.stderr)[1])
    assert fewest < 40
    via = request["flights"][0]["via"][0]
    for count in (fewest, 700):
        plan = thinned_plan(request, flags, count)
        assert len(plan["points"]) <= count
        assert oracle.airspace_faults(plan, [grid], request["zones"], BAND) == []
        assert min(oracle.distance_m(via, point) for point in plan["points"]) <= 1


def test_a_straight_route_thins_to_its_ends():
    assert len(thinned_plan(job(sample_spacing_m=5), [], 700)["points"]) == 2


@pytest.mark.parametrize("file_format, vehicle, options", [
    ("qgc", FIXED_WING, {}),
    ("wpl", MULTIROTOR, {"take_off": True, "land": True}),
])
def test_an_exported_mission_passes_its_check(file_format, vehicle, options, hills, tmp_path):
    _, flags = hills
    request = winding_request(vehicle, **options)
    (tmp_path / "mission").write_bytes(run_plan(request, *flags, "--format", file_format).stdout)
    check = {"kind": "check", "clearance": BAND, "zones": request["zones"]}
    flags = [*flags, "--mission", tmp_path / "mission"]
    assert planned(check, *flags)["state"] == "succeeded"
    stricter = check | {"clearance": BAND | {"zone_m": 35}}
    assert {breach["kind"] for breach in planned(stricter, *flags)["breaches"]} == {"zone"}
