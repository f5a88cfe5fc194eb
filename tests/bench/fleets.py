#!/usr/bin/python3
"""Times fleet planning, and replans among 1,000 committed flights with the job queue full."""

import json
import random
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from itertools import islice
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
import oracle  # noqa: E402
from harness import (BINARY, FIXED_WING, MULTIROTOR, Daemon, Postgres, circle,  # noqa: E402
                     eventually, flight, job)
from harness.tables import print_table  # noqa: E402
from live import NOON, Events, ago, await_replans, commit  # noqa: E402

RUNS = 5
QUEUE = 50
RULES = {"clearance": {"min_agl_m": 30, "max_agl_m": 120},
         "separation": {"horizontal_m": 50, "vertical_m": 15}}


def deliveries(count, side_m):
    """Multirotors that leave at once, each on a flight of up to 2 km from a pad of its own."""
    chance, pads = random.Random(1), int(side_m // 100)
    flights = []
    for index, pad in enumerate(chance.sample(range(pads * pads), count)):
        start = (pad % pads * 100, pad // pads * 100)
        goal = tuple(axis + chance.uniform(-1400, 1400) for axis in start)
        flights.append(flight(start, goal, MULTIROTOR, f"v{index}", depart_at=NOON, max_delay_s=60))
    return job(*flights, time_limit_ms=600000, **RULES)


def planning_ms(request):
    with tempfile.NamedTemporaryFile("w") as file:
        json.dump(request, file)
        file.flush()
        jobs = [json.loads(subprocess.check_output([BINARY, "plan", file.name]))
                for _ in range(RUNS)]
    assert jobs[0]["state"] == "succeeded", jobs[0]["reason"]
    return statistics.median(planned["compute_ms"] for planned in jobs)


def fleet_table():
    small_ms = planning_ms(deliveries(100, 3000))
    rows = [["100 flights from 3 km × 3 km", round(small_ms), 1]]
    for label, side_m in (("at the same density", 9500), ("from 4 km × 4 km", 4000)):
        large_ms = planning_ms(deliveries(1000, side_m))
        rows.append([f"1,000 flights {label}", round(large_ms), f"{large_ms / small_ms:.1f}"])
    print_table("One job", ["Fleet", "Median ms", "Against 100 flights"], rows)


def commit_lanes(client):
    """100 lanes 150 m apart, each with 10 fixed wings in the air in a line of their own."""
    depart_at = ago(5)
    flights = [flight((4000 * leg, 150 * lane), (4000 * leg + 3800, 150 * lane), FIXED_WING,
                      f"v{lane}-{leg}", depart_at=depart_at)
               for leg in range(10) for lane in range(100)]
    return commit(client, *flights, **RULES)


def keep_queue_full(client, stop):
    request = deliveries(200, 2000)
    while not stop.is_set():
        if client.post("/v1/jobs", request).status == 429:
            stop.wait(0.2)


def queue_is_full(database):
    return database.value("SELECT count(*) FROM jobs WHERE state = 'queued'") >= 0.8 * QUEUE


def time_replans(client, database, leg):
    """A zone across ten lanes of one leg. Gives the times of the first and the last revision."""
    zone = circle(f"z{leg}", 4000 * leg + 2900, 150 * 50 - 75, 680)
    before = database.value("SELECT sum(revision) FROM flights")
    assert queue_is_full(database)
    with Events(client) as events:
        posting = threading.Thread(target=client.add_zones, args=[zone])
        began_s = time.perf_counter()
        posting.start()
        arrivals = [(time.perf_counter() - began_s, event) for event in islice(events, 10)]
        posting.join()
    await_replans(database)
    assert database.value("SELECT sum(revision) FROM flights") == before + 10
    for _, event in arrivals:
        assert event["type"] == "replanned", event["reason"]
        assert oracle.airspace_faults(event["plan"], 0, [zone], RULES["clearance"]) == []
    return 1000 * arrivals[0][0], 1000 * arrivals[-1][0]


def replan_table():
    with Postgres(durable=True) as postgres, \
            Daemon("--max-queued-jobs", QUEUE, database=postgres.database()) as daemon:
        client, database, stop = daemon.client, daemon.database, threading.Event()
        commit_lanes(client)
        filler = threading.Thread(target=keep_queue_full, args=[client, stop])
        filler.start()
        try:
            eventually(lambda: queue_is_full(database), interval_s=0.2)
            firsts, lasts = zip(*(time_replans(client, database, leg) for leg in range(RUNS)))
        finally:
            stop.set()
            filler.join()
    print_table("From posting a zone that cuts 10 of 1,000 flights",
                ["To the client's", "Median ms", "Worst ms"],
                [[f"{label} replan", round(statistics.median(times)), round(max(times))]
                 for label, times in (("First", firsts), ("Last", lasts))])


if __name__ == "__main__":
    for table in sys.argv[1:] or ("fleet", "replan"):
        {"fleet": fleet_table, "replan": replan_table}[table]()
