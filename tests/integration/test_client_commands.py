"""`talweg upload`, `submit` and `watch`, and the demonstration that is made of them."""

import json
import os
import subprocess
from contextlib import contextmanager

import pytest

import oracle
from harness import BINARY, HOME, ROOT, circle, flight, job
from harness.waiting import TIMEOUT_S
from live import NOON, commit

CAPTURED = {"capture_output": True, "text": True, "timeout": 2 * TIMEOUT_S}


def talweg(daemon, *words, request=None, **variables):
    return subprocess.run([BINARY, *words], input=json.dumps(request),
                          env={"TALWEG_SERVER": daemon.url} | variables, **CAPTURED)


@contextmanager
def running(daemon, *words):
    with subprocess.Popen([BINARY, *words, "--server", daemon.url], stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("command", ["serve", "plan", "upload", "submit", "watch", "key"])
def test_every_command_is_listed_and_has_help(command):
    assert f"\n  {command} " in subprocess.check_output([BINARY, "--help"], text=True)
    assert subprocess.check_output([BINARY, "help", command], text=True).startswith(
        f"Usage: talweg {command}")


def test_upload_goes_on_past_a_bad_file(daemon, tmp_path):
    terrain = oracle.Grid.hills(HOME["lat"], HOME["lon"], seed=1).write(tmp_path / "Hills & é.TIF")
    bad, zones = tmp_path / "bad.json", tmp_path / "zones.json"
    bad.write_text(json.dumps({"zones": [circle("a", 0, 0, -5)]}))
    zones.write_text(json.dumps({"zones": [circle("b", 0, 0, 5)]}))

    done = talweg(daemon, "upload", bad, terrain, zones, "--unit", "ft")
    assert done.returncode == 2
    assert "bad.json: zones[0].circle.radius_m" in done.stderr
    assert "121 x 121" in done.stdout and "zones.json: 1 zone\n" in done.stdout
    [tile] = daemon.client.list("/v1/terrain", "tiles")
    assert tile["name"] == terrain.name
    assert tile["min_alt_m"] == pytest.approx(500 * 0.3048, abs=0.01)


def test_submit_prints_the_job_or_an_export(shared_daemon):
    printed = json.loads(talweg(shared_daemon, "submit", "-", request=job()).stdout)
    assert printed == shared_daemon.client.finished(printed["id"])
    export = talweg(shared_daemon, "watch", printed["id"], "--format", "wpl")
    assert export.returncode == 0 and export.stdout.startswith("QGC WPL 110")


def test_the_exit_status_tells_no_route_from_bad_input(shared_daemon):
    blocked = job(zones=[circle("fair", 2000, 0, 300)])
    done = talweg(shared_daemon, "submit", "-", "--format", "kml", request=blocked)
    assert (done.returncode, done.stdout) == (1, "") and "fair" in done.stderr

    done = talweg(shared_daemon, "submit", "-", request=job(sead=1))
    assert done.returncode == 2 and "sead" in done.stderr
    assert talweg(shared_daemon, "submit").returncode == 2
    assert talweg(shared_daemon, "sumbit").returncode == 2


def test_an_idempotency_key_gives_one_job(shared_daemon):
    words = ["submit", "-", "--no-wait", "--idempotency-key", "order 17"]
    [job_id] = {talweg(shared_daemon, *words, request=job()).stdout.strip() for _ in range(2)}
    assert shared_daemon.client.finished(job_id)["state"] == "succeeded"


def test_a_waiting_job_shows_progress_and_outlasts_a_restart(start_daemon):
    idle = start_daemon("--role", "api")
    with running(idle, "watch", idle.client.submit(job()), "--format", "summary") as watch:
        assert watch.stderr.readline() == "queued: 0%\n"
        idle.kill()
        start_daemon("--http", f"127.0.0.1:{idle.http_port}")
        assert watch.wait(TIMEOUT_S) == 0
        assert "uav-1: 2.00 km" in watch.stdout.read()


def test_watch_misses_no_event_across_a_restart(start_daemon):
    first, second = start_daemon(), start_daemon()
    [plan] = commit(first.client, flight(depart_at=NOON))
    with running(first, "watch", "--flight-id", plan["flight_id"], "--format", "json") as watch:
        assert json.loads(watch.stdout.readline())["type"] == "committed"
        first.kill()
        second.client.delete(f"/v1/flights/{plan['flight_id']}").expect(200)
        start_daemon("--http", f"127.0.0.1:{first.http_port}")
        assert watch.wait(TIMEOUT_S) == 0
        assert [json.loads(line)["type"] for line in watch.stdout] == ["cancelled"]


def test_a_token_and_an_authority_reach_a_secured_server(start_daemon, tmp_path):
    subprocess.run([ROOT / "deploy/kubernetes/trial/make-secrets", BINARY, tmp_path], check=True)
    daemon = start_daemon("--api-keys", tmp_path / "api-keys", "--tls-cert", tmp_path / "tls.crt",
                          "--tls-key", tmp_path / "tls.key")

    def submit(*flags, **variables):
        return talweg(daemon, "submit", "-", *flags, request=job(), **variables)

    trust, token = ["--ca-file", tmp_path / "tls.crt"], tmp_path / "token"
    assert "certificate" in submit("--token-file", token).stderr
    assert "HTTP 401" in submit(*trust).stderr
    assert submit(*trust, "--token-file", token).returncode == 0
    assert submit(*trust, TALWEG_TOKEN=token.read_text()).returncode == 0


def test_the_demonstration_plans_both_flights(tmp_path):
    demo = ROOT / "deploy/demo"
    subprocess.run([demo / "terrain.py", tmp_path / "terrain.tif"], check=True)
    variables = {"TALWEG_HTTP": "127.0.0.1:0", "TALWEG_GRPC": "127.0.0.1:0"}
    done = subprocess.run([demo / "run", BINARY, "terrain.tif", "--once"], cwd=tmp_path,
                          env=os.environ | variables, **CAPTURED)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("succeeded") == 2 and "from 236 to 1076 m" in done.stdout
