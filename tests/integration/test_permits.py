"""Permits open zones for one job and its flights, and nothing else."""

import json
from pathlib import Path

import pytest

import oracle
from harness import HOME, MULTIROTOR, Daemon, circle, flight, job, stop
from live import NOON, Events, ago, await_replans, commit
from test_access import Credentials, signed_in

CONTROL_ZONE = circle("town-ctr", 0, 0, 900, category="D CTR")
STADIUM = circle("stadium", 1400, 0, 150, category="P")
UNUSED = circle("other-ctr", 0, 1500, 300, category="CTR")


def outcome(client, **fields):
    answer = client.plan(job(**fields))
    return answer.get("reason", {}).get("code", answer["state"])


@pytest.mark.parametrize("permit", ["town-ctr", "D CTR", "ctr"])
def test_a_permit_opens_its_zones_alone_and_the_plan_names_those_it_enters(client, permit):
    client.add_zones(CONTROL_ZONE, STADIUM, UNUSED)
    request = job(permits=[permit])
    answer = client.plan(request)
    assert oracle.faults(request, answer, zones=[STADIUM]) == []
    assert answer["plans"][0]["permitted_zones"] == ["town-ctr"]
    assert client.get(f"/v1/jobs/{answer['id']}/export", format="wpl").status == 200
    for others in [], ["town"], ["CT"], ["stadium", "other-ctr"]:
        assert outcome(client, permits=others) == "start_blocked"


def test_a_permitted_zone_that_is_flown_over_or_inactive_is_not_named(client):
    low = circle("low", 1000, 0, 300, category="R", ceiling={"alt_m": 20, "alt_ref": "agl"})
    later = circle("later", 1000, 0, 300, category="R", active_from="2040-01-01T00:00:00Z")
    for kind in "route", "check":
        answer = client.plan(job(kind=kind, zones=[low, later, CONTROL_ZONE], permits=["R", "D"]))
        assert answer["plans"][0]["permitted_zones"] == ["town-ctr"]


def test_no_permit_opens_a_fence_or_an_operational_intent(client):
    fence = circle("fence", 0, 0, 500, keep_in=True)
    assert outcome(client, zones=[fence], permits=["fence"]) == "goal_blocked"

    outline = {"center": {"lat": HOME["lat"], "lng": HOME["lon"]},
               "radius": {"value": 300, "units": "M"}}
    details = {"details": {"volumes": [{"volume": {"outline_circle": outline}}]}}
    for kind, expected in ("operational_intent", "start_blocked"), ("constraint", "succeeded"):
        [zone] = client.post("/v1/zones", {kind: details}, name="utm").expect(201)["zones"]
        assert outcome(client, permits=[zone["id"], zone["category"]]) == expected


def test_a_replan_keeps_the_permit(daemon, client):
    client.add_zones(CONTROL_ZONE)
    [plan] = commit(client, flight(vehicle=MULTIROTOR, depart_at=NOON), permits=["CTR"])
    with Events(client) as events:
        client.add_zones(circle("new-ctr", 500, 0, 100, category="CTR"))
        await_replans(daemon.database)
        assert client.get(f"/v1/flights/{plan['flight_id']}").json["revision"] == 1
        client.add_zones(STADIUM)
        event = events.next("replanned", "no_route")
    assert event["type"] == "replanned" and "town-ctr" in event["plan"]["permitted_zones"]
    assert oracle.airspace_faults(event["plan"], 0, [STADIUM], plan["rules"]) == []
    assert oracle.distance_m(event["plan"]["points"][0], stop(0, 0)) < 1


def test_a_contingency_keeps_the_permit(client):
    client.add_zones(CONTROL_ZONE)
    commit(client, flight(vehicle=MULTIROTOR, depart_at=ago(10)), permits=["CTR"])
    with Events(client) as events:
        client.add_zones(circle("closed", 2000, 0, 1000))
        assert events.next("no_route")["plan"]["permitted_zones"] == ["town-ctr"]


def test_permits_need_their_own_scope(postgres, tmp_path):
    credentials = Credentials(tmp_path)
    key = credentials.key("clinic", "--scopes", "read,plan,permit")
    with Daemon(*credentials.flags, database=postgres.database()) as daemon:
        request = job(zones=[CONTROL_ZONE], permits=["CTR"])
        without = signed_in(daemon, credentials.token(["read", "plan", "airspace"]))
        problem = without.post("/v1/jobs", request).expect(403)
        assert (problem["code"], problem["field"]) == ("missing_scope", "permits")
        for credential in key, credentials.token(["read", "plan", "permit"]):
            assert signed_in(daemon, credential).plan(request)["state"] == "succeeded"


def test_bad_permits_are_refused_by_name(shared_daemon):
    for permits, field in (["a", ""], "permits[1]"), (["a"] * 1001, "permits"):
        problem = shared_daemon.client.post("/v1/jobs", job(permits=permits)).expect(400, 413)
        assert problem["field"] == field


@pytest.mark.parametrize("example", ["fleet", "search", "rendezvous", "simulate_mpc"])
def test_permits_hold_in_every_kind_of_job(client, example):
    request = json.loads((Path(__file__).parents[1] / "examples" / f"{example}.json").read_text())
    start = request["flights"][0]["start"]
    everywhere = {"id": "wide", "circle": {"lat": start["lat"], "lon": start["lon"],
                                           "radius_m": 50_000}}
    client.add_zones(everywhere)
    assert client.plan(request)["state"] == "no_route"
    plans = client.plan(request | {"permits": ["wide"]})["plans"]
    assert plans and all(plan["permitted_zones"] == ["wide"] for plan in plans)
