"""A database that goes back in time: a real standby is promoted while it lags."""

import json
import shutil
import subprocess
from contextlib import ExitStack
from itertools import islice

import pytest

from browser import Browser
from harness import BINARY, Daemon, Database, Postgres, circle, eventually, flight
from harness.rpc import Stub, enum_word
from live import NOON, Events, commit


def lane(index):
    return flight((0, 1000 * index), (2000, 1000 * index), vehicle_id=f"v{index}", depart_at=NOON)


def block(client, index, plan, radius_m=100):
    """Puts a zone on a lane, and gives its flight once that has been replanned."""
    path = f"/v1/flights/{plan['flight_id']}"
    before = client.get(path).expect(200)["revision"]
    client.add_zones(circle(f"z{index}-{radius_m}", 1000, 1000 * index, radius_m))
    eventually(lambda: client.get(path).json["revision"] > before)
    return client.get(path).json


def await_service(*daemons):
    for daemon in daemons:
        eventually(lambda: daemon.client.get("/v1/flights").status == 200)


class Pair:
    """A primary, a streaming standby, and two replicas whose URL names both."""

    def __init__(self, stack):
        self.primary = stack.enter_context(Postgres())
        self.standby = stack.enter_context(Postgres(standby_of=self.primary))
        hosts = f"{self.standby.folder},{self.primary.folder}"
        self.database = Database(f"postgresql:///postgres?host={hosts}&user=talweg")
        self.daemons = [stack.enter_context(Daemon(database=self.database)) for _ in range(2)]

    def cut_replication(self):
        """Lets the standby catch up, and then keeps everything else from it."""
        written = self.primary.admin.value("SELECT pg_current_wal_lsn()")
        standby = self.standby.admin
        eventually(lambda: standby.value("SELECT pg_last_wal_replay_lsn() >= %s", written))
        standby.query("ALTER SYSTEM SET primary_conninfo = ''")
        standby.query("SELECT pg_reload_conf()")
        eventually(lambda: not standby.query("TABLE pg_stat_wal_receiver"))

    def fail_over(self):
        self.primary.crash()
        for daemon in self.daemons:  # The standby answers, but it is read-only.
            eventually(lambda: daemon.client.get("/readyz").status == 503)
        assert self.standby.admin.value("SELECT pg_promote()")
        await_service(*self.daemons)


@pytest.fixture
def stack():
    with ExitStack() as entered:
        yield entered


def watch(stack, daemon, *flags):
    process = stack.enter_context(subprocess.Popen(
        [BINARY, "watch", "--server", daemon.url, *flags], text=True, stdout=subprocess.PIPE,
        stderr=subprocess.PIPE))
    stack.callback(process.kill)
    return process


def test_no_client_misses_a_replan_unawares(stack, tmp_path):
    pair = Pair(stack)
    first, second = pair.daemons
    client = first.client
    [kept] = commit(client, lane(0))
    pair.cut_replication()

    planner = stack.enter_context(Stub(second.grpc_address))
    open_sse = stack.enter_context(Events(client, after=1))
    one_flight = stack.enter_context(Events(second.client, after=1, flight_id=kept["flight_id"]))
    open_grpc = planner.WatchEvents({"after": 1})
    open_track = planner.TrackFlights(iter([{"watch": {"after": 1}}]))
    command = watch(stack, first, "--after", "1")
    page = stack.enter_context(Browser(tmp_path))
    page.open(first.url)

    # The standby will be three events behind.
    [lost] = commit(client, lane(1))
    lost_command = watch(stack, second, "--flight-id", lost["flight_id"], "--format", "json")
    block(client, 1, lost)
    lost_revision = block(client, 0, kept)
    assert [event["id"] for event in islice(open_sse, 3)] == [2, 3, 4]
    assert one_flight.next()["id"] == 4
    assert [event.id for event in islice(open_grpc, 3)] == [2, 3, 4]
    assert [update.event.id for update in islice(open_track, 3)] == [2, 3, 4]
    assert "event 4" in list(islice(command.stdout, 3))[-1]
    assert [json.loads(line)["id"] for line in islice(lost_command.stdout, 2)] == [2, 3]
    eventually(lambda: page.text("#flights").count("revision 2") == 2)

    pair.fail_over()
    reset = open_sse.next()
    assert reset["type"] == "reset" and reset["flight_id"] == ""
    assert "reset" in command.stdout.readline()
    listed = command.stdout.readline()
    assert listed == f"now v0 is scheduled, flight {kept['flight_id']} revision 1\n"
    assert json.loads(lost_command.stdout.readline()) == reset
    assert lost_command.wait(60) != 0 and "no flight" in lost_command.stderr.read()
    page.await_text("body", "may have lost recent changes")
    page.await_text("#flights", "revision 1")
    assert "v1" not in page.text("#flights")

    # This replan has the number of a lost revision, and would have had the id of a lost event.
    replanned = block(client, 0, kept, radius_m=200)
    assert replanned["revision"] == 2 and replanned["plan"] != lost_revision["plan"]
    commit(client, lane(2), lane(3), lane(4))
    assert open_sse.next()["plan"] == replanned["plan"]
    assert "v0 replanned" in command.stdout.readline()
    page.await_text("#flights", "revision 2")
    told = [(reset["id"], "reset"), (reset["id"] + 1, "replanned")]
    assert [(event["id"], event["type"]) for event in islice(one_flight, 2)] == told
    for stream in open_grpc, (update.event for update in open_track):
        assert [(event.id, enum_word(event, "type")) for event in islice(stream, 2)] == told

    # A client that was away is told too, wherever it had got to, and sees no lost event.
    late = stack.enter_context(Daemon(database=pair.database))
    for daemon in first, second, late:
        for after in range(1, 5):
            with Events(daemon.client, after=after) as resumed:
                assert [(event["id"], event["type"]) for event in islice(resumed, 2)] == told
    assert enum_word(next(planner.WatchEvents({"after": 4})), "type") == "reset"
    with Events(client, after=0) as replayed:
        assert [event["id"] for event in islice(replayed, 3)] == [1, told[0][0], told[1][0]]
    assert pair.standby.admin.value("SELECT count(*) FROM event_resets") == 1
    assert eventually(lambda: first.logged("events_reset"))[0]["event_id"] == str(reset["id"])
    assert page.script_errors() == []


def test_a_disk_snapshot_that_is_put_back_is_noticed_but_a_crash_is_no_reset(stack):
    server = stack.enter_context(Postgres())
    daemon = stack.enter_context(Daemon(database=server.admin))
    events = stack.enter_context(Events(daemon.client))
    commit(daemon.client, lane(0))
    server.crash()
    data, snapshot = server.folder / "data", server.folder / "snapshot"
    subprocess.run(["cp", "-a", data, snapshot], check=True)
    server.start()
    await_service(daemon)
    commit(daemon.client, lane(1))
    assert [event["id"] for event in islice(events, 2)] == [1, 2]

    server.crash()
    shutil.rmtree(data)
    snapshot.rename(data)
    server.start()
    await_service(daemon)
    commit(daemon.client, lane(2))
    assert [event["type"] for event in islice(events, 2)] == ["reset", "committed"]
