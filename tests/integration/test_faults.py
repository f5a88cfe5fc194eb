"""What happens when replicas die, freeze or leave, and when the database does."""

import subprocess

import pytest

from fault_run import FaultRun
from harness import HOME, circle, eventually, job
from harness.jobs import attempt_of, count_finishes, endless_job, finishes, state_of
from harness.postgres import BIN
from oracle import Grid


@pytest.mark.tsan
def test_a_frozen_replica_loses_its_job_and_cannot_finish_it(start_daemon, database, tmp_path):
    client = start_daemon("--role", "api").client
    client.add_terrain(Grid.hills(**HOME, seed=1).write(tmp_path / "hills.tif"))
    count_finishes(database)
    frozen = start_daemon("--role", "worker", "--workers", 1, "--lease-s", 0.5)
    with database.locking("tile_parts"):  # which holds the worker in the middle of planning
        job_id = client.submit(job(flat_terrain_m=None))
        eventually(lambda: state_of(client, job_id) == "running")
        frozen.freeze()
    successor = start_daemon("--role", "worker")
    finished = client.finished(job_id)
    assert finished["state"] == "succeeded" and finished["attempts"] >= 2
    successor.stop()

    frozen.thaw()
    later = client.plan(job())
    assert client.finished(job_id) == finished
    assert finishes(database) == {job_id: 1, later["id"]: 1}


def test_a_job_that_keeps_killing_its_worker_fails_alone(start_daemon, database):
    client = start_daemon("--role", "api").client
    jobs = [client.submit(endless_job()) for _ in range(2)]

    def kill_worker_when(condition):
        worker = start_daemon("--role", "worker", "--workers", 2)
        result = eventually(condition)
        worker.kill()
        eventually(lambda: database.query("UPDATE jobs SET lease_until = now() RETURNING 1")
                   and "running" not in [state_of(client, each) for each in jobs])
        return result

    for attempt in (1, 2):
        kill_worker_when(lambda: [attempt_of(client, each) for each in jobs] == [attempt] * 2)
    kill_worker_when(lambda: {attempt_of(client, each) for each in jobs} == {3, None})
    answers = {each["state"]: each for each in client.list("/v1/jobs", "jobs")}
    assert (answers["failed"]["attempts"], answers["queued"]["attempts"]) == (3, 2)
    assert answers["failed"]["reason"]["code"] == "worker_lost"


@pytest.mark.tsan
def test_shutdown_gives_back_what_it_cannot_finish(start_daemon, database):
    daemon = start_daemon("--shutdown-s", 0.1)
    job_id = daemon.client.submit(endless_job())
    eventually(lambda: state_of(daemon.client, job_id) == "running")
    daemon.stop()
    assert database.query("SELECT state, attempts FROM jobs") == [("queued", 0)]


def test_shutdown_lets_a_running_job_finish(start_daemon, database):
    daemon = start_daemon("--shutdown-s", 60, "--workers", 1)
    with database.locking("job_paths"):
        first, _ = daemon.client.submit(job()), daemon.client.submit(job())
        eventually(lambda: state_of(daemon.client, first) == "running")
        daemon.process.terminate()
        eventually(lambda: daemon.logged("stopping"))
    assert daemon.process.wait() == 0
    assert database.query("SELECT state FROM jobs ORDER BY serial") == [("succeeded",), ("queued",)]


@pytest.mark.tsan
def test_service_resumes_when_the_database_is_back(start_daemon, postgres, database):
    client = start_daemon().client
    with database.locking("job_paths"):
        interrupted = client.submit(job())
        eventually(lambda: state_of(client, interrupted) == "running")
        postgres.crash()
    try:
        eventually(lambda: client.get("/readyz").status == 503)
        client.get("/healthz").expect(200)
        assert client.post("/v1/jobs", job()).expect(503)["code"] == "unavailable"
        client.post("/v1/zones", {"zones": [circle("a", 0, 0, 10)]}).expect(503)
    finally:
        postgres.start()
    eventually(lambda: client.get("/readyz").status == 200)
    assert client.finished(interrupted)["state"] == "succeeded"
    assert client.plan(job())["state"] == "succeeded"


