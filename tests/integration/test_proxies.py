"""The documented nginx set-up, with the real nginx."""

import queue
import ssl
import subprocess
import time

import pytest

from harness import BINARY, ROOT, Client, eventually, flight
from harness.proxies import nginx
from harness.rpc import Stub
from live import NOON, Events, commit

NGINX_TIMEOUT_S = 5  # in place of 60 s, with heartbeats every second in place of 15 s


@pytest.fixture
def proxied(start_daemon, tmp_path):
    """A REST client and a gRPC stub that reach a daemon through nginx."""
    subprocess.run([ROOT / "deploy/kubernetes/trial/make-secrets", BINARY, tmp_path], check=True)
    key, certificate = (tmp_path / "token").read_text().strip(), tmp_path / "tls.crt"
    daemon = start_daemon("--api-keys", tmp_path / "api-keys", "--heartbeat-s", 1)
    with nginx(daemon, tmp_path, NGINX_TIMEOUT_S) as address, \
            Stub(address, credential=key, root=certificate.read_bytes()) as planner:
        yield Client(f"https://{address}", {"Authorization": f"Bearer {key}"},
                     ssl.create_default_context(cafile=certificate)), planner


def test_idle_streams_outlast_the_timeouts_of_nginx(proxied):
    client, planner = proxied
    reports = queue.Queue()
    reports.put({})
    watched, tracked = planner.WatchEvents({}), planner.TrackFlights(iter(reports.get, None))
    eventually(lambda: client.metric("talweg_streams") == 2)
    with Events(client) as events:
        # The console's own origin is recognised, and a body past nginx's default of 1 MiB passes.
        client.post("/v1/zones", b'{"zones": []}' + b" " * 2**21,
                    {"Origin": client.url}).expect(201)
        time.sleep(NGINX_TIMEOUT_S + 2)
        [plan] = commit(client, flight(depart_at=NOON))
        assert events.next()["flight_id"] == plan["flight_id"]
    assert next(watched).flight_id == next(tracked).event.flight_id == plan["flight_id"]
    reports.put(None)
