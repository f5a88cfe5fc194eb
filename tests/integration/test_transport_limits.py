"""Each limit of the two transports, just under and far over."""

import json
import resource
import select
import socket
import threading
from contextlib import suppress

import pytest

from harness import Daemon, circle, eventually, job
from harness.rpc import Stub, refusal
from live import Events

MIB = 1 << 20
pytestmark = pytest.mark.tsan


@pytest.fixture(scope="module")
def small(postgres):
    with Daemon("--max-body-mib", 1, "--max-upload-mib", 2, database=postgres.database()) as daemon:
        yield daemon


def padded(value, size):
    return json.dumps(value).encode().ljust(size)


def send_raw(daemon, text):
    connection = socket.create_connection(("127.0.0.1", daemon.http_port), timeout=60)
    connection.sendall(text.encode())
    return connection


def upload_head(size):
    return f"POST /v1/zones HTTP/1.1\r\nHost: localhost\r\nContent-Length: {size}\r\n\r\n"


def test_rest_body_size(small):
    client, zones = small.client, {"zones": [circle("far", 90_000, 0, 10)]}
    assert client.post("/v1/jobs", padded(job(), MIB)).status == 202
    assert client.post("/v1/zones", padded(zones, 2 * MIB)).status == 201
    assert "1 MiB" in client.post("/v1/jobs", padded(job(), MIB + 1)).expect(413)["detail"]
    assert "2 MiB" in client.post("/v1/zones", padded(zones, 2 * MIB + 1)).expect(413)["detail"]

    peak_mib = small.memory_mib("VmHWM")
    assert client.post("/v1/zones", bytes(200 * MIB)).status == 413
    chunked = client.connect()
    chunked.request("POST", "/v1/zones", (bytes(MIB) for _ in range(100)))
    assert chunked.getresponse().status == 413
    assert small.memory_mib("VmHWM") < peak_mib + 50
    # The refusal does not wait for the body.
    assert send_raw(small, upload_head(10**12)).recv(12) == b"HTTP/1.1 413"


def test_header_size(small):
    assert small.client.get("/healthz", {"X-Padding": "x" * 12_000}).status == 200
    too_long = send_raw(small, f"GET /healthz HTTP/1.1\r\nX-Padding: {'x' * 40_000}\r\n\r\n")
    assert too_long.recv(12) == b"HTTP/1.1 431"


def test_grpc_message_and_upload_size(small):
    zones = {"zones": [circle("far-too", 90_000, 0, 10)]}
    with Stub(small.grpc_address) as planner:
        assert planner.ImportZones({"data": padded(zones, MIB - 10)}).zones
        for size in MIB, 30 * MIB:
            assert refusal(planner.ImportZones, {"data": bytes(size)})[0] == "RESOURCE_EXHAUSTED"
        piece = {"data": bytes(MIB // 2)}
        assert refusal(planner.UploadTerrain, iter([piece] * 4))[0] == "INVALID_ARGUMENT"
        status, trailers = refusal(planner.UploadTerrain, iter([piece] * 400))
        assert (status, trailers["talweg-code"]) == ("RESOURCE_EXHAUSTED", "too_large")


def test_bodies_in_flight_share_a_budget_that_small_ones_are_spared(small):
    client, large = small.client, padded(job(), 100_000)
    holders = [send_raw(small, upload_head(2 * MIB) + " " * (3 * MIB // 2)) for _ in range(2)]
    refused = eventually(lambda: (each := client.post("/v1/jobs", large)).status == 429 and each)
    assert (refused.json["code"], refused.headers["Retry-After"]) == ("server_busy", "1")
    assert client.post("/v1/jobs", job()).status == 202
    for holder in holders:
        holder.close()
    eventually(lambda: client.post("/v1/jobs", large).status == 202)


def test_request_rate(start_daemon):
    daemon = start_daemon("--rate-per-s", 2)
    answers = [daemon.client.get("/v1/jobs") for _ in range(40)]
    assert [each.status for each in answers[:4]] == [200] * 4
    refused = next(each for each in answers if each.status != 200)
    assert (refused.expect(429)["code"], refused.headers["Retry-After"]) == ("rate_limited", "1")
    assert daemon.client.get("/healthz").status == 200
    with Stub(daemon.grpc_address) as planner:
        status, trailers = refusal(lambda asked: [planner.ListJobs(asked) for _ in range(40)], {})
    assert (status, trailers["retry-after"]) == ("RESOURCE_EXHAUSTED", "1")
    eventually(lambda: daemon.client.get("/v1/jobs").status == 200)


def test_connections_and_calls(start_daemon):
    daemon = start_daemon("--max-connections", 10)
    streams = [Events(daemon.client) for _ in range(10)]
    for _ in range(100):
        refused = daemon.client.get("/v1/jobs")
        assert (refused.expect(429)["code"], refused.headers["Retry-After"]) == (
            "too_many_connections", "1")
    assert daemon.client.get("/healthz").status == 200
    streams.pop().close()
    eventually(lambda: daemon.client.get("/v1/jobs").status == 200)

    with Stub(daemon.grpc_address) as planner:
        watches = [planner.WatchEvents({}) for _ in range(10)]
        assert all("talweg-after" in dict(each.initial_metadata()) for each in watches)
        assert refusal(planner.ListJobs, {})[1]["talweg-code"] == "too_many_connections"


def is_closed(connection):
    hung_up = select.poll()
    hung_up.register(connection, select.POLLRDHUP)
    return bool(hung_up.poll(0))


def test_grpc_connections_cannot_use_up_the_descriptors(start_daemon):
    daemon = start_daemon(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256)))
    crowd = [socket.create_connection(("127.0.0.1", daemon.grpc_port)) for _ in range(400)]
    eventually(lambda: is_closed(crowd[-1]))
    assert daemon.client.get("/v1/jobs").status == 200
    for connection in crowd:
        connection.close()
    with Stub(daemon.grpc_address) as planner:
        assert not planner.method("ListJobs")({}, timeout=60, wait_for_ready=True).jobs


def test_slow_senders_are_cut_off_but_streams_and_waits_are_not(start_daemon):
    daemon = start_daemon("--client-timeout-s", 2, "--role", "api")
    events, waiting = Events(daemon.client), daemon.client.connect()
    job_id = daemon.client.submit(job())
    waiting.request("GET", f"/v1/jobs/{job_id}?wait=100")

    silent = [send_raw(daemon, ""), socket.create_connection(("127.0.0.1", daemon.grpc_port))]
    trickling = [send_raw(daemon, "GET /healthz HTTP/1.1\r\nX: "),
                 send_raw(daemon, upload_head(9999))]

    def trickle_until_cut():
        for connection in trickling:
            with suppress(ConnectionError):
                connection.send(b" ")
        return all(is_closed(each) for each in trickling)

    released = threading.Event()
    with Stub(daemon.grpc_address) as planner:
        stalled = planner.method("UploadTerrain").future(iter(released.wait, True))
        eventually(trickle_until_cut, interval_s=0.1)
        assert stalled.code().name == "DEADLINE_EXCEEDED"
        released.set()
    eventually(lambda: all(is_closed(each) for each in silent))

    daemon.client.delete(f"/v1/jobs/{job_id}").expect(200)
    assert json.load(waiting.getresponse())["state"] == "cancelled"
    assert daemon.client.metric("talweg_streams") == 1
    events.close()
