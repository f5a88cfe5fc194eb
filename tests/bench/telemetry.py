#!/usr/bin/python3
"""What telemetry costs, on a database that waits for the disk.

    tests/bench/telemetry.py [single] [crowd]

Processor times are the daemon's and PostgreSQL's together. The client shares their cores.
"""

import http.client
import json
import multiprocessing
import statistics
import sys
import threading
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
import oracle  # noqa: E402
from harness import MULTIROTOR, Daemon, Postgres, circle, flight  # noqa: E402
from harness.tables import print_table  # noqa: E402
from live import Events, ago, commit, metres, state_at, timestamp  # noqa: E402
from service import cpu_ms  # noqa: E402

FLIGHTS, BATCH, LANES = 10_000, 500, 500
LEG_M, ZONES = 6000, 15


def commit_lanes(client, count):
    """Lanes 400 m apart, each with multirotors in a line of their own."""
    plans = []
    for first in range(0, count, 1000):
        depart_at = ago(10)
        places = [((LEG_M + 200) * (i // LANES), 400 * (i % LANES))
                  for i in range(first, min(first + 1000, count))]
        plans += commit(client, *(flight(place, (place[0] + LEG_M, place[1]), MULTIROTOR,
                                         f"v{first + i}", depart_at=depart_at)
                                  for i, place in enumerate(places)))
    return plans


class Cruise:
    """Writes the reports of aircraft that fly their first plans, which are straight."""

    def __init__(self, plans):
        self.ids = [plan["flight_id"] for plan in plans]
        self.began_s = time.time()
        self.first, later = ([state_at(plan, self.began_s + t_s) for plan in plans]
                             for t_s in (0, 200))
        self.start, end = (np.array([[state["lat"], state["lon"]] for state in states])
                           for states in (self.first, later))
        self.rate = (end - self.start) / 200

    def telemetry(self, first, count):
        now_s = time.time()
        places = (self.start[first:first + count] +
                  self.rate[first:first + count] * (now_s - self.began_s)).tolist()
        rest = f'"alt_m":80,"alt_ref":"amsl","speed_mps":12,"measured_at":"{timestamp(now_s)}"'
        return [f'{{"lat":{lat:.7f},"lon":{lon:.7f},'
                f'"heading_deg":{self.first[first + i]["heading_deg"]:.1f},{rest}}}'
                for i, (lat, lon) in enumerate(places)]

    def batch(self, first, count):
        reports = (f'{{"id":"{self.ids[first + i]}","telemetry":{text}}}'
                   for i, text in enumerate(self.telemetry(first, count)))
        return f'{{"reports":[{",".join(reports)}]}}'


def call(connection, method, path, body=None):
    connection.request(method, path, body, {"Content-Type": "application/json"} if body else {})
    answer = connection.getresponse()
    text = answer.read()
    assert answer.status == 200, text[:600]
    return text


def used_ms(postgres, daemon):
    return cpu_ms(postgres.process.pid) + cpu_ms(daemon.process.pid)


def single(postgres, daemon, count=20_000):
    """Each of 1,000 flights reports in turn, so every report also has to be stored."""
    cruise, connection = Cruise(commit_lanes(daemon.client, 1000)), daemon.client.connect()

    def send_report(i):
        path = f"/v1/flights/{cruise.ids[i % 1000]}/telemetry"
        assert b"on_plan" in call(connection, "POST", path, cruise.telemetry(i % 1000, 1)[0])

    def cost_us(action, times):
        before_ms = used_ms(postgres, daemon)
        for i in range(times):
            action(i)
        return (used_ms(postgres, daemon) - before_ms) * 1000 / times

    cost_us(send_report, 1000)
    report_us = cost_us(send_report, count)
    probe_us = cost_us(lambda _: call(connection, "GET", "/healthz"), count)
    print_table("One REST request", ["Request", "Processor µs", "Against a health probe"],
                [["GET /healthz", round(probe_us), 1],
                 ["A report", round(report_us), f"{report_us / probe_us:.1f}"]])


def keep_reporting(port, cruise, sent, stop):
    """Sends every flight's report once a second, in evenly spaced batches."""
    connection = http.client.HTTPConnection("127.0.0.1", port)
    due_s = time.monotonic()
    while not stop.is_set():
        for first in range(0, len(cruise.ids), BATCH):
            time.sleep(max(due_s - time.monotonic(), 0))
            due_s = max(due_s, time.monotonic() - 1) + BATCH / len(cruise.ids)
            answer = call(connection, "POST", "/v1/telemetry", cruise.batch(first, BATCH))
            sent.value += answer.count(b'"receipt"')


def time_replan(client, events, plan):
    """Milliseconds from posting a zone on a flight's path to its new plan at the client."""
    zone = circle(plan["vehicle_id"], *metres(state_at(plan, time.time() + 200)), 60)
    posting = threading.Thread(target=client.add_zones, args=[zone])
    began_s = time.perf_counter()
    posting.start()
    event = events.next()
    elapsed_ms = 1000 * (time.perf_counter() - began_s)
    posting.join()
    assert (event["type"], event["flight_id"]) == ("replanned", plan["flight_id"]), event
    assert oracle.airspace_faults(event["plan"], 0, [zone]) == []
    return elapsed_ms


def crowd(postgres, daemon):
    plans = commit_lanes(daemon.client, FLIGHTS)
    sent, stop = multiprocessing.Value("q", 0), multiprocessing.Event()
    sender = multiprocessing.Process(target=keep_reporting,
                                     args=[daemon.http_port, Cruise(plans), sent, stop])
    sender.start()
    try:
        while sent.value < 3 * FLIGHTS:
            assert sender.is_alive()
            time.sleep(0.2)
        before = time.monotonic(), sent.value, used_ms(postgres, daemon)
        with Events(daemon.client) as events:
            times_ms = []
            for plan in plans[::len(plans) // ZONES][:ZONES]:
                times_ms.append(time_replan(daemon.client, events, plan))
                time.sleep(0.33)
        elapsed_s, reports, spent_ms = (now - then for now, then in zip(
            (time.monotonic(), sent.value, used_ms(postgres, daemon)), before))
    finally:
        stop.set()
        sender.join()
    page = json.loads(call(daemon.client.connect(), "GET", "/v1/telemetry?limit=100"))
    assert [each["conformance"] for each in page["aircraft"][1:]] == ["on_plan"] * 99
    print_table(f"{FLIGHTS:,} flights that report once a second, in batches of {BATCH}",
                ["Reports a second", "Cores used", "Zone to replan, median ms", "Worst ms"],
                [[round(reports / elapsed_s), f"{spent_ms / elapsed_s / 1000:.2f}",
                  round(statistics.median(times_ms)), round(max(times_ms))]])


if __name__ == "__main__":
    for table in sys.argv[1:] or ("single", "crowd"):
        with Postgres(durable=True) as server, Daemon(database=server.database()) as serving:
            {"single": single, "crowd": crowd}[table](server, serving)
