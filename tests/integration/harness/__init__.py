"""Runs the real daemon against a real PostgreSQL, for the integration tests and benchmarks."""

from .client import Client, Response
from .daemon import BINARY, ROOT, Daemon
from .postgres import Database, Postgres
from .requests import FIXED_WING, HOME, MULTIROTOR, circle, flight, job, stop
from .waiting import eventually

__all__ = [
    "BINARY", "Client", "Daemon", "Database", "FIXED_WING", "HOME", "MULTIROTOR", "Postgres",
    "ROOT", "Response", "circle", "eventually", "flight", "job", "stop",
]
