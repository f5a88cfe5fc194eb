"""The life of a job: the queue, waiting, cancellation, keys, limits and expiry."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

import oracle
from harness import HOME, MULTIROTOR, circle, eventually, flight, job
from harness.jobs import endless_job, state_of
from oracle import Grid


def test_a_route_over_stored_terrain_and_zones(client, database, tmp_path):
    hills, zone = Grid.hills(**HOME, seed=2), circle("mast", 1000, 0, 200)
    client.add_terrain(hills.write(tmp_path / "hills.tif"))
    client.add_zones(zone)
    request = job(flight(), flight((0, 1500), (900, -900), MULTIROTOR, "uav-2"),
                  flat_terrain_m=None)
    first, second = client.plan(request), client.plan(request)
    assert oracle.faults(request, first, [hills], [zone]) == []
    assert [plan["points"] for plan in first["plans"]] == \
        [plan["points"] for plan in second["plans"]]
    assert client.get(f"/v1/jobs/{first['id']}").expect(200) == first

    paths = database.query(
        "SELECT vehicle_id, ST_NPoints(path::geometry), ST_Z(ST_EndPoint(path::geometry)),"
        " ST_Distance(path, (SELECT shape FROM zones)) > 230"
        " FROM job_paths WHERE job_id = %s ORDER BY position", first["id"])
    assert paths == [(plan["vehicle_id"], len(plan["points"]), plan["points"][-1]["alt_m"], True)
                     for plan in first["plans"]]


@pytest.mark.tsan
def test_a_wait_ends_when_another_replica_finishes_the_job(start_daemon):
    client = start_daemon("--role", "api").client
    accepted = client.post("/v1/jobs", job(), wait=0.05)
    assert accepted.expect(202)["state"] == "queued"
    with ThreadPoolExecutor(20) as pool:
        waits = [pool.submit(client.finished, accepted.json["id"]) for _ in range(20)]
        worker = start_daemon("--role", "worker").client
        assert {wait.result()["state"] for wait in waits} == {"succeeded"}
    worker.get("/readyz").expect(200)
    assert worker.post("/v1/jobs", job()).status >= 400


@pytest.mark.tsan
def test_cancelling_frees_the_worker(start_daemon):
    client = start_daemon("--role", "api").client
    start_daemon("--role", "worker", "--workers", 1)
    running, queued, last = (client.submit(each) for each in (endless_job(), endless_job(), job()))
    eventually(lambda: state_of(client, running) == "running")
    for job_id in (queued, running):
        assert client.delete(f"/v1/jobs/{job_id}").expect(200)["state"] == "cancelled"
    finished = client.finished(last)
    assert finished["state"] == "succeeded"
    assert client.delete(f"/v1/jobs/{last}").expect(200) == finished
    assert [client.finished(each)["attempts"] for each in (queued, running)] == [0, 1]
    assert state_of(client, running) == "cancelled"


def test_long_jobs_have_their_own_workers_and_tell_their_progress(start_daemon):
    client = start_daemon("--workers", 1, "--long-workers", 1).client
    long_id = client.submit(job(flight(goal=(50_000, 0)), kind="simulate",
                                simulation={"controller": "nmpc"}, time_limit_ms=600_000))
    eventually(lambda: 0 < client.get(f"/v1/jobs/{long_id}").json["progress"] < 1)
    assert client.plan(job())["state"] == "succeeded"
    cancelled = client.delete(f"/v1/jobs/{long_id}").expect(200)
    assert (cancelled["kind"], cancelled["state"]) == ("simulate", "cancelled")
    eventually(lambda: client.metric("talweg_jobs_running") == 0)


def test_an_idempotency_key_gives_one_job(client):
    key = {"Idempotency-Key": "order-17"}
    with ThreadPoolExecutor(6) as pool:
        answers = pool.map(lambda _: client.post("/v1/jobs", job(), key, wait=60), range(6))
        assert len({answer.expect(200)["id"] for answer in answers}) == 1
    problem = client.post("/v1/jobs", job(seed=2), key).expect(409)
    assert problem["code"] == "idempotency_key_reused"
    client.post("/v1/jobs", job(), {"Idempotency-Key": "k" * 256}).expect(400)
    client.post("/v1/jobs", job(flight(vehicle=MULTIROTOR | {"speed_mps": 0}))).expect(400)
    assert len(client.list("/v1/jobs", "jobs")) == 1


def test_the_queue_has_a_depth_and_jobs_are_listed(start_daemon):
    client = start_daemon("--workers", 0, "--max-queued-jobs", 5).client
    key = {"Idempotency-Key": "first"}
    ids = [client.post("/v1/jobs", job(), key).expect(202)["id"]]
    ids += [client.submit(job()) for _ in range(4)]
    refusal = client.post("/v1/jobs", job())
    assert refusal.expect(429)["code"] == "queue_full" and refusal.headers["Retry-After"]
    assert client.post("/v1/jobs", job(), key).expect(202)["id"] == ids[0]
    eventually(lambda: client.metric('talweg_queue_depth{pool="route"}') == 5)

    client.delete(f"/v1/jobs/{ids[2]}").expect(200)
    ids.append(client.submit(job()))
    assert [each["id"] for each in client.list("/v1/jobs", "jobs", limit=2)] == ids[::-1]
    assert [each["id"] for each in client.list("/v1/jobs", "jobs", state="cancelled")] == [ids[2]]
    for missing in ("nonsense", "00000000-0000-0000-0000-000000000000"):
        client.get(f"/v1/jobs/{missing}").expect(404)
        client.delete(f"/v1/jobs/{missing}").expect(404)


def test_owners_are_apart_and_take_turns(start_daemon, database):
    client = start_daemon("--role", "api", "--max-queued-jobs", 3).client
    key = {"Idempotency-Key": "shared"}
    theirs = [client.post("/v1/jobs", job(seed=2), key).expect(202)["id"]]
    theirs += [client.submit(job()) for _ in range(2)]
    database.query("UPDATE jobs SET owner = 'another'")
    ours = [client.post("/v1/jobs", job(), key).expect(202)["id"], client.submit(job())]
    client.get(f"/v1/jobs/{theirs[0]}").expect(404)
    client.delete(f"/v1/jobs/{theirs[0]}").expect(404)
    assert {each["id"] for each in client.list("/v1/jobs", "jobs")} == set(ours)

    worker = start_daemon("--role", "worker", "--workers", 1)
    eventually(lambda: len(worker.logged("job_finished")) == 5)
    assert [line["job_id"] for line in worker.logged("job_finished")] == \
        [theirs[0], ours[0], theirs[1], ours[1], theirs[2]]


def test_a_job_past_the_memory_limit_fails_alone(start_daemon):
    client = start_daemon("--job-memory-mib", 8).client
    answer = client.plan(job(flight(goal=(200_000, 0)), sample_spacing_m=1))
    assert (answer["state"], answer["reason"]["code"]) == ("failed", "out_of_memory")
    assert client.plan(job())["state"] == "succeeded"
    assert client.metric('talweg_jobs_finished_total{state="failed"}') == 1


def test_finished_jobs_expire(start_daemon, database):
    client = start_daemon("--job-retention-s", 3600).client
    old, recent = client.plan(job())["id"], client.plan(job())["id"]
    database.query("UPDATE jobs SET created_at = now() - interval '1 day'")
    database.query("UPDATE jobs SET finished_at = now() - interval '61 min' WHERE id = %s", old)
    eventually(lambda: client.get(f"/v1/jobs/{old}").status == 404)
    assert database.query("SELECT job_id FROM job_paths") == [(recent,)]


def test_logs_and_metrics_follow_a_job(daemon):
    client = daemon.client
    answer = client.post("/v1/jobs", job(), {"X-Request-Id": "trace-1"}, wait=60).expect(200)
    client.get("/v1/zones/line%0Abreak%22quoted%22").expect(404)
    line, = eventually(lambda: daemon.logged("job_finished"))
    assert (line["job_id"], line["request_id"]) == (answer["id"], "trace-1")
    assert all({"time", "level", "event"} <= set(json.loads(line))
               for line in daemon.log_text().splitlines())
    for series in ("talweg_jobs_submitted_total", 'talweg_jobs_finished_total{state="succeeded"}',
                   'talweg_planning_seconds_bucket{le="+Inf"}', "talweg_database_up"):
        assert client.metric(series) == 1
