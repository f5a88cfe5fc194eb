#!/usr/bin/python3
"""Records what a release stores and answers, for tests/integration/test_release.py.

Usage: TALWEG_BINARY=RELEASE/build/talweg tests/release/record.py RELEASE

RELEASE is a checkout of the release. The files go into a folder named after its version, and
are never changed afterwards.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))

import oracle  # noqa: E402
import release  # noqa: E402
from harness import (BINARY, FIXED_WING, HOME, MULTIROTOR, Daemon, Postgres, circle,  # noqa: E402
                     flight, job, stop)
from harness.postgres import BIN  # noqa: E402
from live import Events, await_replans, commit, state_at, timestamp  # noqa: E402

FAR_FUTURE = "2099-06-01T12:00:00Z"
KEYED_JOB = job(seed=7)


def dated(request):
    return request | {"flights": [each | {"depart_at": FAR_FUTURE} for each in request["flights"]]}


def shortened(value):
    """Keeps two items of each long list of an answer, since only their shape is compared."""
    if isinstance(value, dict):
        return {name: shortened(member) for name, member in value.items()}
    if isinstance(value, list):
        return [shortened(item) for item in (value[:2] if len(value) > 20 else value)]
    return value


def record_session(client, terrain, checkout):
    """One client's calls to an empty service. A call may use the `id` of an earlier answer."""
    session = release.Session(client)
    call = session.record

    def example(name):
        return json.loads((checkout / "tests/examples" / name).read_text())

    call("GET", "/healthz")
    call("GET", "/readyz")
    call("GET", "/v1/elevation?lat=46.8&lon=9.8")
    call("POST", "/v1/terrain?name=hills.tif", terrain, save_as="tile")
    call("POST", "/v1/terrain?name=hills.tif", terrain)
    call("GET", "/v1/terrain")
    call("GET", "/v1/terrain/{tile}")
    call("GET", "/v1/elevation?lat=46.8&lon=9.8")
    call("POST", "/v1/elevation/profile", {"points": [HOME, {"lat": 47.5, "lon": 9.8}]})
    call("GET", "/v1/relief/12/2159/1444")
    call("POST", "/v1/zones?name=ours.json", {"zones": [circle("a", -90_000, 0, 300)]})
    call("PUT", "/v1/zones/b", circle("b", -92_000, 0, 100, name="B"))
    call("GET", "/v1/zones?limit=1")
    call("GET", "/v1/zones/b")
    call("DELETE", "/v1/zones/b")
    call("DELETE", "/v1/zones?source=ours.json")
    call("POST", "/v1/missions?name=survey.plan",
         (checkout / "tests/fuzz/seeds/missions/survey.plan").read_bytes())
    for path in sorted((checkout / "tests/examples").glob("*.json")):
        call("POST", "/v1/jobs?wait=60", example(path.name) | {"time_limit_ms": 600_000})
    call("POST", "/v1/jobs?wait=60", job(zones=[circle("shut", 2000, 0, 200)]))
    call("POST", "/v1/jobs?wait=60", dated(job(flight(vehicle=MULTIROTOR))), save_as="job")
    call("GET", "/v1/jobs/{job}")
    for name in release.EXPORTS:
        call("GET", "/v1/jobs/{job}/export?format=" + name)
    call("POST", "/v1/flights", {"job_id": "{job}"}, save_as="flight")
    call("POST", "/v1/flights", {"job_id": "{job}"})
    call("GET", "/v1/flights?live=true")
    call("GET", "/v1/flights/{flight}/revisions")
    call("DELETE", "/v1/flights/{flight}")
    call("GET", "/v1/flights/{flight}")
    call("POST", "/v1/jobs", job(misspelt=1))
    call("POST", "/v1/jobs", job(flight(stop(0, 0) | {"lat": 91})))
    call("POST", "/v1/jobs", b"{")
    call("GET", "/v1/jobs/unknown")
    call("DELETE", "/v1/terrain/{tile}")
    return [each | {"answer": shortened(each["answer"])} for each in session.calls]


