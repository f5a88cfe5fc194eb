"""Flights over `talweg link`, in real time, through a radio that loses packets."""
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timezone

import numpy as np

from harness import Daemon, Postgres, circle, stop
from harness.link import Link
from harness.tables import print_table
from judging import as_plan, judge, least_zone_distance_m
from oracle import Track, offset
from oracle.airspace import plane_at
from oracle.track import unix_s
from scenes import CLEARANCE, LEVEL_M, PROFILES, request_between, wind_from, windy
from simulator import Simulator

LOSS = 0.1
REPLAN_LEAD_S = 6
UPLOAD_S = 20  # from the commit to the departure
# The operator starts the mission this long early, which is what the motors need.
SPOOL_UP_S = 2
LATE_S = 5
SEPARATION = {"horizontal_m": 100, "vertical_m": 30}


class Radio:
    """The simulator sends to `air_port`, and the link to `ground_port`."""

    def __init__(self, loss, seed):
        self._sockets = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(2)]
        self._peers = [None, None]
        for side, end in enumerate(self._sockets):
            end.bind(("127.0.0.1", 0))
            threading.Thread(target=self._relay, daemon=True,
                             args=[side, loss, np.random.default_rng([seed, side])]).start()
        self.air_port, self.ground_port = (end.getsockname()[1] for end in self._sockets)

    def _relay(self, side, loss, random):
        while True:
            packet, self._peers[side] = self._sockets[side].recvfrom(2048)
            if self._peers[1 - side] and random.random() >= loss:
                self._sockets[1 - side].sendto(packet, self._peers[1 - side])


