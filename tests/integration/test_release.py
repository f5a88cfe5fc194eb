"""What each release stored still opens, and a program written for it still works."""

import json
import time

import grpc
import pytest

import oracle
import release
from harness import FIXED_WING, Daemon, circle, eventually, flight, job, stop
from harness.waiting import TIMEOUT_S
from live import Events, assert_joins, state_at, timestamp

FOLDERS = sorted(path.parent for path in release.RELEASES.glob("*/protos.binpb"))


@pytest.fixture(params=FOLDERS, ids=lambda folder: folder.name)
def folder(request):
    return request.param


@pytest.fixture
def stored(folder):
    return release.load(folder / "stored.json.gz")


def upgraded(postgres, folder, stored, age_s, *flags):
    """Today's daemon, on a database that the release left `age_s` ago."""
    database = postgres.empty_database()
    release.restore(folder, database)
    stored["shift_s"] = int(time.time()) - stored["recorded_s"] - age_s
    release.shift_database(folder, database, stored["shift_s"])
    return Daemon(*flags, database=database)


def flight_of(client, stored, vehicle_id):
    return client.get(f"/v1/flights/{stored['flights'][vehicle_id]}").expect(200)


def test_all_that_was_stored_reads_as_it_did(postgres, folder, stored):
    # With no workers, nothing changes the flights while they are read.
    with upgraded(postgres, folder, stored, 0, "--role", "api") as daemon:
        session, shift_s = release.Session(daemon.client), stored["shift_s"]
        for call in stored["calls"]:
            assert release.lost_from_stored(call["answer"], session.play(call), shift_s,
                                            call["path"]) == []
        with Events(daemon.client, after=0) as stream:
            events = [stream.next() for _ in stored["events"]]
        assert release.lost_from_stored(stored["events"], events, shift_s) == []

        request = release.message_class(folder, "GetFlightRequest")
        with grpc.insecure_channel(daemon.grpc_address, [("grpc.enable_http_proxy", 0)]) as channel:
            old_client = channel.unary_unary("/talweg.v1.Planner/GetFlight",
                                             request.SerializeToString,
                                             release.message_class(folder, "Flight").FromString)
            answer = old_client(request(id=stored["flights"]["replanned"]), timeout=TIMEOUT_S)
        points = flight_of(daemon.client, stored, "replanned")["plan"]["points"]
        assert answer.revision == 2
        assert [point.lat for point in answer.plan.points] == pytest.approx(
            [point["lat"] for point in points], abs=1e-8)


def test_live_flights_and_waiting_jobs_carry_on(postgres, folder, stored):
    with upgraded(postgres, folder, stored, 0) as daemon:
        client = daemon.client
        assert client.finished(stored["queued_job"])["state"] == "succeeded"
        again = client.post("/v1/jobs", stored["keyed_job"],
                            {"Idempotency-Key": "sent-before"}).expect(200)
        assert f"/v1/jobs/{again['id']}" in [call["path"] for call in stored["calls"]]

        # The stored course still keeps others away, and still tells where the aircraft should be.
        reserved = flight_of(client, stored, "replanned")["plan"]
        rival = flight((0, 15_000), (3000, 15_000), depart_at=reserved["depart_at"])
        assert client.plan(job(rival))["reason"]["code"] == "conflict"
        airborne = flight_of(client, stored, "airborne")
        report = state_at(airborne["plan"], now_s := time.time())
        receipt = client.post(f"/v1/flights/{airborne['id']}/telemetry",
                              report | {"measured_at": timestamp(now_s)}).expect(200)
        assert receipt["deviation_m"] < 1

        zone = circle("fire", 15_000, 10_300, 300)
        with Events(client, flight_id=airborne["id"]) as events:
            client.add_zones(zone)
            new = events.next("replanned")["plan"]
        assert_joins(airborne["plan"], new)
        rest = flight(new["points"][0] | {"alt_ref": "amsl"}, (30_000, 10_000), FIXED_WING,
                      "airborne", via=[stop(20_000, 10_400)], depart_at=new["depart_at"])
        assert oracle.flight_faults(job(rest), rest, new, zones=[zone], from_rest=False) == []

        client.delete("/v1/zones/on-the-goal").expect(200)
        eventually(lambda: flight_of(client, stored, "grounded")["state"] == "scheduled")


def test_flights_that_ran_out_while_the_service_was_down_are_ended(postgres, folder, stored):
    with upgraded(postgres, folder, stored, 3 * 86400) as daemon:
        eventually(lambda: not daemon.client.list("/v1/flights", "flights", live="true"))
        assert flight_of(daemon.client, stored, "cancelled")["state"] == "cancelled"
        assert flight_of(daemon.client, stored, "grounded")["state"] == "expired"
        assert flight_of(daemon.client, stored, "replanned")["revision"] == 2


def test_a_recorded_session_gets_answers_that_it_understands(client, folder):
    session = release.Session(client)
    for call in release.load(folder / "session.json.gz"):
        old, new = call["answer"], session.play(call)
        assert release.broken_promises(old, new, call["path"]) == []
        if call["path"].startswith("/v1/elevation") and old["status"] == 200:
            assert release.lost_from_stored(old, new, 0) == []
        request = call.get("body") or {}
        if old.get("json", {}).get("state") == "succeeded" and "flights" in request and \
                request.get("kind", "route") == "route":
            assert oracle.faults(request, new["json"]) == []


def test_every_flag_is_still_there(folder):
    today = release.flags()
    for command, flags in json.loads((folder / "flags.json").read_text()).items():
        assert flags and set(flags) <= set(today[command]), command


def test_the_comparisons_notice_a_break():
    old = {"state": "succeeded", "plans": [{"length_m": 5, "points": [{"lat": 1}]}]}
    better = {"state": "succeeded", "plans": [{"length_m": 4.5, "points": [{"lat": 2}] * 2}]}
    assert release.broken_promises(old, better | {"added": 1}) == []
    assert release.lost_from_stored(old, old | {"added": 1}, 0) == []
    assert release.lost_from_stored(old, better, 0)
    for change in ({"state": "done"}, {"plans": []}, {"plans": [{"length_m": 5, "points": []}]},
                   {"plans": [{"length_m": "5", "points": [{"lat": 1}]}]},
                   {"plans": [{"length_m": 5, "points": [{"latitude": 1}]}]}):
        assert release.broken_promises(old, old | change)
