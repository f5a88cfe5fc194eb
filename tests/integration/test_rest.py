"""The REST transport: routing, parameters, problems, waiting and shutdown."""

import json
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote

import pytest

from harness import HOME, ROOT, circle, eventually, job
from oracle import Grid, offset


@pytest.fixture
def api(shared_daemon):
    return shared_daemon.client


def test_the_description_is_current_and_served(api):
    made = subprocess.check_output([ROOT / "api/rest/openapi.py", "--print"])
    assert (ROOT / "openapi.yaml").read_bytes() == made, "run api/rest/openapi.py"
    assert api.get("/openapi.yaml").body == made


@pytest.mark.parametrize("method, target, body, status, code, field", [
    ("GET", "/v1/nothing", None, 404, "no_such_route", None),
    ("GET", "/v1/jobs/", None, 404, "no_such_route", None),
    ("GET", "/console/nothing.js", None, 404, "no_such_route", None),
    ("GET", "/v1/jobs?limt=1", None, 400, "unknown_field", "limt"),
    ("GET", "/v1/zones/a?id=b", None, 400, "unknown_field", "id"),
    ("GET", "/v1/jobs?limit=1&limit=2", None, 400, "duplicate_field", "limit"),
    ("GET", "/v1/jobs?limit=ten", None, 400, "invalid_argument", "limit"),
    ("GET", "/v1/jobs?state=done", None, 400, "invalid_argument", "state"),
    ("GET", "/v1/jobs/x/export?format=pdf", None, 400, "invalid_argument", "format"),
    ("GET", "/v1/elevation?lat=nan&lon=0", None, 400, "invalid_argument", "lat"),
    ("GET", "/v1/relief/9/-1/0", None, 400, "invalid_argument", "x"),
    ("DELETE", "/v1/zones/a%00b", None, 400, "invalid_argument", "id"),
    ("GET", "/v1/zones/%ff", None, 400, "invalid_argument", "id"),
    ("POST", "/v1/jobs?wait=soon", job(), 400, "invalid_argument", "wait"),
    ("POST", "/v1/jobs?wait=-1", job(), 400, "invalid_argument", "wait_s"),
    ("POST", "/v1/jobs", b"", 400, "invalid_json", None),
    ("POST", "/v1/jobs", b'{"flights": [{', 400, "invalid_json", "flights[0]"),
    ("POST", "/v1/jobs", b"[" * 100_000, 400, "too_deep", None),
    ("POST", "/v1/jobs", job(clearance={"max_agl": 9}), 400, "unknown_field", "clearance.max_agl"),
    ("POST", "/v1/terrain?name=a.tif", b"", 400, "invalid_argument", None),
    ("POST", "/v1/elevation/profile", {"points": [HOME, {"lat": 95, "lon": 0}]}, 400,
     "invalid_argument", "points[1].lat"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_refusal_names_its_cause(api, method, target, body, status, code, field):
    response = api.request(method, target, body)
    problem = response.expect(status)
    assert (problem["status"], problem["code"], problem.get("field")) == (status, code, field)
    assert problem["request_id"] == response.headers["X-Request-Id"]
    assert not response.headers["Connection"]


def test_methods(api):
    refused = api.request("PATCH", "/v1/zones/a")
    assert (refused.status, refused.headers["Allow"]) == (405, "GET, PUT, DELETE, OPTIONS")
    assert api.request("OPTIONS", "/v1/jobs").headers["Allow"] == "GET, POST, OPTIONS"
    head = api.request("HEAD", "/v1/terrain")
    assert (head.status, head.body) == (200, b"")


def test_forms_and_compressed_bodies_are_refused_as_such(api):
    for header in {"Content-Type": "multipart/form-data; boundary=x"}, {"Content-Encoding": "gzip"}:
        assert api.post("/v1/zones", b"x", header).expect(415)["code"] == "unsupported_encoding"


def test_a_request_id_is_kept_if_fit_and_reaches_the_log(shared_daemon, api):
    assert api.get("/nope", {"X-Request-Id": "trace-7"}).headers["X-Request-Id"] == "trace-7"
    eventually(lambda: "trace-7" in [each["request_id"]
                                     for each in shared_daemon.logged("request")])
    for unfit in '"><', "x" * 65:
        assert len(api.get("/healthz", {"X-Request-Id": unfit}).headers["X-Request-Id"]) == 36


def test_an_id_may_hold_any_text(api):
    zone = circle("a/b c+d?é%41", 50_000, 0, 100)
    api.add_zones(zone, name="é &.json")
    stored = api.get(f"/v1/zones/{quote(zone['id'], safe='')}").expect(200)
    assert (stored["id"], stored["source"]) == (zone["id"], "é &.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_a_request_saved_another_way_means_the_same(api, encoding):
    request = job()
    request["flights"][0]["vehicle"]["id"] = "Zürich"
    text = json.dumps(request, ensure_ascii=False, indent=1).replace("\n", "\r\n")
    assert api.plan(text.encode(encoding))["plans"][0]["vehicle_id"] == "Zürich"


def test_a_chunked_body(api):
    text = json.dumps(job()).encode()
    connection = api.connect()
    connection.request("POST", "/v1/jobs?wait=60", iter([text[:9], text[9:]]))
    assert json.load(connection.getresponse())["state"] == "succeeded"


def test_terrain_as_a_profile_and_as_relief(api, tmp_path):
    grid = Grid.hills(HOME["lat"], HOME["lon"], seed=1)
    api.add_terrain(grid.write(tmp_path / "hills.tif"))
    points = [HOME, offset(HOME, 50_000, 0)]
    known, unknown = api.post("/v1/elevation/profile", {"points": points}).expect(200)["points"]
    assert known["alt_m"] == pytest.approx(grid.heights[60, 60], abs=0.01)
    assert unknown == {}
    relief = api.get("/v1/relief/12/2159/1444")
    assert (relief.headers["Content-Type"], relief.body[1:4]) == ("image/png", b"PNG")


def test_a_wait_runs_out(start_daemon):
    api = start_daemon("--role", "api").client
    started = time.monotonic()
    response = api.post("/v1/jobs", job(), wait=0.3)
    assert time.monotonic() - started >= 0.3
    assert api.get(response.headers["Location"]).expect(200) == response.expect(202)


def open_waits(daemon, job_id, count):
    connections = [daemon.client.connect() for _ in range(count)]
    for connection in connections:
        connection.request("GET", f"/v1/jobs/{job_id}?wait=100")
    # Connections are accepted, and operations begun, in order.
    daemon.client.request("GET", "/v1/jobs", headers={"Connection": "close"})
    daemon.client.get("/v1/jobs").expect(200)
    return connections


def count_entries(daemon, folder):
    return len(list(Path(f"/proc/{daemon.process.pid}/{folder}").iterdir()))


@pytest.mark.tsan
def test_waits_hold_no_thread_and_end_with_the_job_or_the_client(start_daemon):
    daemon = start_daemon("--role", "api")
    job_id = daemon.client.submit(job())
    threads = count_entries(daemon, "task")
    connections = open_waits(daemon, job_id, 200)
    assert count_entries(daemon, "task") < threads + 10

    eventually(lambda: count_entries(daemon, "fd") > 200)
    for connection in connections[:150]:
        connection.close()
    eventually(lambda: count_entries(daemon, "fd") < 120)

    start_daemon("--role", "worker")
    assert {json.load(each.getresponse())["state"] for each in connections[150:]} == {"succeeded"}


@pytest.mark.tsan
def test_shutdown_answers_those_who_wait(start_daemon):
    daemon = start_daemon("--role", "api")
    connections = open_waits(daemon, daemon.client.submit(job()), 20)
    stalled = socket.create_connection(("127.0.0.1", daemon.http_port))
    stalled.sendall(b"GET /healthz HT")
    daemon.stop()
    assert {json.load(each.getresponse())["state"] for each in connections} == {"queued"}


def test_probes_answer_while_every_operation_is_stuck(daemon, database):
    with ThreadPoolExecutor(20) as pool, database.locking("zones"):
        stuck = [pool.submit(daemon.client.get, "/v1/zones") for _ in range(20)]
        eventually(lambda: database.value("SELECT count(*) >= 4 FROM pg_locks WHERE NOT granted"))
        for path in "/healthz", "/readyz", "/metrics", "/":
            assert daemon.client.get(path).status == 200
        assert not all(each.done() for each in stuck)


def test_a_worker_serves_only_probes(start_daemon):
    worker = start_daemon("--role", "worker").client
    statuses = [worker.get(path).status for path in ("/healthz", "/metrics", "/v1/jobs", "/")]
    assert statuses == [200, 200, 404, 404]
