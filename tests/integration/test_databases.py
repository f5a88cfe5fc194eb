"""Database servers as they are found: locked, read-only, pooled, oddly set up, or restored."""

import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest

from harness import BINARY, ROOT, Daemon, Database, circle, eventually, flight, job
from harness.postgres import BIN
from harness.proxies import pgbouncer
from live import NOON, Events, commit


def name_of(database):
    return urlsplit(database.url).path[1:]


def start_failure(database):
    result = subprocess.run([BINARY, "serve", "--database-url", database.url, "--database-wait-s",
                             "0", "--http", "127.0.0.1:0", "--grpc", "off"],
                            capture_output=True, text=True, timeout=60)
    assert result.returncode == 1
    return result.stderr


def assert_serves(client):
    """A zone replans a flight, which takes PostGIS, notifications and prepared statements."""
    with Events(client) as events:
        commit(client, flight(depart_at=NOON))
        client.add_zones(circle("fire", 1000, 0, 100, name="Łódź 火"))
        assert events.next("replanned")["revision"] == 2
    assert client.get("/v1/zones/fire").expect(200)["name"] == "Łódź 火"


@pytest.fixture(scope="module")
def plain_user(postgres):
    """Makes a database for a user who is no superuser. Gives the superuser's view and theirs."""
    postgres.admin.query("CREATE ROLE plain LOGIN")

    def create():
        admin = postgres.empty_database()
        postgres.admin.query(f"ALTER DATABASE {name_of(admin)} OWNER TO plain")
        return admin, Database(admin.url.replace("user=talweg", "user=plain"))
    return create


def test_a_statement_that_times_out_is_cancelled(start_daemon, database):
    client = start_daemon("--database-timeout-s", 1).client
    waiting = ("SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()"
               " AND wait_event_type = 'Lock' AND query LIKE '%FROM zones%'")
    with database.locking("zones"), ThreadPoolExecutor(6) as threads:
        for answer in threads.map(lambda _: client.get("/v1/zones"), range(12)):
            assert answer.expect(503)["code"] == "unavailable"
        eventually(lambda: database.value(waiting) == 0, timeout_s=20)
    eventually(lambda: client.get("/v1/zones").status == 200)


def test_readiness_follows_a_database_that_turns_read_only(postgres, database, daemon):
    setting = f"ALTER DATABASE {name_of(database)} SET default_transaction_read_only = "
    postgres.admin.query(setting + "on")
    eventually(lambda: daemon.client.get("/readyz").status == 503)
    assert "read-only" in eventually(lambda: daemon.logged("database_lost"))[0]["error"]
    daemon.client.get("/healthz").expect(200)
    assert "read-only" in start_failure(database)
    postgres.admin.query(setting + "off")
    eventually(lambda: daemon.client.get("/readyz").status == 200)
    assert daemon.client.plan(job())["state"] == "succeeded"


@pytest.mark.parametrize("mode, round_robin", [("transaction", 0), ("transaction", 1),
                                               ("statement", 0)])
def test_a_pooler_that_shares_sessions_is_named(postgres, database, mode, round_robin):
    with pgbouncer(postgres, database, pool_mode=mode, server_round_robin=round_robin) as pooled:
        with ThreadPoolExecutor(2) as threads:  # so that it has two server connections to offer
            list(threads.map(pooled.query, ["SELECT pg_sleep(0.1)"] * 2))
        assert "pool_mode = session" in start_failure(pooled)


def test_a_pooler_in_session_mode_works(postgres, database):
    with pgbouncer(postgres, database, pool_mode="session") as pooled, \
            Daemon(database=pooled) as daemon:
        assert_serves(daemon.client)


def test_a_new_database_that_is_not_utf8_is_named(postgres):
    postgres.admin.query("CREATE DATABASE latin ENCODING LATIN1 TEMPLATE template0")
    latin = Database(postgres.admin.url.replace("///postgres", "///latin"))
    assert "encoding is LATIN1" in start_failure(latin)
    assert latin.value("SELECT to_regclass('jobs')") is None


def test_one_that_is_in_use_goes_on_with_a_warning(postgres, start_daemon, database):
    postgres.admin.query("UPDATE pg_database SET encoding = pg_char_to_encoding('LATIN1')"
                         " WHERE datname = %s", name_of(database))
    daemon = start_daemon()
    assert "LATIN1" in daemon.logged("database_unfit")[0]["error"]
    daemon.client.add_zones(circle("a", 0, 0, 100, name="Zürich"))
    refused = daemon.client.post("/v1/zones", {"zones": [circle("b", 0, 0, 100, name="Łódź")]})
    assert "encoding" in refused.expect(400)["detail"]


def test_postgis_is_found_off_the_search_path_or_named(plain_user):
    admin, database = plain_user()
    assert "have a superuser run CREATE EXTENSION postgis" in start_failure(database)
    admin.query('CREATE SCHEMA "Geo data"; CREATE EXTENSION postgis SCHEMA "Geo data"')
    assert "GRANT USAGE" in start_failure(database)
    admin.query('GRANT USAGE ON SCHEMA "Geo data" TO plain')
    with Daemon(database=database) as daemon:
        assert_serves(daemon.client)


def test_the_documented_restore_needs_no_superuser(plain_user, database, daemon, tmp_path):
    admin, restored = plain_user()
    admin.query("CREATE EXTENSION postgis")
    [kept] = commit(daemon.client, flight((0, 5000), (2000, 5000), depart_at=NOON))
    manual = (ROOT / "docs/databases.md").read_text()
    commands = re.findall(r"^    (pg_\w+ .*(?:TALWEG_DATABASE_URL|RESTORED_URL|talweg.list).*)$",
                          manual, re.MULTILINE)
    assert len(commands) == 3
    subprocess.run(["bash", "-ec", "\n".join(commands)], cwd=tmp_path, check=True, env={
        "PATH": f"{BIN}:{os.environ['PATH']}", "TALWEG_DATABASE_URL": database.url,
        "RESTORED_URL": restored.url})
    with Daemon(database=restored) as again:
        assert [each["plan"] for each in again.client.list("/v1/flights", "flights")] == [kept]
        with Events(again.client, after=1) as events:
            assert events.next()["type"] == "reset"
        assert_serves(again.client)
