"""`talweg serve` as a command: its flags, and the private PostgreSQL cluster."""

import os
import re
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import BINARY, ROOT, Daemon, Database, eventually, job
from harness.jobs import count_finishes, finishes
from harness.postgres import ACCOUNT


def serve(*flags, **variables):
    return subprocess.run([BINARY, "serve", *flags], env=variables, capture_output=True, text=True,
                          timeout=60)


def server_pid(data_dir):
    return int((data_dir / "postgres/postmaster.pid").read_text().split()[0])


@pytest.mark.parametrize("flags, variables, complaint", [
    (["--wrokers", "2"], {}, "--wrokers"),
    (["--workers", "2.5"], {}, "--workers must be a whole number"),
    (["--lease-s=nan"], {}, "--lease-s must be a number"),
    (["--role", "boss"], {}, "--role"),
    ([], {"TALWEG_MAX_QUEUED_JOBS": "0"}, "TALWEG_MAX_QUEUED_JOBS"),
    ([], {"TALWEG_ALLOW_ANONYMOUS": "maybe"}, "TALWEG_ALLOW_ANONYMOUS"),
    (["--data-dir", "a", "--database-url", "b"], {}, "not both"),
    (["--database-url", "pg://user:secret@db"], {}, "--database-url must look like"),
    (["extra"], {}, "extra"),
])
def test_a_bad_setting_is_named(flags, variables, complaint):
    result = serve(*flags, **variables)
    assert result.returncode == 2
    assert complaint in result.stderr and "secret" not in result.stderr


def test_a_flag_overrides_its_variable(start_daemon):
    variables = {"TALWEG_WORKERS": "4", "TALWEG_MAX_QUEUED_JOBS": "1"}
    daemon = start_daemon("--workers", 0, env=variables)
    daemon.client.post("/v1/jobs", job(), wait=0.1).expect(202)
    daemon.client.post("/v1/jobs", job()).expect(429)


def test_the_manual_has_every_flag():
    flags = set(re.findall(r"^  (--[a-z-]+)", serve("--help").stdout, re.MULTILINE))
    manual = (ROOT / "docs/operations.md").read_text()
    assert len(flags) > 20 and flags <= set(re.findall(r"--[a-z-]+", manual))


def test_an_absent_database_is_reported(tmp_path):
    result = serve("--database-url", f"host={tmp_path}", "--database-wait-s", "0.2")
    assert result.returncode == 1 and "the database is unavailable" in result.stderr


def test_the_private_cluster_outlives_crashes(tmp_path):
    tmp_path.chmod(0o700)
    data_dir = tmp_path / ("a long name, with 'odd' characters " * 4) / "data"
    (data_dir / "postgres.new/base").mkdir(parents=True)  # as a crash during initdb leaves it
    with Daemon("--data-dir", data_dir, "--lease-s", 1) as daemon:
        def database():
            return Database((data_dir / "database-url").read_text())

        assert database().value("SHOW listen_addresses") == ""
        count_finishes(database())
        with database().locking("job_paths"):  # so that none can finish before the crash
            ids = [daemon.client.submit(job(seed=seed)) for seed in range(200)]
            daemon.kill()
        daemon.start()
        assert {daemon.client.finished(each)["state"] for each in ids} == {"succeeded"}
        assert finishes(database()) == dict.fromkeys(ids, 1)

        os.kill(server_pid(data_dir), signal.SIGKILL)
        eventually(lambda: daemon.logged("postgres_restarted"))
        eventually(lambda: daemon.client.get("/readyz").status == 200)
        assert daemon.client.plan(job())["state"] == "succeeded"

        second = serve("--data-dir", data_dir, "--http", "127.0.0.1:0", "--grpc", "off")
        assert second.returncode == 1 and "another talweg is using" in second.stderr
        server = server_pid(data_dir)
    assert not Path(f"/proc/{server}").exists()


def test_the_private_cluster_of_a_plain_user():
    with tempfile.TemporaryDirectory() as folder:
        binary, data_dir = shutil.copy(BINARY, folder), Path(folder) / "talweg-data"
        if ACCOUNT:
            shutil.chown(folder, ACCOUNT["user"])
        with Daemon(binary=binary, cwd=folder, **ACCOUNT) as daemon:
            planned = daemon.client.plan(job())
            lock_text = (data_dir / "postgres/postmaster.pid").read_text()
            daemon.stop()
            # After a reboot, the id in a stale lock file can belong to any process of the user.
            with subprocess.Popen(["cat"], stdin=subprocess.PIPE, **ACCOUNT) as unrelated:
                (data_dir / "postgres/postmaster.pid").write_text(
                    re.sub(r"\d+", str(unrelated.pid), lock_text, count=1))
                daemon.start()
            assert daemon.client.finished(planned["id"]) == planned
