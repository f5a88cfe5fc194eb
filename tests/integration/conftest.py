"""Fixtures for the tests that need a daemon. TALWEG_BINARY chooses it; build/talweg by default."""

import subprocess
from contextlib import ExitStack

import pytest

from harness import BINARY, Client, Daemon, Postgres
from harness.contract import check_response

Client.checks.append(check_response)


def pytest_configure(config):
    config.addinivalue_line("markers", "tsan: also run against the ThreadSanitizer build")


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture
def database(postgres):
    return postgres.database()


@pytest.fixture
def start_daemon(database):
    """Starts daemons with the given flags. All are replicas on this test's `database`."""
    with ExitStack() as daemons:
        def start(*flags, **options):
            return daemons.enter_context(Daemon(*flags, **{"database": database} | options))
        yield start


@pytest.fixture
def daemon(start_daemon):
    return start_daemon()


@pytest.fixture
def client(daemon):
    return daemon.client


@pytest.fixture(scope="module")
def shared_daemon(postgres):
    """One daemon for all of a module's tests that do not disturb each other."""
    with Daemon(database=postgres.database()) as shared:
        yield shared


@pytest.fixture
def owners(start_daemon, tmp_path):
    """Starts a daemon with the given flags, and gives a client for each of three owners."""
    def start(*flags):
        file = tmp_path / "keys"
        keys = [subprocess.check_output([BINARY, "key", owner, "--file", file, "--scopes",
                                         "read,plan,airspace"], text=True).strip()
                for owner in ("alpine", "coastal", "urban")]
        url = start_daemon("--api-keys", file, *flags).url
        return [Client(url, {"Authorization": f"Bearer {key}"}) for key in keys]
    return start