class Bench:
    def __init__(self, options, client):
        self.options, self.client = options, client
        self._instances = iter(range(100))

    def fly(self, kind, request, during=None, loss=0, all_ready=None):
        """Commits and flies a request. `during` is called in flight with the first plan, and ends
        the flight by returning. Gives that plan, the track on its clock, and the last revision."""
        instance, flight = next(self._instances), request["flights"][0]
        flight["vehicle"]["id"] = f"uav-{instance}"
        first = self.client.plan(request)["plans"][0]["points"][0]
        radio = Radio(loss, instance)
        with Simulator(self.options, kind, first, first["heading_deg"], request.get("wind"),
                       instance=instance, link_port=radio.air_port) as simulator:
            simulator.boot()
            if all_ready:
                all_ready.wait()
            depart_at = datetime.fromtimestamp(round(time.time()) + UPLOAD_S, timezone.utc)
            flight["depart_at"] = depart_at.isoformat()
            plan = self.client.plan(request | {"commit": True})["plans"][0]
            with Link(self.client.url, f"udpout:127.0.0.1:{radio.ground_port}",
                      plan["flight_id"]) as link:
                link.awaits("on_board")
                depart_s = unix_s(plan["depart_at"])
                before = simulator.launch(at_s=depart_s - SPOOL_UP_S)
                if during:
                    during(plan, simulator)
                else:
                    simulator.wait(lambda: link.process.poll() is not None, 1200, 0.5)
                track = np.array(simulator.track[before:])
                revision = link.logged("on_board")[-1]["revision"]
                if self.options.plots:
                    (self.options.plots / f"{self.options.part}-{instance}.log").write_text(
                        "\n".join(map(str, link.lines + self.client.list(
                            f"/v1/flights/{plan['flight_id']}/revisions", "revisions"))))
        self.client.delete(f"/v1/flights/{plan['flight_id']}", release="true")
        # The simulator falls behind the wall clock if the machine cannot keep up with it.
        slip_s = np.ptp(track[:, 4]) - np.ptp(track[:, 0])
        track[:, 0] = track[:, 4] - depart_s
        return plan, track, revision, slip_s

    def timetable(self, kind, seed):
        request = windy(kind, np.random.default_rng([seed, 1]),
                        {"lat": 40 + seed % 20, "lon": 5 + list(PROFILES).index(kind)})
        plan, track, revision, slip_s = self.fly(kind, request)
        verdict = judge(plan, track[track[:, 0] >= 0], LEVEL_M, request)
        return [kind, seed, plan["duration_s"], verdict.late_s, verdict.side_m, revision, slip_s,
                "kept" if abs(verdict.late_s) <= LATE_S and verdict.finished else "BROKEN"]

    def closure(self, kind, seed):
        """A zone is posted across the route, about 25 s ahead of the aircraft."""
        random, home = np.random.default_rng([seed, 2]), {"lat": 10 + seed % 20, "lon": 5
                                                          + list(PROFILES).index(kind)}
        speed_mps, posted_s = (22, 30) if kind == "fixed_wing" else (8, 40)
        request = request_between(kind, home, (0, speed_mps * 200), flat_terrain_m=LEVEL_M)
        zones = []

        def post_zone(plan, simulator):
            depart_s, radius_m = unix_s(plan["depart_at"]), speed_mps * random.uniform(3, 5)
            simulator.wait(lambda: time.time() > depart_s + posted_s + random.random())
            lat, lon, _ = Track(plan).at(np.array([posted_s + 30.0]))
            zones.append(circle(f"closed-{kind}-{seed}", random.uniform(-0.3, 0.3) * radius_m, 0,
                                radius_m, {"lat": lat[0], "lon": lon[0]}))
            self.client.add_zones(*zones)
            beyond = offset(zones[0]["circle"], 0, 2 * radius_m)["lat"]
            simulator.wait(lambda: simulator.track[-1][1] > beyond, 200, 0.5)
        _, track, revision, slip_s = self.fly(kind, request, post_zone, LOSS)
        zone_m = least_zone_distance_m(track, zones)
        return [kind, seed, zone_m, revision, slip_s, "kept"
                if zone_m >= CLEARANCE["zone_m"] else "BROKEN"]

    def crossing(self):
        """Two planes are asked to cross one place at one time and height, in wind."""
        centre, all_ready = {"lat": -20, "lon": 5}, threading.Barrier(2)

        def fly_from(east_m, north_m):
            request = request_between("fixed_wing", offset(centre, east_m, north_m),
                                      (-2 * east_m, -2 * north_m), flat_terrain_m=LEVEL_M,
                                      separation=SEPARATION, wind=wind_from(np.pi / 4))
            request["flights"][0]["start"] = stop(east_m, north_m, home=centre)
            return self.fly("fixed_wing", request, loss=LOSS, all_ready=all_ready)[1]
        with ThreadPoolExecutor() as pool:
            tracks = list(pool.map(fly_from, (-1800, 0), (0, -1800)))
        t = np.arange(max(track[0, 4] for track in tracks), min(track[-1, 4] for track in tracks),
                      0.1)
        paths = [Track(as_plan(track[:, [4, 1, 2, 3]])).at(t) for track in tracks]
        first, second = (plane_at(**centre)(lon, lat) for lat, lon, _ in paths)
        apart_m, above_m = abs(first - second), abs(paths[0][2] - paths[1][2])
        shares = np.maximum(apart_m / SEPARATION["horizontal_m"],
                            above_m / SEPARATION["vertical_m"])
        worst = shares.argmin()
        return [apart_m[worst], above_m[worst], "kept" if shares[worst] >= 1 else "BROKEN"]


def run(options):
    """True if every flight kept what it should."""
    kinds = [kind for kind in options.kinds if kind != "vtol"]
    seeds = range(options.seed, options.seed + options.count)
    with (Postgres() as postgres,
          Daemon("--replan-lead-s", REPLAN_LEAD_S, database=postgres.database()) as daemon,
          ThreadPoolExecutor(options.at_once) as pool):
        bench = Bench(options, daemon.client)
        title, header, tasks = {
            "timetable": ("On the timetable, in wind",
                          ["Type", "Seed", "Flight, s", "Late, s", "Side, m",
                                                        "Revision", "Clock slip, s"],
                          [(bench.timetable, kind, seed) for seed in seeds for kind in kinds]),
            "closure": ("A zone is posted ahead",
                        ["Type", "Seed", "Zone, m", "Revision", "Clock slip, s"],
                        [(bench.closure, kinds[seed % len(kinds)], seed) for seed in seeds]),
            "crossing": ("Two crossing aircraft at their closest", ["Apart, m", "Above, m"],
                         [(bench.crossing,)])}[options.part]
        rows = [task.result() for task in [pool.submit(*task) for task in tasks]]
    print_table(title, [*header, "Rules"], rows)
    return all(row[-1] == "kept" for row in rows)
