"""Committed flights that state their tracking error."""

import time

import pytest

import oracle
from harness import FIXED_WING, MULTIROTOR, circle, eventually, flight, job
from live import (NOON, Events, ago, assert_sound, await_replans, commit, newest, report, state_at,
                  timestamp)

ERROR = {"horizontal_m": 20, "vertical_m": 8, "time_s": 30}
WING = FIXED_WING | {"error": ERROR}
LEVEL = {"min_agl_m": 65, "max_agl_m": 95}


def crossing(after_s, vehicle=FIXED_WING):
    """Northward over the middle of the default flight, so long after that one passes."""
    depart_s = oracle.track.unix_s(NOON) + after_s
    return flight((1000, -1000), (1000, 1000), vehicle, "other", depart_at=timestamp(depart_s))


def test_a_stored_tube_is_kept_clear_in_space_and_time(client):
    [held] = commit(client, flight(vehicle=WING, depart_at=NOON), clearance=LEVEL)
    assert newest(client, held)["plan"]["error"] == ERROR
    for after_s, must_avoid in ((-30, True), (30, True), (45, False)):
        [plan] = client.plan(job(crossing(after_s), clearance=LEVEL))["plans"]
        assert oracle.separation_faults([held, plan]) == []
        assert (plan["length_m"] > 2001) == must_avoid
    beside = flight((0, 110), (2000, 110), vehicle_id="beside", depart_at=NOON)
    assert client.plan(job(beside, clearance=LEVEL))["reason"]["code"] == "conflict"


def test_a_commit_is_refused_when_only_the_tubes_meet(client):
    first = client.plan(job(flight(vehicle=WING, depart_at=NOON)))
    commit(client, crossing(25))
    assert client.post("/v1/flights", {"job_id": first["id"]}).expect(409)["code"] == "conflict"


@pytest.mark.parametrize("zone", [
    circle("beside", 1000, 140, 100),
    circle("above", 1000, 0, 100, floor={"alt_m": 115, "alt_ref": "agl"}),
    circle("soon-after", 1000, 0, 100, active_from="2030-06-01T12:01:10Z"),
], ids=lambda zone: zone["id"])
def test_a_zone_that_meets_only_the_tube_causes_a_replan(client, database, zone):
    asked = flight(vehicle=WING, depart_at=NOON)
    [tube] = commit(client, asked)
    client.add_zones(zone)
    await_replans(database)
    latest = newest(client, tube)
    assert latest["revision"] == 2 and latest["plan"]["error"] == ERROR
    assert_sound(asked, latest["plan"], [zone])


def test_a_profile_holds_through_a_replan_and_a_hold(client):
    asked = flight((0, 0), (4000, 0), {"profile": "ardupilot_plane"}, depart_at=ago(5))
    [plan] = commit(client, asked)
    zone = circle("over-the-goal", 4000, 0, 300)
    with Events(client) as events:
        client.add_zones(zone)
        hold = events.next("no_route")["plan"]
    assert hold["error"] == plan["error"] and plan["error"]["horizontal_m"] > 0
    assert oracle.airspace_faults(hold, 0, [zone]) == []


@pytest.mark.parametrize(("late_s", "north_m", "up_m", "strayed"), [
    (25, 15, 6, False), (-25, -15, -6, False), (40, 0, 0, True), (0, 25, 0, True), (0, 0, 10, True),
])
def test_an_aircraft_strays_when_it_leaves_its_tube(client, late_s, north_m, up_m, strayed):
    [plan] = commit(client, flight((0, 0), (6000, 0), WING, depart_at=ago(60)))
    now_s = time.time()
    state = state_at(plan, now_s - late_s)
    state |= oracle.offset(state, 0, north_m) | {"alt_m": state["alt_m"] + up_m}
    answer = report(client, plan, state | {"measured_at": timestamp(now_s)}).expect(200)
    assert answer["strayed"] == strayed


def test_an_aircraft_that_has_sunk_out_of_its_tube_is_led_back(client):
    rotor = MULTIROTOR | {"error": {"horizontal_m": 5, "vertical_m": 10}}
    [plan] = commit(client, flight((0, 0), (3000, 0), rotor, depart_at=ago(30)), clearance=LEVEL)
    with Events(client) as events:
        report(client, plan, state_at(plan, time.time()) | {"alt_m": 68}).expect(200)
        way = events.next("no_route", "replanned")["plan"]
    heights = [point["alt_m"] for point in way["points"]]
    assert min(heights) > 67 and 75 <= heights[-1] <= 85


def test_a_silent_flight_holds_its_airspace_while_it_may_be_late(client):
    def landing_now(north_m, vehicle):
        return flight((0, north_m), (230, north_m), vehicle, f"at-{north_m}", depart_at=ago(8.5))

    late, prompt = commit(client, landing_now(0, FIXED_WING | {"error": {"time_s": 600}}),
                          landing_now(500, FIXED_WING))
    eventually(lambda: newest(client, prompt)["state"] == "completed")
    assert newest(client, late)["state"] == "active"


def test_f3548_volumes_take_their_buffers_from_the_error(client):
    done = client.plan(job(flight(vehicle=WING | {"error": ERROR | {"time_s": 50}},
                                  depart_at=NOON)))
    first = client.get(f"/v1/jobs/{done['id']}/export?format=f3548").expect(200)["volumes"][0]
    space = first["volume"]
    corners = [{"lat": each["lat"], "lon": each["lng"]}
               for each in space["outline_polygon"]["vertices"]]
    assert oracle.distance_m(corners[0], corners[3]) == pytest.approx(40, abs=0.3)
    height_m = space["altitude_upper"]["value"] - space["altitude_lower"]["value"]
    assert height_m == pytest.approx(16, abs=0.3)
    early_s = oracle.track.unix_s(NOON) - oracle.track.unix_s(first["time_start"]["value"])
    assert early_s == pytest.approx(50, abs=0.01)