def fill_database(daemon, terrain, now_s):
    """Stores something of every kind, and gives the ids of the flights by their vehicles."""
    client, later = daemon.client, timestamp(now_s + 3600)
    client.post("/v1/terrain", terrain, name="hills.tif").expect(201)
    client.post("/v1/jobs", KEYED_JOB, {"Idempotency-Key": "sent-before"}, wait=60).expect(200)
    client.plan(job(zones=[circle("shut", 2000, 0, 200)]))
    plans = commit(client, flight((-900, 0), (900, 0), MULTIROTOR, "hills", depart_at=later),
                   flat_terrain_m=None)
    plans += commit(
        client,
        flight((0, 10_000), (30_000, 10_000), FIXED_WING, "airborne", via=[stop(20_000, 10_400)],
               depart_at=timestamp(now_s - 30)),
        flight((0, 15_000), (3000, 15_000), FIXED_WING, "replanned", depart_at=later),
        flight((0, 20_000), (2000, 20_000), MULTIROTOR, "grounded", depart_at=later),
        flight((0, 25_000), (2000, 25_000), MULTIROTOR, "cancelled", depart_at=later))
    ids = {plan["vehicle_id"]: plan["flight_id"] for plan in plans}
    client.delete(f"/v1/flights/{ids['cancelled']}").expect(200)
    square = [oracle.offset(HOME, east_m, north_m) for east_m, north_m in (
        (1400, 14_900), (1600, 14_900), (1600, 15_200), (1400, 15_200))]
    client.add_zones(circle("on-the-goal", 2000, 20_000, 200), {
        "id": "square", "name": "A square", "polygon": {"rings": [{"points": square}]},
        "ceiling": {"alt_m": 900, "alt_ref": "amsl"}}, name="closures.json")
    await_replans(daemon.database)
    client.post(f"/v1/flights/{ids['airborne']}/telemetry",
                state_at(plans[1], time.time())).expect(200)
    return ids


def record_database(postgres, terrain, folder):
    database, now_s = postgres.database(), int(time.time())
    with Daemon(database=database) as daemon:
        ids = fill_database(daemon, terrain, now_s)
        client, session = daemon.client, release.Session(daemon.client)
        for path in ("terrain", "zones", "flights", "elevation?lat=46.801&lon=9.803"):
            session.record("GET", f"/v1/{path}")
        for each in client.list("/v1/jobs", "jobs"):
            session.record("GET", f"/v1/jobs/{each['id']}")
        for each in ids.values():
            session.record("GET", f"/v1/flights/{each}")
            session.record("GET", f"/v1/flights/{each}/revisions")
        with Events(client, after=0) as stream:
            events = [stream.next() for _ in range(database.value("SELECT count(*) FROM events"))]
    with Daemon("--role", "api", database=database) as daemon:
        queued = daemon.client.submit(job())
    subprocess.run([BIN / "pg_dump", "--no-owner", "--compress=9", "--file",
                    folder / "database.sql.gz", database.url], check=True)
    return {"recorded_s": now_s, "flights": ids, "queued_job": queued, "events": events,
            "keyed_job": KEYED_JOB, "calls": session.calls}


def main(checkout):
    version = subprocess.check_output([BINARY, "version"], text=True).split()[1]
    folder = release.RELEASES / version
    folder.mkdir(exist_ok=True)
    subprocess.run(["protoc", f"-I{checkout}/proto", "--include_imports", "-o",
                    folder / "protos.binpb", "talweg/v1/planner.proto"], check=True)
    (folder / "flags.json").write_text(json.dumps(release.flags(), indent=1) + "\n")
    with tempfile.TemporaryDirectory() as scratch, Postgres() as postgres:
        hills = oracle.Grid.hills(HOME["lat"], HOME["lon"], seed=1, samples=41, relief_m=60)
        terrain = hills.write(Path(scratch) / "hills.tif").read_bytes()
        release.save(folder / "stored.json.gz", record_database(postgres, terrain, folder))
        with Daemon(database=postgres.database()) as daemon:
            release.save(folder / "session.json.gz",
                         record_session(daemon.client, terrain, checkout))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
