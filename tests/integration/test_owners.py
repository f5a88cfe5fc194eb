"""One owner cannot take the workers or the sky from another, nor locate another's aircraft."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import oracle
from harness import MULTIROTOR, circle, eventually, flight, job, stop
from live import NOON, commit, metres


def endless_job():
    """A random tree that looks for a way into a closed ring."""
    def ring(radius_m):
        return {"points": [{key: stop(radius_m * np.cos(turn), radius_m * np.sin(turn))[key]
                            for key in ("lat", "lon")} for turn in np.arange(16) * np.pi / 8]}
    return job(flight((-6000, 0), (0, 0)), planner="rrt", time_limit_ms=600000,
               zones=[{"polygon": {"rings": [ring(900), ring(700)]}}])


def running(client):
    return len(client.list("/v1/jobs", "jobs", state="running"))


def lane(north_m, **fields):
    return flight((0, north_m), (2000, north_m), vehicle_id=f"v{north_m}", depart_at=NOON, **fields)


@pytest.mark.tsan
def test_a_lone_owner_has_every_worker_and_others_still_get_their_share(owners):
    greedy, second, third = owners("--workers", 2, "--shutdown-s", 0)
    for _ in range(4):
        greedy.submit(endless_job())
    eventually(lambda: running(greedy) == 2)
    for _ in range(3):
        second.submit(endless_job())
    eventually(lambda: running(second) == 1)
    for _ in range(3):
        assert third.plan(job())["state"] == "succeeded"
    assert (running(greedy), running(second)) == (2, 1)
    assert max(each["attempts"] for each in greedy.list("/v1/jobs", "jobs")) == 1


@pytest.mark.tsan
def test_the_workers_of_one_owner_can_be_capped(owners):
    greedy, other, _ = owners("--workers", 3, "--max-owner-workers", 1, "--shutdown-s", 0)
    first, second = greedy.submit(endless_job()), greedy.submit(job())
    eventually(lambda: running(greedy))
    assert other.plan(job())["state"] == "succeeded"
    assert greedy.get(f"/v1/jobs/{second}").json["state"] == "queued"
    greedy.delete(f"/v1/jobs/{first}").expect(200)
    assert greedy.finished(second)["state"] == "succeeded"


def test_wide_minima_bind_their_owner_in_full_and_others_up_to_the_limit(owners):
    wide, other, _ = owners("--max-imposed-horizontal-m", 400)
    minima = {"horizontal_m": 5000, "vertical_m": 2000}
    committed = wide.plan(job(lane(0), separation=minima, commit=True))
    [held], warning = committed["plans"], committed["warnings"][-1]
    assert "400 m or 150 m" in warning
    assert wide.plan(job(lane(1000)))["reason"]["code"] == "conflict"
    assert other.plan(job(lane(380)))["reason"]["code"] == "conflict"
    [beside] = commit(other, lane(420))

    # Nor does the neighbour, who is inside the wide minima, cost their owner a replan.
    wide.add_zones(circle("fire", 1000, 40, 60))
    path = f"/v1/flights/{held['flight_id']}"
    eventually(lambda: wide.get(path).json["revision"] == 2)
    replanned = wide.get(path).json
    assert replanned["state"] == "scheduled"
    assert oracle.separation_faults([replanned["plan"], beside],
                                    {"horizontal_m": 400, "vertical_m": 150}) == []


def test_racing_commits_cannot_pass_the_limit_on_flights(owners):
    client, other, _ = owners("--max-owner-flights", 3)
    # They lie far apart, so that no lock on the airspace puts them in a row.
    jobs = [client.plan(job(lane(30000 * i)))["id"] for i in range(8)]
    with ThreadPoolExecutor(8) as threads:
        answers = list(threads.map(lambda each: client.post("/v1/flights", {"job_id": each}), jobs))
    assert sorted(answer.status for answer in answers) == [201] * 3 + [409] * 5
    assert {answer.json["code"] for answer in answers if answer.status == 409} == {"owner_limit"}
    refused = client.plan(job(lane(-5000), commit=True))
    assert refused["state"] == "no_route" and "--max-owner-flights" in refused["reason"]["message"]
    commit(other, lane(-9000))
    client.delete(f"/v1/flights/{client.list('/v1/flights', 'flights')[0]['id']}").expect(200)
    commit(client, lane(-5000))


def test_the_airspace_that_an_owner_holds_is_area_times_time(owners):
    each_km2h = np.pi * 0.3**2 * 2000 / 23 / 3600
    client, other, _ = owners("--max-owner-airspace-km2h", 2.5 * each_km2h)
    minima = {"separation": {"horizontal_m": 300}}
    commit(client, lane(0), lane(1000), **minima)
    refused = client.plan(job(lane(2000), commit=True, **minima))
    assert f"hold {3 * each_km2h:.3f}"[:-1] in refused["reason"]["message"]
    commit(client, lane(2000))  # With the default of 100 m, it holds a ninth as much.
    commit(other, lane(3000), **minima)


def test_a_check_tells_only_roughly_where_another_owner_flies(owners):
    ours, theirs, _ = owners()
    probe = job(flight((0, 0), (4000, 0), MULTIROTOR | {"speed_mps": 10}, "probe", depart_at=NOON),
                kind="check")

    def breach_for(client, east_m):
        """Where `client`'s probe meets a flight of ours that comes the other way from there."""
        [plan] = commit(ours, flight((east_m, 0), (0, 0), depart_at=NOON))
        answer = client.plan(probe)
        [breach] = answer["breaches"]
        ours.delete(f"/v1/flights/{plan['flight_id']}").expect(200)
        told = json.dumps([breach, answer["reason"]])
        return metres(breach["from"])[0], metres(breach["to"])[0], told

    starts_m = (3700, 4000, 4300)
    exact_m = [breach_for(ours, east_m)[0] for east_m in starts_m]
    assert exact_m == pytest.approx([(east_m - 100) * 10 / 33 for east_m in starts_m], abs=2)
    [(from_m, to_m, _)] = {breach_for(theirs, east_m) for east_m in starts_m}
    assert from_m < min(exact_m) and max(exact_m) < to_m and to_m - from_m > 499


def test_an_error_is_imposed_on_others_in_full_and_so_is_bounded(owners):
    wide, other, _ = owners("--max-imposed-horizontal-m", 200, "--max-imposed-time-s", 60)

    def erring(**error):
        return job(lane(0) | {"vehicle": lane(0)["vehicle"] | {"error": error}}, commit=True)

    for error in ({"horizontal_m": 201}, {"time_s": 61}):
        assert "too much room" in wide.plan(erring(**error))["reason"]["message"]
    assert wide.plan(erring(horizontal_m=200))["state"] == "succeeded"
    assert other.plan(job(lane(290)))["reason"]["code"] == "conflict"
    assert other.plan(job(lane(310)))["state"] == "succeeded"
