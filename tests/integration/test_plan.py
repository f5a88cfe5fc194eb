"""`talweg plan`: sound routes, honest refusals and clear errors, with no server."""

import json
import subprocess

import numpy as np
import pytest

import oracle
from harness import BINARY, FIXED_WING, HOME, MULTIROTOR, ROOT, circle, flight, job, stop
from harness.command import planned, run_plan
from oracle.worlds import random_world

NOON = "2030-06-01T12:00:00Z"


@pytest.mark.parametrize("seed", range(18))
def test_a_random_world_gets_a_sound_route(seed, tmp_path):
    world = random_world(seed)
    result = planned(world.request, *world.write(tmp_path))
    assert oracle.faults(world.request, result, world.terrain) == []


@pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR], ids=["wing", "rotor"])
def test_a_route_of_200_km(vehicle, tmp_path):
    hills = oracle.Grid.hills(HOME["lat"], HOME["lon"], 5, samples=601, step_deg=1 / 200,
                              relief_m=900)
    request = job(flight((-80e3, -60e3), (80e3, 60e3), vehicle), flat_terrain_m=None,
                  clearance={"min_agl_m": 50, "max_agl_m": 300},
                  zones=[circle("town", 0, 0, 4000)])
    result = planned(request, "--terrain", hills.write(tmp_path / "hills.tif"))
    assert oracle.faults(request, result, [hills]) == []
    assert 200e3 < result["plans"][0]["length_m"] < 206e3


def test_a_route_crosses_the_seam_of_two_tiles(tmp_path):
    whole = oracle.Grid.hills(HOME["lat"], HOME["lon"], 3)
    flags = []
    for first, end in ((0, 60), (60, None)):
        half = oracle.Grid(whole.heights[:, first:end], whole.west + first * whole.step_x,
                           whole.north, whole.step_x, whole.step_y)
        flags += ["--terrain", half.write(tmp_path / f"{first}.tif")]
    request = job(flight((-2000, 0), (2000, 500), MULTIROTOR), flat_terrain_m=None,
                  clearance={"min_agl_m": 50, "max_agl_m": 120})
    assert oracle.faults(request, planned(request, *flags), [whole]) == []


def test_the_same_request_gives_the_same_points(tmp_path):
    world = random_world(1)
    flags = world.write(tmp_path)
    first, second = (planned(world.request, *flags)["plans"][0] for _ in range(2))
    assert first["points"] == second["points"]


def test_a_plan_reports_its_least_room():
    request = job(flight(stop(0, 0, 80), stop(2000, 0, 110)), zones=[circle("mast", 900, 250, 50)])
    plan = planned(request)["plans"][0]
    assert plan["clearance"].pop("ground_distance_m") == pytest.approx(80, abs=0.1)
    assert plan["clearance"] == pytest.approx(
        {"min_agl_m": 80, "max_agl_m": 110, "zone_m": 200, "nearest_zone_id": "mast"}, abs=0.02)
    assert plan["rules"] == {"min_agl_m": 30, "zone_m": 30, "measure": "vertical"}


def test_vehicles_and_zones_without_ids_are_named_by_their_place():
    request = job(flight(vehicle_id=""), zones=[circle("", 2000, 0, 50)])
    reason = planned(request)["reason"]
    assert reason["code"] == "goal_blocked"
    assert "uav-1" in reason["message"] and "zones[0]" in reason["message"]


def test_zone_files_count_beside_the_requests_own(tmp_path):
    stored = [circle("filed", 1400, 0, 200)]
    (tmp_path / "zones.json").write_text(json.dumps({"zones": stored}))
    request = job(zones=[circle("own", 500, 0, 100)])
    result = planned(request, "--zones", tmp_path / "zones.json")
    assert oracle.faults(request, result, zones=stored) == []


def test_no_terrain_is_an_answer():
    result = planned(job(flat_terrain_m=None))
    assert (result["state"], result["reason"]["code"]) == ("no_route", "no_terrain")


@pytest.mark.parametrize("options", [
    {"vehicle": MULTIROTOR, "take_off": True, "land": True},
    {"end_in_loiter": True},
    {"via": [stop(900, 700, 120, heading_deg=45), stop(1200, -300, radius_m=100)]},
], ids=["take-off", "loiter", "via"])
def test_flight_options_are_kept(options):
    request = job(flight(**options), sample_spacing_m=5)
    assert oracle.faults(request, planned(request)) == []


def test_a_request_may_be_utf16_with_crlf():
    request = job(flight(depart_at=NOON))
    saved = json.dumps(request, indent=1).replace("\n", "\r\n").encode("utf-16")
    assert planned(saved)["plans"][0]["points"] == planned(request)["plans"][0]["points"]


def changed(path, value):
    """The default request with one field set, or removed for None."""
    request = parent = json.loads(json.dumps(job(clearance={}, separation={})))
    *parents, name = path.replace("[0]", ".0").split(".")
    for key in parents:
        parent = parent[int(key) if key.isdigit() else key]
    parent[name] = value
    return request


BOW_TIE = [oracle.offset(HOME, *corner) for corner in ((0, 0), (90, 90), (90, 0), (0, 90))]


