"""Events over Server-Sent Events and gRPC, and the two-way telemetry stream."""

import json
import queue
import socket
import time

import grpc
import pytest

from harness import circle, eventually, flight
from harness.contract import check_schema
from harness.rpc import Stub, build, enum_word, refusal
from live import NOON, Events, ago, commit, state_at

pytestmark = pytest.mark.tsan


@pytest.fixture
def planner(daemon):
    with Stub(daemon.grpc_address) as stub:
        yield stub


def open_raw_stream(daemon, receive_bytes=None):
    """A socket that has read an event stream's headers and opening block, and that text."""
    stream = socket.socket()
    if receive_bytes:
        stream.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_bytes)
    stream.connect(("127.0.0.1", daemon.http_port))
    stream.sendall(b"GET /v1/events HTTP/1.0\r\n\r\n")
    text = b""
    while not text.endswith(b"\n\n"):
        text += stream.recv(4096)
    return stream, text.decode()


def test_both_streams_carry_the_same_events(daemon, client, planner):
    commit(client, flight((0, 5000), (2000, 5000), depart_at=NOON))
    watch = planner.WatchEvents({})
    assert dict(watch.initial_metadata())["talweg-after"] == "1"
    stream, opening = open_raw_stream(daemon)
    assert "Content-Type: text/event-stream\r\n" in opening and "\nid: 1\n" in opening

    [plan] = commit(client, flight(depart_at=NOON))
    client.add_zones(circle("threat", 1000, 0, 150))
    lines = stream.makefile()
    for event_id, kind in (2, "committed"), (3, "replanned"):
        assert [next(lines), next(lines)] == [f"id: {event_id}\n", f"event: {kind}\n"]
        event, blank = json.loads(next(lines).removeprefix("data: ")), next(lines)
        check_schema("Event", event)
        assert (event["flight_id"], blank) == (plan["flight_id"], "\n")
        message = next(watch)
        same = build(message.DESCRIPTOR, event)
        assert (message.id, message.type, message.plan.points) == (same.id, same.type,
                                                                   same.plan.points)


def test_where_a_stream_resumes(client, planner):
    first, second, _ = (commit(client, flight((0, north), (900, north), depart_at=NOON))[0]
                        for north in (0, 1000, 2000))
    with Events(client, after=0) as events:
        assert events.next()["flight_id"] == first["flight_id"]
    with Events(client, {"Last-Event-ID": "2"}, after=0) as events:
        assert events.next()["id"] == 3
    assert next(planner.WatchEvents({"after": 0, "flight_id": second["flight_id"]})).id == 2
    assert client.get("/v1/events", {"Last-Event-ID": "x"}).expect(400)["field"] == "Last-Event-ID"
    assert refusal(planner.WatchEvents, {"flight_id": "none"})[0] == "NOT_FOUND"


def test_telemetry_in_and_plans_out(client, planner):
    [plan] = commit(client, flight(goal=(9000, 0), depart_at=ago(5)))
    outbox = queue.Queue()
    updates = planner.TrackFlights(iter(outbox.get, None))

    def report(**changes):
        now_s = time.time()
        state = state_at(plan, now_s) | {"measured_at": ago(time.time() - now_s)}
        outbox.put({"report": {"id": plan["flight_id"], "telemetry": state | changes}})

    report()
    update = next(updates)
    assert update.flight_id == plan["flight_id"] and update.receipt.deviation_m < 1
    report(lat=95)
    assert next(updates).problem.field == "lat"
    report(lat=plan["points"][0]["lat"] + 0.003)
    by_kind = {each.WhichOneof("update"): each for each in (next(updates), next(updates))}
    assert by_kind["receipt"].receipt.strayed
    event = by_kind["event"].event
    assert (enum_word(event, "type"), event.revision) == ("replanned", 2) and event.plan.points
    outbox.put(None)
    assert list(updates) == []


def test_a_two_way_stream_that_watches_outlives_its_input(client, planner):
    updates = planner.TrackFlights(iter([{"watch": {}}, {"watch": {}}]))
    assert next(updates).problem.field == "watch"
    [plan] = commit(client, flight(depart_at=NOON))
    assert next(updates).event.flight_id == plan["flight_id"]
    assert refusal(planner.TrackFlights, iter([{"watch": {"after": 99}}]))[0] == "INVALID_ARGUMENT"


def test_many_streams_hear_an_event_and_are_freed(daemon, client, planner):
    streams = [Events(client) for _ in range(100)]
    watches = [planner.WatchEvents({}) for _ in range(100)]
    eventually(lambda: client.metric("talweg_streams") == 200)
    commit(client, flight(depart_at=NOON))
    assert {each.next()["id"] for each in streams} == {next(each).id for each in watches} == {1}
    for stream, watch in zip(streams, watches):
        stream.close()
        watch.cancel()
    eventually(lambda: client.metric("talweg_streams") == 0)


def test_shutdown_ends_streams(daemon, client, planner):
    outbox = queue.Queue()
    outbox.put({})
    calls = [planner.WatchEvents({}), planner.TrackFlights(iter(outbox.get, None))]
    with Events(client) as events:
        eventually(lambda: client.metric("talweg_streams") == 3)
        daemon.stop()
        assert list(events) == []
    assert [call.code() for call in calls] == [grpc.StatusCode.UNAVAILABLE] * 2
    outbox.put(None)


def test_clients_that_do_not_read_are_cut_off_and_delay_nobody(start_daemon):
    daemon = start_daemon("--client-timeout-s", 4)
    client = daemon.client
    stalled, _ = open_raw_stream(daemon, receive_bytes=1024)
    with Stub(daemon.grpc_address) as planner, Events(client) as events:
        unread = planner.WatchEvents({})
        unread.initial_metadata()
        # More than the gRPC client's own buffers hold, so that some events wait for it.
        for index in range(8):
            north = 1000 * index
            commit(client, flight((0, north), (20_000, north), depart_at=NOON), sample_spacing_m=1)
            assert events.next()["id"] == index + 1
        eventually(lambda: client.metric("talweg_streams") == 1)
        assert b"\nid: 5\n" not in stalled.makefile("rb").read()
        commit(client, flight((0, -1000), (900, -1000), depart_at=NOON))
        assert events.next()["id"] == 9
