"""A commit whose events are more than the replica keeps in memory."""

from itertools import islice

from harness import MULTIROTOR, flight, job
from harness.rpc import Stub
from live import NOON, Events, commit

FLIGHTS = 130


def test_no_stream_loses_an_event_to_a_huge_commit(daemon, client):
    [small] = commit(client, flight((0, -900), (2000, -900), depart_at=NOON))
    huge = client.plan(job(*(flight((0, 101 * i), (2000, 101 * i), MULTIROTOR, f"v{i}",
                                    depart_at=NOON) for i in range(FLIGHTS)), sample_spacing_m=1))
    with Stub(daemon.grpc_address) as stub, Events(client, flight_id=small["flight_id"]) as own:
        everything = stub.WatchEvents({"after": 1})
        stub.CommitFlights({"job_id": huge["id"]})
        client.delete(f"/v1/flights/{small['flight_id']}").expect(200)
        assert own.next()["type"] == "cancelled"
        ids = [event.id for event in islice(everything, FLIGHTS + 1)]
    assert ids == list(range(2, FLIGHTS + 3))
