"""A throwaway PostgreSQL server, from whose migrated template a database is copied in a moment."""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import psycopg2

from .daemon import Daemon
from .waiting import eventually

BIN = max(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda path: int(path.parent.name))
# PostgreSQL refuses to run as root.
ACCOUNT = {"user": "nobody", "group": "nogroup", "extra_groups": []} if os.geteuid() == 0 else {}


class Database:
    def __init__(self, url):
        self.url = url

    def connect(self):
        connection = psycopg2.connect(self.url)
        connection.autocommit = True
        return connection

    def query(self, sql, *parameters):
        """The statement's rows, as tuples."""
        with closing(self.connect()) as connection, connection.cursor() as cursor:
            cursor.execute(sql, parameters or None)
            return cursor.fetchall() if cursor.description else []

    def value(self, sql, *parameters):
        return self.query(sql, *parameters)[0][0]

    @contextmanager
    def locking(self, table):
        """Makes every statement that touches the table wait."""
        with closing(self.connect()) as connection:
            connection.cursor().execute(f"BEGIN; LOCK TABLE {table}")
            yield


class Postgres:
    """Unless `durable`, it never waits for the disk, which only a crash of the machine can show.

    With `standby_of`, it is a streaming standby of that server.
    """

    def __init__(self, durable=False, standby_of=None):
        self.folder = Path(tempfile.mkdtemp(prefix="talweg-pg-"))
        self._settings = [] if durable else ["--fsync=off", "--full_page_writes=off"]
        self._numbers = itertools.count()
        self._has_template = False
        if ACCOUNT:
            shutil.chown(self.folder, ACCOUNT["user"], ACCOUNT["group"])
        create = [BIN / "initdb", "-A", "trust", "-E", "UTF8", "--locale=C"]
        if standby_of:
            create = [BIN / "pg_basebackup", "-h", standby_of.folder, "-R", "--checkpoint=fast"]
        subprocess.run([*create, "-D", "data", "-U", "talweg", "--no-sync"],
                       cwd=self.folder, check=True, stdout=subprocess.DEVNULL, **ACCOUNT)
        self.admin = self._database("postgres")
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self.folder)

    def _database(self, name):
        return Database(f"postgresql:///{name}?host={self.folder}&user=talweg")

    def _answers(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        try:
            return self.admin.value("SELECT true")
        except psycopg2.OperationalError:
            return False

    def start(self):
        with open(self.folder / "log", "a") as log:
            self.process = subprocess.Popen(
                [BIN / "postgres", "-D", "data", "-k", self.folder, "--listen_addresses=",
                 "--max_connections=200", *self._settings],
                cwd=self.folder, stdout=log, stderr=log, **ACCOUNT)
        eventually(self._answers)

    def crash(self):
        """Ends the server with no checkpoint, so that the next start must recover."""
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait()

    def empty_database(self, template="template0"):
        name = f"test_{next(self._numbers)}"
        self.admin.query(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY FILE_COPY")
        return self._database(name)

    def database(self):
        """A new database that already has the schema."""
        if not self._has_template:
            self.admin.query("CREATE DATABASE migrated")
            Daemon(database=self._database("migrated")).close()
            self._has_template = True
        return self.empty_database("migrated")
