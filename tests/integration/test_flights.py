"""Committing, listing, displacing and ending flights."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import oracle
from harness import MULTIROTOR, circle, eventually, flight, job
from live import NOON, Events, ago, assert_joins, commit, flown

BAND = {"min_agl_m": 70, "max_agl_m": 90}
EASTBOUND = flight((0, 0), (3000, 0), depart_at=NOON)
WESTBOUND = flight((3000, 0), (0, 0), vehicle_id="uav-2", depart_at=NOON)


def commit_job(client, planned):
    return client.post("/v1/flights", {"job_id": planned["id"]})


def test_a_flight_is_committed_listed_and_cancelled(client):
    planned = client.plan(job(EASTBOUND))
    with Events(client) as events:
        [made] = commit_job(client, planned).expect(201)["flights"]
        path = f"/v1/flights/{made['id']}"
        assert (made["state"], made["revision"]) == ("scheduled", 1)
        assert made["plan"] == planned["plans"][0] | {"flight_id": made["id"]}
        assert client.get(path).expect(200)["plan"] == made["plan"]
        assert "already" in commit_job(client, planned).expect(409)["detail"]
        assert [f["id"] for f in client.list("/v1/flights", "flights", job_id=planned["id"])] == [
            made["id"]]

        assert client.delete(path).expect(200)["state"] == "cancelled"
        assert client.delete(path).expect(200)["state"] == "cancelled"
        assert client.list("/v1/flights", "flights", live="true") == []
        [again] = commit(client, EASTBOUND)
        assert again["points"] == made["plan"]["points"]
        assert [events.next()["type"] for _ in range(3)] == ["committed", "cancelled", "committed"]


def test_flights_are_listed_in_pages(client):
    plans = commit(client, *(flight((0, 300 * i), (900, 300 * i), vehicle_id=f"v{i}",
                                    depart_at=NOON) for i in range(5)))
    listed = client.list("/v1/flights", "flights", limit=2)
    assert [made["id"] for made in listed] == [plan["flight_id"] for plan in plans]


def test_what_cannot_be_committed_is_refused(client):
    assert client.post("/v1/flights", {}).expect(400)["field"] == "job_id"
    client.post("/v1/flights", {"job_id": "nothing"}).expect(404)
    client.get("/v1/flights/nothing").expect(404)
    over = client.plan(job(flight(depart_at=ago(3600))))
    assert "ended" in commit_job(client, over).expect(409)["detail"]
    checked = client.plan(job(EASTBOUND, kind="check"))
    assert "check" in commit_job(client, checked).expect(400)["detail"]

    outdated = client.plan(job(EASTBOUND))
    client.add_zones(circle("fire", 1500, 0, 200))
    assert "fire" in commit_job(client, outdated).expect(409)["detail"]
    assert client.list("/v1/flights", "flights") == []


def test_jobs_keep_clear_of_committed_flights(client):
    stale = client.plan(job(WESTBOUND, clearance=BAND))
    [first] = commit(client, EASTBOUND, clearance=BAND, separation={"horizontal_m": 250})
    problem = commit_job(client, stale).expect(409)
    assert problem["code"] == "conflict" and first["flight_id"] in problem["detail"]

    [second] = commit(client, WESTBOUND, clearance=BAND)
    assert oracle.separation_faults([first, second], {"horizontal_m": 250}) == []
    same_pad = client.plan(job(EASTBOUND | {"vehicle": MULTIROTOR | {"id": "late"}}))
    assert same_pad["reason"]["code"] == "conflict"
    assert "late" in same_pad["reason"]["message"] and "uav-1" in same_pad["reason"]["message"]


def test_a_flight_ends_on_arrival(client):
    with Events(client) as events:
        [plan] = commit(client, flight((0, 0), (230, 0), depart_at=ago(8)))
        assert events.next("completed")["flight_id"] == plan["flight_id"]
    assert client.get(f"/v1/flights/{plan['flight_id']}").expect(200)["state"] == "completed"


@pytest.mark.tsan
def test_a_higher_priority_displaces_a_flight_in_the_air(client):
    depart = {"depart_at": ago(5)}
    [low] = commit(client, EASTBOUND | depart, clearance=BAND)
    with Events(client) as events:
        [high] = commit(client, WESTBOUND | depart | {"priority": 1}, clearance=BAND)
        moved = events.next("replanned")
    assert high["length_m"] == pytest.approx(3000, abs=1)
    assert moved["flight_id"] == low["flight_id"]
    assert moved["cause"] == {"kind": "displaced", "id": high["flight_id"]}
    assert_joins(low, moved["plan"])
    assert oracle.separation_faults([flown([low, moved["plan"]]), high]) == []


def test_a_displaced_flight_waits_or_stays_on_the_ground(client):
    patient, hurried = commit(client, EASTBOUND | {"max_delay_s": 60},
                              flight((0, 900), (3000, 900), vehicle_id="b", depart_at=NOON))
    with Events(client) as events:
        commit(client, EASTBOUND | {"priority": 5},
               flight((0, 900), (3000, 900), vehicle_id="c", depart_at=NOON, priority=5))
        delayed, grounded = events.next("replanned"), events.next("no_route")
    assert delayed["flight_id"] == patient["flight_id"]
    assert 0 < oracle.Track(delayed["plan"]).depart_s - oracle.Track(patient).depart_s < 10
    assert grounded["flight_id"] == hurried["flight_id"] and "plan" not in grounded
    assert (grounded["contingency"], grounded["reason"]["code"]) == ("stay_on_ground", "conflict")


def test_a_flight_that_cannot_give_way_is_not_displaced(start_daemon):
    client = start_daemon("--replan-lead-s", 60).client
    depart = {"depart_at": ago(20)}
    urgent = client.plan(job(WESTBOUND | depart | {"priority": 9}, clearance=BAND))
    [low] = commit(client, EASTBOUND | depart, clearance=BAND)
    assert "cannot give way" in commit_job(client, urgent).expect(409)["detail"]
    [around] = commit(client, WESTBOUND | depart | {"priority": 9}, clearance=BAND)
    assert oracle.separation_faults([low, around]) == []
    assert client.get(f"/v1/flights/{low['flight_id']}").expect(200)["revision"] == 1


def across_the_centre(index, count, **fields):
    east, north = (500 * f(2 * np.pi * index / count) for f in (np.cos, np.sin))
    depart_at = f"2030-06-01T12:00:{index % 5 * 12:02}Z"
    return flight((east, north), (-east, -north), MULTIROTOR, f"v{index}", depart_at=depart_at,
                  **fields)


@pytest.mark.tsan
def test_fifty_racing_commits_never_lose_separation(start_daemon):
    clients = [start_daemon().client for _ in range(2)]
    jobs = [clients[0].plan(job(across_the_centre(i, 50))) for i in range(50)]
    assert oracle.separation_faults([planned["plans"][0] for planned in jobs[::5]])
    with ThreadPoolExecutor(50) as threads:
        answers = list(threads.map(lambda i: commit_job(clients[i % 2], jobs[i]), range(50)))
    assert {answer.status for answer in answers} == {201, 409}
    winners = clients[1].list("/v1/flights", "flights")
    assert len(winners) == sum(answer.status == 201 for answer in answers) > 1
    assert oracle.separation_faults([made["plan"] for made in winners]) == []


@pytest.mark.tsan
def test_racing_jobs_of_mixed_priority_never_lose_separation(start_daemon, database):
    clients = [start_daemon().client for _ in range(2)]
    requests = [job(across_the_centre(i, 16, priority=i % 3, max_delay_s=300), commit=True)
                for i in range(16)]
    with ThreadPoolExecutor(16) as threads:
        jobs = list(threads.map(lambda i: clients[i % 2].plan(requests[i]), range(16)))
    committed = [planned for planned in jobs if planned["state"] == "succeeded"]
    eventually(lambda: not database.value("SELECT count(*) FROM replans"))
    flights = clients[0].list("/v1/flights", "flights")
    assert len(flights) == len(committed) > 8
    assert oracle.separation_faults([made["plan"] for made in flights]) == []
