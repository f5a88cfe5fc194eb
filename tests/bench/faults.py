#!/usr/bin/python3
"""The long fault run, and how soon a killed replica's job moves. It fails at a broken promise.

    tests/bench/faults.py [SEED]
"""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
from fault_run import FaultRun  # noqa: E402
from harness import Daemon, Postgres, eventually  # noqa: E402
from harness.jobs import attempt_of, endless_job  # noqa: E402
from harness.tables import print_table  # noqa: E402


def takeover_s(postgres):
    """From kill -9 until another replica runs the job, with the default settings."""
    database = postgres.database()
    with Daemon(database=database) as victim:
        job_id = victim.client.submit(endless_job())
        eventually(lambda: attempt_of(victim.client, job_id) == 1)
        with Daemon("--shutdown-s", 0, database=database) as heir:
            victim.kill()
            killed = time.monotonic()
            eventually(lambda: attempt_of(heir.client, job_id) == 2)
            return time.monotonic() - killed


def main():
    seed = int(sys.argv[1]) if sys.argv[1:] else 1
    with Postgres(durable=True) as postgres:
        counts = FaultRun(postgres, jobs=5000, rounds=15, flight_every=50, lease_s=2,
                          seed=seed).run()
        counts["Takeover, s"] = takeover_s(postgres)
    print_table("No job lost or finished twice, no event missed, no loss of separation",
                list(counts), [list(counts.values())])


if __name__ == "__main__":
    main()
