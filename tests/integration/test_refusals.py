"""A refusal names the barrier, and changes that really give a route. And passing bays."""

import copy
from datetime import datetime

import numpy as np
import pytest

import oracle
from harness import FIXED_WING, HOME, MULTIROTOR, circle, flight, job, stop
from harness.command import planned

BAND = {"min_agl_m": 30, "max_agl_m": 120, "zone_m": 10}
NOON = "2030-06-01T12:00:00Z"


def polygon(zone_id, *rings, **fields):
    rings = [{"points": [oracle.offset(HOME, *corner) for corner in ring]} for ring in rings]
    return {"id": zone_id, "polygon": {"rings": rings}} | fields


def square(east_m, half_m):
    return [(east_m + x * half_m, y * half_m) for x, y in [(-1, -1), (1, -1), (1, 1), (-1, 1)]]


def ring_round_the_goal(zone_id="ring", inner_m=300, **fields):
    return polygon(zone_id, square(2000, inner_m + 100), square(2000, inner_m), **fields)


def eastward(vehicle=MULTIROTOR, **fields):
    return job(flight(stop(0, 0), stop(2000, 0), vehicle, depart_at=NOON), clearance=BAND, **fields)


def changed(request, remedy):
    request = copy.deepcopy(request)
    own = request["flights"][-1]
    stops = [own["start"], *own.get("via", []), own["goal"]]
    if "max_agl_m" in remedy:
        request["clearance"]["max_agl_m"] = remedy["max_agl_m"]
    if "depart_at" in remedy:
        own["depart_at"] = remedy["depart_at"]
    request["permits"] = remedy["permits"]
    for place in remedy["places"]:
        stops[place["stop"]] |= {key: place[key] for key in ("lat", "lon", "alt_m")}
        stops[place["stop"]]["alt_ref"] = "amsl"
    for index in remedy["free_headings"]:
        del stops[index]["heading_deg"]
    return request


def refusal(request, code, *flags):
    """The reason, once each of its remedies has been seen to work."""
    reason = planned(request, *flags)["reason"]
    assert reason["code"] == code
    for remedy in reason["remedies"]:
        assert remedy["message"] in reason["message"]
        assert planned(changed(request, remedy), *flags)["state"] == "succeeded", remedy
    return reason


def offered(reason, field):
    return [remedy[field] for remedy in reason["remedies"] if remedy.get(field)]


def seconds_after_noon(text):
    return (datetime.fromisoformat(text) - datetime.fromisoformat(NOON)).total_seconds()


@pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR], ids=["wing", "rotor"])
def test_a_wall_is_named_with_a_ceiling_a_permit_and_a_later_time(vehicle):
    ring = ring_round_the_goal(ceiling={"alt_m": 122, "alt_ref": "agl"},
                               active_until="2030-06-01T14:00:00Z")
    reason = refusal(eastward(vehicle, zones=[circle("aside", 800, 0, 150), ring]), "unreachable")
    assert reason["barrier"]["zone_id"] == "ring"
    assert oracle.distance_m(reason["barrier"], oracle.offset(HOME, 1590, 0)) < 20
    assert offered(reason, "max_agl_m") == [135]
    assert offered(reason, "permits") == [["ring"]]
    assert 6900 < seconds_after_noon(*offered(reason, "depart_at")) < 7160


def test_two_walls_need_two_permits():
    zones = [ring_round_the_goal("inner"), ring_round_the_goal("outer", 600),
             circle("aside", 600, 0, 100)]
    (permits,) = offered(refusal(eastward(zones=zones), "unreachable"), "permits")
    assert sorted(permits) == ["inner", "outer"]


def test_a_fence_is_named_but_no_permit_is_offered():
    dumbbell = [(-200, -200), (200, -200), (200, -5), (1800, -5), (1800, -200), (2200, -200),
                (2200, 200), (1800, 200), (1800, 5), (200, 5), (200, 200), (-200, 200)]
    reason = refusal(eastward(zones=[polygon("fence", dumbbell, keep_in=True)]), "unreachable")
    assert reason["barrier"]["zone_id"] == "fence" and reason["remedies"] == []


@pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR], ids=["wing", "rotor"])
def test_a_blocked_stop_is_given_the_nearest_free_place(vehicle):
    reason = refusal(eastward(vehicle, zones=[circle("z", 2100, 0, 300)]), "goal_blocked")
    ((place,),) = offered(reason, "places")
    assert place["stop"] == 1 and oracle.distance_m(place, oracle.offset(HOME, 1790, 0)) < 5


def test_a_heading_into_a_wall_is_to_be_left_out():
    request = eastward(FIXED_WING, zones=[polygon("wall", square(-540, 500))])
    request["flights"][0]["start"]["heading_deg"] = 270
    assert offered(refusal(request, "unreachable"), "free_headings") == [[0]]


def test_a_cliff_is_named_with_the_ceiling_that_clears_it(tmp_path):
    step_deg, size, rows = 0.0005, 120, 24
    heights = np.zeros((rows, size))
    heights[:, size // 2:] = 130
    west = oracle.offset(HOME, 1000, 0)["lon"] - size / 2 * step_deg
    tile = tmp_path / "cliff.asc"
    np.savetxt(tile, heights, "%d", comments="", header=(
        f"ncols {size}\nnrows {rows}\nxllcorner {west}\n"
        f"yllcorner {HOME['lat'] - rows / 2 * step_deg}\ncellsize {step_deg}"))
    wing = FIXED_WING | {"max_climb_deg": 3, "turn_radius_m": 300}
    request = eastward(wing)
    request["clearance"] = BAND | {"min_agl_m": 70, "max_agl_m": 100}
    del request["flat_terrain_m"]
    reason = refusal(request, "unreachable", "--terrain", tile, "--crs", "EPSG:4326")
    assert "zone_id" not in reason["barrier"]
    assert abs(reason["barrier"]["lon"] - oracle.offset(HOME, 1000, 0)["lon"]) < 0.015
    assert 100 < offered(reason, "max_agl_m")[0] <= 205


def corridor(*flights, bay=True):
    outline = [(-50, -30), (1050, -30), (1050, 30)]
    outline += [(560, 30), (560, 250), (440, 250), (440, 30)] * bay + [(-50, 30)]
    return job(*flights, clearance=BAND | {"max_agl_m": 50},
               zones=[polygon("fence", outline, keep_in=True)])


def head_on(first_at=NOON, priority=0):
    west, east = stop(0, 0) | {"alt_m": 40}, stop(1000, 0) | {"alt_m": 40}
    return (flight(west, east, MULTIROTOR, "a", depart_at=first_at, priority=priority),
            flight(east, west, MULTIROTOR, "b", depart_at=NOON))


@pytest.mark.parametrize("flights", [head_on(), head_on("2030-06-01T12:00:40Z", priority=1)],
                         ids=["both_give_way", "one_has_priority"])
def test_one_waits_in_a_passing_bay(flights):
    request = corridor(*flights)
    answer = planned(request)
    assert oracle.faults(request, answer) == []
    straight_m, aside_m = sorted(plan["length_m"] for plan in answer["plans"])
    assert straight_m < 1005 and aside_m < 1250


def test_with_no_bay_one_is_told_when_to_leave():
    reason = refusal(corridor(*head_on(priority=1), bay=False), "conflict")
    assert 1000 / MULTIROTOR["speed_mps"] < seconds_after_noon(*offered(reason, "depart_at")) < 120
