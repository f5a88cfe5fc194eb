"""What aircraft report outranks their plans. The state machine has unit tests of its own, so these
check that its decisions reach the database, the other flights and the clients."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import oracle
from harness import MULTIROTOR, circle, eventually, flight, job, stop
from harness.rpc import Stub, enum_word
from live import (NOON, Events, ago, await_replans, commit, flown, newest, report, state_at,
                  timestamp)

BAND = {"min_agl_m": 70, "max_agl_m": 90}


def rotor(name, start, goal, **fields):
    return flight(start, goal, MULTIROTOR, name, **fields)


def on_plan(plan, **fields):
    now_s = time.time()
    return state_at(plan, now_s) | {"measured_at": timestamp(now_s)} | fields


def hovering(east_m, north_m, **fields):
    return stop(east_m, north_m, speed_mps=0, **fields)


def is_taken(client, east_m, north_m):
    """Whether a flight that starts at this place now is refused for another in its way."""
    asked = rotor("probe", (east_m, north_m), (east_m, north_m + 1), depart_at=ago(-2))
    return client.plan(job(asked))["state"] == "no_route"


def test_an_early_aircraft_moves_the_flight_whose_path_it_is_on(client, database):
    early, other = commit(client, rotor("early", (0, 0), (2000, 0), depart_at=NOON, take_off=True),
                          rotor("other", (800, -300), (800, 600), depart_at=ago(0)))
    with Events(client) as events:
        receipt = report(client, early, hovering(800, 0)).expect(200)
        alerts = [events.next("proximity") for _ in range(2)]
        moved = next(event for event in events
                     if event["flight_id"] == other["flight_id"] and "plan" in event)
    assert (receipt["state"], receipt["conformance"], receipt["strayed"]) == (
        "active", "off_plan", True)
    assert {alert["vehicle_id"] for alert in alerts} == {"early", "other"}
    assert moved["cause"] == {"kind": "traffic"}
    await_replans(database)
    assert newest(client, early)["voids_previous"]


def test_a_cancelled_aircraft_holds_airspace_until_it_is_released(client):
    [plan] = commit(client, rotor("uav", (0, 0), (2000, 0), depart_at=ago(5)))
    path = f"/v1/flights/{plan['flight_id']}"
    report(client, plan, hovering(100, 300)).expect(200)
    assert client.delete(path).expect(200)["conformance"] == "unplanned"
    assert is_taken(client, 100, 300) and not is_taken(client, 1500, 0)
    [listed] = client.list("/v1/telemetry", "aircraft")
    assert listed["state"] == "cancelled" and listed["likely_track"]["duration_s"] >= 30
    client.delete(path, release="true").expect(200)
    assert not is_taken(client, 100, 300)

    assert report(client, plan, hovering(100, 300)).expect(200)["state"] == "cancelled"
    assert is_taken(client, 100, 300)
    # The same vehicle's next flight takes over from it.
    [onward] = commit(client, rotor("uav", (100, 300), (100, 900)))
    assert client.list("/v1/telemetry", "aircraft") == []
    assert newest(client, onward)["revision"] == 1


def test_a_lost_link_is_alerted_and_only_silence_ends_a_hover(start_daemon):
    client = start_daemon("--lost-link-s", 1, "--silence-s", 4).client
    [plan] = commit(client, rotor("uav", (0, 0), (10, 0), land=True, depart_at=ago(26)))
    with Events(client) as events:
        while time.time() < oracle.Track(plan).depart_s + plan["duration_s"]:
            heard_s = time.time()
            assert report(client, plan, hovering(10, 0, alt_m=60)).expect(200)["state"] == "active"
            time.sleep(0.3)
        assert "not reported" in events.next("lost_link")["reason"]["message"]
        events.next("completed")
    assert time.time() > heard_s + 3.9


def test_a_landing_ends_the_flight_wherever_it_is(client):
    home, away = commit(client, *(rotor(name, (0, north), (100, north), land=True, depart_at=ago(5))
                                  for name, north in (("home", 0), ("away", 900))))
    down = hovering(100, 0, alt_m=2, status="landed")
    assert report(client, home, down).expect(200)["state"] == "completed"
    assert report(client, away, down | stop(0, 700, alt_m=0)).expect(200)["state"] == "cancelled"


def test_both_plans_are_protected_until_the_new_one_is_named(client):
    [old] = commit(client, rotor("uav", (0, 0), (3000, 0), depart_at=ago(10)), clearance=BAND)
    report(client, old, on_plan(old, revision=1)).expect(200)
    client.post(f"/v1/flights/{old['flight_id']}/divert", {"goal": stop(300, 3000)}).expect(200)
    later_s = time.time() + 100
    there = state_at(old, later_s)
    across = {"vehicle": MULTIROTOR | {"id": "across"}, "start": there, "goal": stop(1400, -900),
              "depart_at": timestamp(later_s)}
    del there["speed_mps"]
    assert client.plan(job(across))["reason"]["code"] == "conflict"
    # A revision that the service does not have, as after a failover, shows nothing.
    report(client, old, on_plan(old, revision=3)).expect(200)
    report(client, old, on_plan(old, revision=2)).expect(200)
    assert client.plan(job(across))["state"] == "succeeded"


def test_the_flight_behind_one_that_returns_is_moved_at_once(client):
    depart = {"depart_at": ago(30)}
    ahead, behind = commit(client, rotor("ahead", (0, 0), (3000, 0), **depart),
                           rotor("behind", (-300, 0), (2700, 0), **depart))
    with Events(client) as events:
        report(client, ahead, on_plan(ahead, status="returning")).expect(200)
        assert "returning" in events.next("nonconforming")["reason"]["message"]
        moved = events.next("replanned", "no_route")
    assert moved["flight_id"] == behind["flight_id"]
    [listed] = client.list("/v1/telemetry", "aircraft")
    assert oracle.distance_m(listed["likely_track"]["points"][-1], stop(0, 0)) < 5
    assert oracle.separation_faults([flown([behind, moved["plan"]]), listed["likely_track"]]) == []


def test_flights_on_the_ground_give_way_to_a_late_arrival(client, database):
    [inbound] = commit(client, rotor("inbound", (-600, 0), (0, 0), land=True, depart_at=ago(15)))
    arrival_s = oracle.Track(inbound).depart_s + inbound["duration_s"]
    waiting = commit(client, *(rotor(f"out{i}", (0, 0), (800, 200 * i), take_off=True,
                                     depart_at=timestamp(arrival_s), max_delay_s=3600)
                               for i in range(6)))
    report(client, inbound, stop(-570, 0, heading_deg=90, speed_mps=12)).expect(200)
    eventually(lambda: newest(client, inbound)["revision"] == 2)
    await_replans(database)
    flights = [newest(client, plan) for plan in (inbound, *waiting)]
    assert flights[0]["plan"]["duration_s"] < 80
    assert any(made.get("voids_previous") for made in flights[1:])
    assert oracle.separation_faults([made["plan"] for made in flights]) == []


def test_an_aircraft_that_has_not_lifted_off_gets_no_plan_from_the_air(client, database):
    [stray] = commit(client, rotor("stray", (0, 500), (2000, 500), depart_at=NOON))
    [held] = commit(client, rotor("held", (0, 0), (2000, 0), take_off=True, depart_at=ago(0)))
    pad = {key: held["points"][0][key] for key in ("lat", "lon", "alt_m")}
    pad |= {"alt_ref": "amsl", "speed_mps": 0}
    report(client, held, pad | {"status": "on_ground"}).expect(200)
    report(client, stray, pad | {"alt_m": pad["alt_m"] + 25, "status": "airborne"}).expect(200)
    eventually(lambda: newest(client, held)["revision"] > 1)
    await_replans(database)
    made = newest(client, held)
    assert made["voids_previous"]
    assert "plan" not in made or made["plan"]["points"][0]["alt_m"] < pad["alt_m"] + 1


def test_a_jump_moves_no_flight_of_another_owner(owners, database):
    jumper, victim, _ = owners()
    [own] = commit(jumper, rotor("jumper", (0, 0), (3000, 0), depart_at=ago(5)))
    [other] = commit(victim, rotor("victim", (0, 1500), (3000, 1500), depart_at=ago(5)))
    report(jumper, own, on_plan(own)).expect(200)
    assert report(jumper, own, hovering(0, 90000)).expect(200)["ignored"]
    assert report(jumper, own, hovering(300, 1500)).expect(200)["doubted"]
    eventually(lambda: newest(jumper, own)["revision"] > 1)
    await_replans(database)
    assert newest(victim, other)["revision"] == 1
    assert victim.list("/v1/telemetry", "aircraft") == []
    assert report(victim, own, hovering(300, 1500)).status == 404


@pytest.mark.tsan
def test_a_batch_is_answered_report_by_report_on_any_replica(start_daemon):
    first, second = start_daemon(), start_daemon()
    plans = commit(first.client, *(rotor(f"v{i}", (0, 300 * i), (3000, 300 * i), depart_at=ago(10))
                                   for i in range(3)))

    def batch():
        return {"reports": [{"id": plan["flight_id"], "telemetry": on_plan(plan)}
                            for plan in plans]}

    mixed = batch()
    mixed["reports"][1]["telemetry"]["lat"] = 95
    mixed["reports"][2]["id"] = "nothing"
    results = first.client.post("/v1/telemetry", mixed).expect(200)["results"]
    assert results[0]["receipt"]["conformance"] == "on_plan"
    assert [(each["refusal"]["code"], each["refusal"].get("field")) for each in results[1:]] == [
        ("invalid_argument", "lat"), ("not_found", None)]
    eventually(lambda: "telemetry" in newest(second.client, plans[0]))

    with Stub(first.grpc_address) as stub:
        def states():
            results = stub.ReportTelemetryBatch(batch()).results
            return [enum_word(each.receipt, "state") for each in results]

        assert states() == ["active"] * 3
        second.client.delete(f"/v1/flights/{plans[1]['flight_id']}").expect(200)
        eventually(lambda: states() == ["active", "cancelled", "active"])


def test_commits_warn_of_a_double_booking_and_a_past_departure(client):
    def warnings(north_m, depart_at):
        asked = rotor("HB-1", (0, north_m), (2000, north_m), depart_at=depart_at)
        planned = client.plan(job(asked))
        return client.post("/v1/flights", {"job_id": planned["id"]}).expect(201).get("warnings", [])

    assert warnings(0, NOON) == []
    assert "already booked" in warnings(5000, NOON)[0]
    [late] = warnings(0, ago(20))
    assert "after its departure" in late


@pytest.mark.tsan
def test_twenty_commits_at_once_from_one_pad_all_succeed(start_daemon):
    client = start_daemon("--workers", 20).client
    asked = [rotor(f"v{i}", (0, 0), (800, 100 * i), take_off=True, depart_at=NOON, max_delay_s=3600)
             for i in range(20)]
    with ThreadPoolExecutor(20) as threads:
        plans = list(threads.map(lambda each: commit(client, each)[0], asked))
    assert oracle.separation_faults(plans) == []


def test_an_airborne_flight_is_replanned_before_those_of_tomorrow(start_daemon):
    client = start_daemon("--replan-workers", 0).client
    commit(client, *(rotor(f"v{i}", (0, 150 * i), (3000, 150 * i), depart_at=NOON)
                     for i in range(4)))
    far, near = commit(client, rotor("far", (-2000, 0), (3000, 0), depart_at=ago(5)),
                       rotor("near", (800, 300), (3000, 300), depart_at=ago(5)))
    client.add_zones(circle("fire", 1500, 200, 400))
    with Events(client) as events:
        start_daemon("--replan-workers", 1)
        order = [events.next()["flight_id"] for _ in range(2)]
    assert order == [near["flight_id"], far["flight_id"]]


def test_a_worker_that_has_lost_its_lease_stores_nothing(start_daemon, database):
    client = start_daemon().client
    [plan] = commit(client, flight(depart_at=NOON))
    with database.locking("commitments"):
        client.add_zones(circle("fire", 1000, 0, 200))
        eventually(lambda: database.value("SELECT count(*) FROM replans WHERE holder IS NOT NULL"))
        database.query("UPDATE replans SET holder = -1, lease_until = now() + interval '2 s'")
        taken_s = time.time()
    with Events(client, after=0) as events:
        events.next("replanned")
    assert time.time() > taken_s + 1.5
    assert newest(client, plan)["revision"] == 2
