#!/usr/bin/python3
"""The memory that open event streams take, once each has delivered a plan.

Usage: tests/bench/streams.py [STREAMS]
"""

import resource
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
from harness import Daemon, Postgres, eventually, flight  # noqa: E402
from harness.rpc import Stub  # noqa: E402
from harness.tables import print_table  # noqa: E402
from live import NOON, Events, commit  # noqa: E402


def server_sent(daemon, count):
    return [iter(Events(daemon.client)) for _ in range(count)]


def on_one_connection(daemon, count):
    planner = Stub(daemon.grpc_address)
    return [planner.WatchEvents({}, timeout=None) for _ in range(count)]


def on_their_own_connections(daemon, count):
    return [Stub(daemon.grpc_address).WatchEvents({}, timeout=None) for _ in range(count)]


def added_mib(postgres, open_streams, count):
    with Daemon(database=postgres.database()) as daemon:
        commit(daemon.client, flight((0, 1000), (2000, 1000), depart_at=NOON))
        before_mib = daemon.memory_mib()
        streams = open_streams(daemon, count)
        eventually(lambda: daemon.client.metric("talweg_streams") == count)
        commit(daemon.client, flight(depart_at=NOON), sample_spacing_m=5)
        assert all(next(stream) for stream in streams)
        return daemon.memory_mib("VmHWM") - before_mib


def main():
    count = int(sys.argv[1]) if sys.argv[1:] else 2000
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    ways = {"Server-Sent Events": server_sent, "gRPC, on one connection": on_one_connection,
            "gRPC, a connection each": on_their_own_connections}
    with Postgres() as postgres:
        rows = [[name, round(added_mib(postgres, way, count))] for name, way in ways.items()]
    print_table(f"{count:,} open streams", ["Transport", "Added peak memory, MiB"], rows)


if __name__ == "__main__":
    main()
