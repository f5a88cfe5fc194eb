"""Event streams: order, resuming, slow clients, expiry and who sees what."""

import http.client
import random
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import pytest

import oracle
from harness import BINARY, ROOT, Client, circle, eventually, flight, job, stop
from live import NOON, Events, commit


def lane(index, length_m=300, **fields):
    return flight((0, 200 * index), (length_m, 200 * index), vehicle_id=f"v{index}",
                  depart_at=NOON, **fields)


def cancel(client, plan):
    client.delete(f"/v1/flights/{plan['flight_id']}").expect(200)


def test_a_stream_can_be_filtered_and_resumed(client):
    first, second = commit(client, lane(0), lane(1))
    cancel(client, second)
    cancel(client, first)
    with Events(client, flight_id=first["flight_id"], after=0) as events:
        committed, cancelled = islice(events, 2)
    assert (committed["id"], committed["plan"], cancelled["id"]) == (1, first, 4)
    with Events(client, {"Last-Event-ID": "2"}) as events:
        assert [event["id"] for event in islice(events, 2)] == [3, 4]
    assert client.get("/v1/events", after=5).expect(400)["field"] == "after"
    client.get("/v1/events", flight_id="unknown").expect(404)


@pytest.mark.tsan
def test_a_client_dropped_at_random_sees_every_event_once_across_a_restart(start_daemon, database):
    writers, reader = [start_daemon().client for _ in range(2)], start_daemon()
    total, seen, chance = 2 * 5 * 40, [], random.Random(1)

    def commit_and_cancel(index):
        for plan in commit(writers[index % 2], *(lane(5 * index + i) for i in range(5))):
            cancel(writers[index % 2], plan)

    def read_some():
        try:
            with Events(reader.client, {"Last-Event-ID": str(seen[-1]["id"] if seen else 0)}) as s:
                seen.extend(islice(s, min(chance.randint(1, 30), total - len(seen))))
        except (OSError, http.client.HTTPException):
            pass
        return len(seen) == total

    with ThreadPoolExecutor(6) as threads:
        reading = threads.submit(eventually, read_some, interval_s=0.005)
        list(threads.map(commit_and_cancel, range(15)))
        writing = threads.map(commit_and_cancel, range(15, 30))
        reader.kill()
        reader.start()
        list(writing)
        list(threads.map(commit_and_cancel, range(30, 40)))
        reading.result()
    stored = database.query("SELECT id, flight_id::text, type FROM events ORDER BY id")
    assert [(event["id"], event["flight_id"], event["type"]) for event in seen] == stored
    assert [event["id"] for event in seen] == list(range(1, total + 1))
    last_types = {event["flight_id"]: event["type"] for event in seen}
    assert len(last_types) == total / 2 and set(last_types.values()) == {"cancelled"}


@pytest.mark.tsan
def test_a_slow_client_is_cut_off_and_delays_nobody(daemon):
    client, count = daemon.client, 24
    with socket.socket() as slow, Events(client) as quick:
        slow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        slow.connect(("127.0.0.1", daemon.http_port))
        slow.sendall(b"GET /v1/events?after=0 HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
        seen = []
        reading = threading.Thread(target=seen.extend,
                                   args=[(e["id"] for e in islice(quick, count))])
        reading.start()
        commit(client, *(lane(i, 5000) for i in range(count)), sample_spacing_m=1)
        reading.join()
        assert seen == list(range(1, count + 1))
        eventually(lambda: client.metric("talweg_streams_cut_total") == 1, interval_s=0.2)
        eventually(lambda: client.metric("talweg_streams") == 1)


def test_old_events_and_flights_expire_but_a_live_flight_keeps_revisions(start_daemon, database):
    client = start_daemon("--event-retention-s", 1, "--job-retention-s", 1).client
    [ended], [live] = commit(client, lane(0)), commit(client, lane(1))
    cancel(client, ended)
    eventually(lambda: database.value("SELECT count(*) FROM flights") == 1)
    assert database.value("SELECT count(*) FROM commitments") == 1
    assert client.get("/v1/events", after=1).expect(400)["code"] == "events_expired"
    assert len(client.list(f"/v1/flights/{live['flight_id']}/revisions", "revisions")) == 1
    with Events(client, after=3) as events:
        cancel(client, live)
        assert events.next()["id"] == 4


def test_owners_are_kept_apart_and_learn_nothing_of_each_other(start_daemon, tmp_path):
    file = tmp_path / "keys"
    keys = [subprocess.check_output([BINARY, "key", owner, "--file", file, "--scopes",
                                     "read,plan,airspace"], text=True).strip()
            for owner in ("alpine", "coastal")]
    url = start_daemon("--api-keys", file).url
    ours, theirs = (Client(url, {"Authorization": f"Bearer {key}"}) for key in keys)
    secret = flight(vehicle_id="secret", depart_at=NOON)
    same_pad = theirs.plan(job(flight(depart_at=NOON, priority=100)))
    with Events(theirs, after=0) as their_events:
        [plan] = commit(ours, secret)
        path = f"/v1/flights/{plan['flight_id']}"
        for answer in (theirs.get(path), theirs.delete(path), theirs.get(f"{path}/revisions"),
                       theirs.post(f"{path}/telemetry", stop(0, 0)),
                       theirs.get("/v1/events", flight_id=plan["flight_id"])):
            answer.expect(404)
        assert theirs.list("/v1/flights", "flights") == []

        for told in (theirs.post("/v1/flights", {"job_id": same_pad["id"]}).expect(409)["detail"],
                     theirs.plan(job(flight(depart_at=NOON, priority=100)))["reason"]["message"]):
            assert "another operator" in told
            assert "secret" not in told and plan["flight_id"] not in told
        ours.add_zones(circle("fire", 1000, 0, 100))
        eventually(lambda: ours.get(path).json["revision"] == 2)
        [opposite] = commit(theirs, flight((2000, 0), (0, 0), depart_at=NOON, priority=100))
        assert their_events.next()["flight_id"] == opposite["flight_id"]
    with Events(theirs, after=0) as resumed:
        assert resumed.next()["flight_id"] == opposite["flight_id"]
    assert oracle.separation_faults([ours.get(path).json["plan"], opposite]) == []
    assert ours.get(path).json["revision"] == 2


def test_the_example_client_follows_its_flights_to_their_end(daemon):
    printed = subprocess.check_output([sys.executable, ROOT / "docs/fleet_client.py", daemon.url],
                                      text=True, timeout=60).splitlines()
    told = {name: [line.split()[1] for line in printed if line.startswith(name)]
            for name in ("north", "south")}
    assert told == {"north": ["committed", "completed"],
                    "south": ["committed", "replanned", "completed"]}
