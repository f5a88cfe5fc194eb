"""A check follows a mission to the ground and round its circles, or refuses the command."""

import json

import numpy as np
import pytest

from harness.command import run_plan
from oracle import Grid

WAYPOINT, TURNS, RETURN, LAND, TAKE_OFF, PLACE = 16, 18, 20, 21, 22, 94
CHANGE_ALTITUDE, TAG, JUMP_TO_TAG = 186, 600, 601
ABOVE_HOME = 3
STEP_DEG = 0.0005
METRES_PER_DEGREE_NORTH = 111151


def item(command, lon=0, alt=0, *parameters):
    """At 46°N, with its altitude above home. A longitude of 0 means no position."""
    return [ABOVE_HOME, command, *(list(parameters) + [0] * 4)[:4], 46 if lon else 0, lon, alt]


@pytest.fixture
def check(tmp_path):
    """Checks items over level ground at 200 m, which may have a ridge along 8.03°E."""

    def run(items, *flags, ridge_m=0, vehicle=None, zones=(), home=(46, 8, 200)):
        heights = np.full((41, 121), 200.0)
        heights[:, 80] += ridge_m
        terrain = Grid(heights, 7.99, 46.01, STEP_DEG, STEP_DEG).write(tmp_path / "ground.tif")
        rows = [[0, WAYPOINT, 0, 0, 0, 0, *home], *items]
        (tmp_path / "mission").write_text("QGC WPL 110\n" + "".join(
            "\t".join(map(str, [number, 0, *row, 1])) + "\n" for number, row in enumerate(rows)))
        request = {"kind": "check", "zones": list(zones),
                   "flights": [{"vehicle": {"type": vehicle}} if vehicle else {}]}
        done = run_plan(request, "--mission", tmp_path / "mission", "--terrain", terrain, *flags)
        return json.loads(done.stdout) if done.stdout else done.stderr.decode()

    return run


def zone(lon, north_m=0, top_m=None):
    made = {"id": "z", "circle": {"lat": 46 + north_m / METRES_PER_DEGREE_NORTH, "lon": lon,
                                  "radius_m": 10}}
    return made | ({"ceiling": {"alt_m": top_m, "alt_ref": "agl"}} if top_m else {})


def breaches(job):
    return [(each["kind"], each["after_stop"]) for each in job["breaches"]]


APPROACH = [item(WAYPOINT, 8.01, 120), item(WAYPOINT, 8.02, 120), item(LAND, 8.04)]


def test_a_wing_glides_to_its_landing(check):
    """Half way down, over the ridge, the glide is 60 m above the plain."""
    clear = check(APPROACH, vehicle="fixed_wing", ridge_m=20)
    assert (clear["state"], clear["warnings"]) == ("succeeded", [])
    assert [point["alt_m"] for point in clear["plans"][0]["points"]] == [320, 320, 200]
    assert "little to spare" in check(APPROACH, vehicle="fixed_wing", ridge_m=55)["warnings"][0]

    for struck in (check(APPROACH, vehicle="fixed_wing", ridge_m=70),
                   check(APPROACH, "--vehicle-type", "fixed_wing", ridge_m=70),
                   check([item(TAKE_OFF, 8.01, 120, 15), *APPROACH], ridge_m=70)):
        assert breaches(struck) == [("too_low", 1)]
        assert struck["breaches"][0]["clearance_m"] == pytest.approx(-10, abs=0.1)
        assert "glide" in struck["reason"]["message"]
    assert check(APPROACH, vehicle="multirotor", ridge_m=70)["state"] == "succeeded"


def test_a_glide_keeps_the_other_rules(check):
    assert breaches(check(APPROACH, vehicle="fixed_wing", zones=[zone(8.035, top_m=20)])) == [
        ("zone", 1)]
    low_before = [item(WAYPOINT, 8.01, 10), *APPROACH[1:]]
    assert breaches(check(low_before, vehicle="fixed_wing")) == [("too_low", 0)]
    aimed_underground = [*APPROACH[:2], item(LAND, 8.04, -40)]
    struck, = check(aimed_underground, vehicle="fixed_wing")["breaches"]
    assert struck["from"]["lon"] == pytest.approx(8.035, abs=1e-4)


@pytest.mark.parametrize("descent", [
    [item(PLACE, 8.02)], [item(LAND, 8.02), item(TAKE_OFF, 0, 90)]])
def test_a_descent_on_the_way_is_checked(check, descent):
    items = [item(TAKE_OFF, 0, 90), *descent, item(WAYPOINT, 8.04, 90), item(LAND)]
    passed = check(items)
    assert [point["alt_m"] for point in passed["plans"][0]["points"]].count(200) == 3
    assert {kind for kind, _ in breaches(check(items, zones=[zone(8.02, top_m=20)]))} == {"zone"}
    assert breaches(check(items, ridge_m=70))[0][0] == "too_low"


def test_a_change_of_altitude_is_flown(check):
    items = [item(WAYPOINT, 8.01, 90), item(CHANGE_ALTITUDE, 0, 0, 10, ABOVE_HOME),
             item(WAYPOINT, 8.02, 90)]
    assert check(items)["breaches"][0]["clearance_m"] == pytest.approx(10)


@pytest.mark.parametrize("north_m, expected", [(150, {("zone", 1)}), (195, set()), (0, set())])
def test_a_loiter_is_checked_along_its_circle(check, north_m, expected):
    items = [item(WAYPOINT, 8.01, 90), item(TURNS, 8.02, 90, 2, 0, -150), item(WAYPOINT, 8.04, 90)]
    assert set(breaches(check(items, zones=[zone(8.02, north_m)]))) == expected


def test_a_jump_to_a_tag_adds_its_leg(check):
    items = [item(TAG, 0, 0, 7), item(WAYPOINT, 8.01, 90), item(WAYPOINT, 8.02, 90),
             item(JUMP_TO_TAG, 0, 0, 7, 1)]
    assert [point["lon"] for point in check(items)["plans"][0]["points"]] == [8.01, 8.02] * 2


@pytest.mark.parametrize("command", [30, 34, 176, 179, 185, 191, 192, 208, 224, 5002, 42702, 60000])
def test_any_other_command_that_may_move_the_aircraft_is_refused(check, command):
    assert f"line 4: command {command}" in check([APPROACH[0], item(command, 0, 0, 2), APPROACH[1]])


@pytest.mark.parametrize("items", [
    [item(TAKE_OFF, 0, 40), *APPROACH], [*APPROACH[:2], item(RETURN)]])
def test_a_missing_home_is_named(check, items):
    refusal = check(items, "--home-alt-m", 200, home=(0, 0, 0))
    assert "no home position" in refusal and "line" not in refusal