@pytest.mark.parametrize("outages, races, state", [(19, 7, "succeeded"), (20, 0, "failed")])
def test_outages_and_lost_races_are_counted_apart(client, database, outages, races, state):
    database.query(f"""
        CREATE SEQUENCE rounds;
        CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN
            IF nextval('rounds') <= {races} THEN RAISE serialization_failure;
            ELSIF currval('rounds') <= {races + outages} THEN RAISE admin_shutdown; END IF;
            RETURN NULL; END$$;
        CREATE TRIGGER refuse AFTER INSERT ON job_paths FOR EACH ROW EXECUTE FUNCTION refuse()""")
    assert client.plan(job())["state"] == state


@pytest.mark.tsan
def test_nothing_is_lost_in_a_short_fault_run(postgres):
    counts = FaultRun(postgres, jobs=240, rounds=2, flight_every=20, lease_s=1).run()
    assert counts["Flights"] > 1 and counts["Replans"] > 0


def test_a_full_disk_gives_an_error_and_stores_nothing(client, database, tmp_path):
    database.query("""
        CREATE FUNCTION no_space() RETURNS trigger LANGUAGE plpgsql
            AS $$BEGIN RAISE disk_full USING MESSAGE = 'No space left on device'; END$$;
        CREATE TRIGGER full_disk AFTER INSERT ON tiles FOR EACH ROW EXECUTE FUNCTION no_space();
        CREATE TRIGGER full_disk AFTER INSERT ON job_paths FOR EACH ROW EXECUTE FUNCTION no_space()
    """)
    path = Grid.hills(**HOME, seed=1).write(tmp_path / "hills.tif")
    assert client.post("/v1/terrain", path.read_bytes()).expect(507)["code"] == "storage_full"
    assert database.value("SELECT count(*) FROM tile_parts") == 0
    client.get("/v1/elevation", **HOME).expect(404)
    failed = client.plan(job())
    assert failed["state"] == "failed" and "disk is full" in failed["reason"]["message"]

    database.query("DROP FUNCTION no_space CASCADE")
    client.add_terrain(path)
    assert client.plan(job(flat_terrain_m=None))["state"] == "succeeded"


def test_replicas_that_start_together_migrate_once(start_daemon, postgres):
    empty = postgres.empty_database()
    daemons = [start_daemon(database=empty, wait=False) for _ in range(3)]
    for daemon in daemons:
        daemon.await_listening()
    assert sum(len(daemon.logged("migrated")) for daemon in daemons) == 1
    assert daemons[2].client.plan(job())["state"] == "succeeded"


def test_a_newer_schema_is_refused(start_daemon, database):
    database.query("INSERT INTO schema_migrations (version, name) VALUES (9999, 'future.sql')")
    daemon = start_daemon(wait=False)
    assert daemon.process.wait() == 1
    assert daemon.logged("start_failed")[0]["code"] == "schema_too_new"


def test_a_restored_dump_serves_the_same(start_daemon, postgres, database, tmp_path):
    client = start_daemon().client
    client.add_terrain(Grid.hills(**HOME, seed=3).write(tmp_path / "hills.tif"))
    client.add_zones(circle("mast", 1000, 0, 200), name="masts.json")
    request = job(flat_terrain_m=None)
    planned = client.plan(request)

    copy = postgres.empty_database()
    subprocess.run([BIN / "pg_dump", "-Fc", "-f", tmp_path / "dump", database.url], check=True)
    subprocess.run([BIN / "pg_restore", "--no-owner", "--single-transaction", "-d", copy.url,
                    tmp_path / "dump"], check=True)
    restored = start_daemon(database=copy).client
    for path in ("/v1/terrain", "/v1/zones", "/v1/jobs", f"/v1/jobs/{planned['id']}"):
        assert restored.get(path).expect(200) == client.get(path).expect(200)
    assert restored.plan(request)["plans"][0]["points"] == planned["plans"][0]["points"]
    restored.add_zones(circle("lid", 0, 0, 100))
    assert restored.plan(request)["state"] == "no_route"
