"""Three replicas serve jobs, live flights and a stream of events, while they and their database are
killed and frozen. Afterwards everything that was acknowledged is accounted for."""

import itertools
import math
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from http.client import HTTPException

import oracle
from harness import Daemon, circle, eventually, flight, job
from harness.jobs import count_finishes, finishes
from live import Events, ago, await_replans, flown
from oracle.track import unix_s

SUBMITTERS = 4
RIM_M = 4000  # flights cross a disc of this radius, so that they contend for its middle


class FaultRun:
    """The jobs are spread over the faults, `rounds` of each kind. One in `flight_every` commits."""

    def __init__(self, postgres, jobs, rounds, flight_every, lease_s, seed=1):
        self.postgres, self.database = postgres, postgres.database()
        self.job_count, self.flight_every, self.lease_s = jobs, flight_every, lease_s
        self.faults = [self.kill_replica, self.freeze_replica, self.crash_database] * rounds
        self.random = random.Random(seed)
        self.tickets = threading.Semaphore(0)  # one for each job that may be sent
        self.over = threading.Event()
        self.events = []

    def insist(self, call):
        """Tries one replica after another until one gives an answer that is not 503."""
        def attempt():
            replica = self.random.choice(self.replicas)
            try:
                response = call(replica.client)
            except (OSError, HTTPException):
                return None
            return response.status != 503 and response
        return eventually(attempt, timeout_s=120)

    def request(self, number):
        if number % self.flight_every:
            return job(flight((0, 50_000), (3000, 50_000)), zones=[circle("z", 1500, 50_000, 300)])
        angle = random.Random(number).uniform(0, math.tau)
        east_m, north_m = RIM_M * math.sin(angle), RIM_M * math.cos(angle)
        return job(flight((east_m, north_m), (-east_m, -north_m), vehicle_id=f"uav-{number}",
                          depart_at=ago(0)), commit=True)

    def submit(self, number):
        self.tickets.acquire()
        request, key = self.request(number), {"Idempotency-Key": str(number)}
        response = self.insist(lambda client: client.post("/v1/jobs", request, key))
        return response.expect(200, 202)["id"]

    def move_zone(self):
        zone = circle("storm", *(self.random.uniform(-1000, 1000) for _ in range(2)), 400)
        self.insist(lambda client: client.put("/v1/zones/storm", zone)).expect(200)

    def follow_events(self):
        """Resumes at any replica after every break."""
        while not self.over.is_set():
            after = self.events[-1]["id"] if self.events else 0
            try:
                with Events(self.random.choice(self.replicas).client, after=after) as stream:
                    for event in stream:
                        self.events.append(event)
            except (OSError, HTTPException, AssertionError):
                self.over.wait(0.05)

    def kill_replica(self, replica):
        replica.kill()
        replica.start()

    def freeze_replica(self, replica):
        replica.freeze()
        time.sleep(1.5 * self.lease_s)
        replica.thaw()

    def crash_database(self, _):
        self.postgres.crash()
        self.postgres.start()

    def strike(self, fault, job_count):
        """Lets a burst of jobs go, and strikes while they and some replans are under way."""
        self.tickets.release(job_count)
        time.sleep(self.random.uniform(0.01, 0.05))
        self.move_zone()
        fault(self.random.choice(self.replicas))

    def run(self):
        """Raises AssertionError at a broken promise, and else gives some counts."""
        count_finishes(self.database)
        with ExitStack() as stack:
            self.replicas = [
                stack.enter_context(Daemon("--lease-s", self.lease_s, database=self.database))
                for _ in range(3)]
            stack.callback(self.over.set)
            threading.Thread(target=self.follow_events, daemon=True).start()
            with ThreadPoolExecutor(SUBMITTERS) as pool:
                accepted = pool.map(self.submit, range(self.job_count))
                try:
                    for fault in self.faults:
                        self.strike(fault, math.ceil(self.job_count / len(self.faults)))
                finally:
                    self.tickets.release(self.job_count)
                ids = list(accepted)
            client = self.replicas[0].client
            eventually(lambda: client.get("/readyz").status == 200)
            jobs = self.check_jobs(client, ids)
            await_replans(self.database)
            flights = self.check_flights(client, jobs)
            self.check_events(client, flights)
        return {"Jobs": len(ids), "Faults": len(self.faults),
                "Jobs run again": sum(each["attempts"] > 1 for each in jobs),
                "Flights": len(flights), "Events": len(self.events),
                "Replans": sum(event["type"] == "replanned" for event in self.events)}

    def check_jobs(self, client, ids):
        jobs = [client.finished(each) for each in ids]
        unanswered = [each for each in jobs if each["state"] not in ("succeeded", "no_route")]
        assert not unanswered, unanswered[:3]
        assert self.database.value("SELECT count(*) FROM jobs") == len(set(ids)) == len(ids)
        assert finishes(self.database) == dict.fromkeys(ids, 1)
        return jobs

    def check_flights(self, client, jobs):
        flights = client.list("/v1/flights", "flights")
        committed = [plan["flight_id"] for each in jobs[::self.flight_every]
                     for plan in each["plans"]]
        assert Counter(committed) == Counter(each["id"] for each in flights)
        courses = [course_of(client.list(f"/v1/flights/{each}/revisions", "revisions"))
                   for each in committed]
        assert oracle.separation_faults([each for each in courses if len(each["points"]) > 1]) == []
        return flights

    def check_events(self, client, flights):
        """The follower has each stored event once and in order, and each revision has its event."""
        for each in flights:
            client.delete(f"/v1/flights/{each['id']}").expect(200)
        stored = [row[0] for row in self.database.query("SELECT id FROM events ORDER BY id")]
        eventually(lambda: self.events and self.events[-1]["id"] == stored[-1])
        assert [event["id"] for event in self.events] == stored
        told = [(event["flight_id"], event["revision"]) for event in self.events
                if event["type"] in ("committed", "replanned", "no_route")]
        assert Counter(told) == Counter(
            self.database.query("SELECT flight_id, number FROM flight_revisions"))


def course_of(revisions):
    """What the aircraft flies, for as long as the service has a plan for it."""
    planned = list(itertools.takewhile(lambda revision: "plan" in revision, revisions))
    course = flown([revision["plan"] for revision in planned])
    if len(planned) < len(revisions):
        given_up_s = unix_s(revisions[len(planned)]["created_at"]) - unix_s(course["depart_at"])
        course["points"] = [point for point in course["points"] if point["t_s"] <= given_up_s]
    return course
