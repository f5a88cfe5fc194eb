"""Diverting a flight, and exporting the plan that it has now."""

import pytest

import oracle
from harness import FIXED_WING, MULTIROTOR, circle, flight, job, stop
from live import (NOON, Events, ago, assert_joins, assert_sound, commit, flown, metres, newest,
                  report)


def divert(client, plan, **stops):
    return client.post(f"/v1/flights/{plan['flight_id']}/divert", stops)


def export(client, plan, form):
    return client.get(f"/v1/flights/{plan['flight_id']}/export?format={form}")


@pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR], ids=["wing", "rotor"])
def test_a_diversion_joins_the_motion_and_outlasts_a_replan(client, vehicle):
    asked = flight((0, 0), (3000, 0), vehicle, via=[stop(60, 0), stop(2500, 0)], depart_at=ago(20))
    old, other = commit(client, asked,
                        flight((0, 900), (3000, 900), vehicle, "other", depart_at=ago(5)))
    stops = {"via": [stop(700, 1500)], "goal": stop(700, 3000)}
    with Events(client) as events:
        diverted = divert(client, old, **stops).expect(200)
        assert events.next()["cause"] == {"kind": "diverted"}
        zone = circle("fire", 700, 2200, 150)
        client.add_zones(zone)
        around = events.next()["plan"]
    assert diverted["revision"] == 2 and not diverted.get("voids_previous")
    assert_joins(old, diverted["plan"], vehicle.get("max_accel_mps2", 0))
    assert_sound(asked | stops, diverted["plan"])
    assert_sound(asked | stops, around, [zone])
    assert oracle.separation_faults([flown([old, diverted["plan"], around]), other]) == []


def test_a_diversion_that_cannot_be_flown_changes_nothing(client):
    client.add_zones(circle("crowd", 0, 2000, 200))
    [plan] = commit(client, flight(depart_at=NOON))
    problem = divert(client, plan, goal=stop(0, 2000)).expect(409)
    assert problem["code"] == "no_route" and "crowd" in problem["detail"]
    assert divert(client, plan).expect(400)["field"] == "goal"
    bad = divert(client, plan, via=[stop(0, 0) | {"lat": 95}], goal=stop(0, 900))
    assert bad.expect(400)["field"] == "via[0].lat"
    assert newest(client, plan)["revision"] == 1
    assert divert(client, plan, goal=stop(0, 900)).expect(200)["voids_previous"]
    client.delete(f"/v1/flights/{plan['flight_id']}").expect(200)
    assert "ended" in divert(client, plan, goal=stop(0, 800)).expect(409)["detail"]


def test_a_flight_exports_its_newest_plan_and_its_job_says_so(client):
    asked = flight((0, 0), (2000, 0), MULTIROTOR, take_off=True, land=True, depart_at=ago(40))
    planned = client.plan(job(asked, commit=True))
    [plan] = planned["plans"]
    of_job = f"/v1/jobs/{planned['id']}/export?format=qgc"
    assert plan["flight_id"] not in client.get(of_job).headers.get("Talweg-Warning", "")
    assert export(client, plan, "qgc").expect(200) == client.get(of_job).expect(200)

    with Events(client) as events:
        report(client, plan, stop(300, 600, speed_mps=0)).expect(200)
        events.next("replanned")
    assert plan["flight_id"] in client.get(of_job).headers["Talweg-Warning"]
    items = export(client, plan, "qgc").expect(200)["mission"]["items"]
    commands = [item["command"] for item in items]
    assert 22 not in commands and commands[-1] == 21
    first = next(item["params"] for item in items if item["command"] == 16)
    assert metres({"lat": first[4], "lon": first[5]}) == pytest.approx((300, 600), abs=1)
    for form in ("geojson", "kml", "csv", "wpl", "f3548"):
        assert export(client, plan, form).status == 200

    with Events(client) as events:
        client.add_zones(circle("crowd", 2000, 0, 200))
        assert events.next("no_route")["contingency"] == "hover"
    held = export(client, plan, "qgc").expect(200)["mission"]["items"]
    assert 21 not in [item["command"] for item in held]


def test_a_flight_that_must_stay_down_has_nothing_to_export(client):
    [plan] = commit(client, flight(depart_at=NOON))
    with Events(client) as events:
        client.add_zones(circle("fire", 0, 0, 200))
        assert events.next()["voids_previous"]
    assert export(client, plan, "geojson").expect(409)["code"] == "no_plan"