@pytest.mark.parametrize("path, value, cause", [
    ("flights", [], "at least one"),
    ("flights", [flight()] * 1001, "limit is 1000"),
    ("flights[0].start", None, "required"),
    ("flights[0].goal", None, "required"),
    ("flights[0].goal", stop(600e3, 0), "limit is 500 km"),
    ("flights[0].start.lat", 95, "95"),
    ("flights[0].start.lat", "north", "number"),
    ("flights[0].start.lon", None, "required"),
    ("flights[0].start.alt_ref", None, "amsl, agl or ellipsoid"),
    ("flights[0].start.radius_m", 50, "exact"),
    ("flights[0].goal.radius_m", -1, "from 0"),
    ("flights[0].via", [stop(5, 5)] * 1001, "limit is 1000"),
    ("flights[0].vehicle", None, "required"),
    ("flights[0].vehicle.type", None, "fixed_wing, multirotor or vtol"),
    ("flights[0].vehicle.speed_mps", 0, "from 0.1"),
    ("flights[0].vehicle.turn_radius_m", -80, "-80"),
    ("flights[0].vehicle.max_climb_mps", 3, "does not apply"),
    ("flights[0].vehicle.id", "a\nb", "control character"),
    ("flights[0].vehicle.transition_m", 100, "does not apply"),
    ("flights[0].max_delay_s", -1, "from 0"),
    ("flights[0].slot", {}, "rendezvous"),
    ("clearance.max_agl", 120, "field"),
    ("clearance.max_agl_m", 20, "above min_agl_m"),
    ("separation.vertical_m", -1, "from 0"),
    ("sample_spacing_m", 0, "from 1"),
    ("time_limit_ms", 0, "from 1"),
    ("simulation", {}, "simulate"),
    ("commit", True, "server"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_bad_field_is_named(path, value, cause):
    done = run_plan(changed(path, value))
    assert (done.returncode, done.stdout) == (2, b"")
    assert f": {path}: " in done.stderr.decode() and cause in done.stderr.decode()


@pytest.mark.parametrize("request_, flags, words", [
    (b'{"flights": [', [], "line 1"),
    (job(flight(), flight()), [], "flights[1].vehicle.id"),
    (job(zones=[{"id": "z", "polygon": {"rings": [{"points": BOW_TIE}]}}]), [], "zones[0].polygon"),
    (job(), ["--terrain", "missing.tif"], "missing.tif"),
    (job(), ["--terain", "x"], "--terain"),
    (job(), ["--format", "pdf"], "--format"),
    (job(), ["--max-waypoints", "9"], "--format"),
    (job(), ["--zones"], "needs a value"),
    (job(), ["second.json"], "second.json"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_other_bad_input_is_explained(request_, flags, words):
    done = run_plan(request_, *flags)
    assert (done.returncode, done.stdout) == (2, b"")
    assert words in done.stderr.decode()


def test_a_limit_that_shows_only_in_planning_is_bad_input():
    done = run_plan(job(flight(goal=(20e3, 0), vehicle=MULTIROTOR | {"speed_mps": 0.1})))
    assert (done.returncode, json.loads(done.stdout)["reason"]["code"]) == (2, "invalid_request")


def test_a_truncated_tile_is_refused_by_name(tmp_path):
    path = oracle.Grid.hills(HOME["lat"], HOME["lon"], 1).write(tmp_path / "cut.tif")
    path.write_bytes(path.read_bytes()[:20000])
    done = run_plan(job(), "--terrain", path)
    assert done.returncode == 2 and b"cut.tif" in done.stderr


def test_the_request_in_the_help_works():
    text = subprocess.run([BINARY, "plan", "--help"], capture_output=True, check=True).stdout
    example = text[text.index(b"{"):text.rindex(b"}") + 1]
    assert oracle.faults(json.loads(example), planned(example)) == []


def test_the_example_gets_a_sound_route():
    request = json.loads((ROOT / "tests/examples/route.json").read_text())
    result = planned(request)
    # The oracle knows no profiles, so it is given the figures of docs/vehicles.md and error.md.
    request["flights"][0]["vehicle"] |= {
        "type": "fixed_wing", "speed_mps": 22, "turn_radius_m": 110, "max_climb_deg": 7,
        "max_descent_deg": 7, "error": {"horizontal_m": 25, "vertical_m": 15, "time_s": 20}}
    assert oracle.faults(request, result) == []


def test_the_oracle_sees_each_kind_of_fault():
    request = job(flight(depart_at=NOON), sample_spacing_m=5)
    result = planned(request)
    ridge = oracle.Grid(np.array([[0, 0, 51, 0, 0]] * 2, float), HOME["lon"] - 0.01,
                        HOME["lat"] + 0.01, 0.01, 0.02)
    for change, terrain, words in [
        ({"zones": [circle("mast", 700, 30.9, 1)]}, (), "breaks zone mast"),
        ({"flat_terrain_m": None}, [ridge], "above the ground"),
        ({"sample_spacing_m": 4.9}, (), "apart"),
        ({"flights": [flight(goal=(2000, 1.1))]}, (), "misses its goal"),
        ({"flights": [flight(vehicle=FIXED_WING | {"speed_mps": 22})]}, (), "speed_mps"),
    ]:
        stricter = {key: value for key, value in (request | change).items() if value is not None}
        assert words in " ".join(oracle.faults(stricter, result, terrain))
    assert oracle.separation_faults(result["plans"] * 2)


def test_a_summary_gives_length_time_and_height():
    lines = run_plan(job(), "--format", "summary").stdout.decode().splitlines()
    assert lines[0].startswith("Job: succeeded in ")
    assert lines[1].startswith("  uav-1: 2.00 km in 1 min 27 s")  # at 23 m/s
    assert lines[2].endswith("m above the ground")
