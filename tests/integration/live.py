"""What the tests and benchmarks of committed flights share."""

import json
import time
from datetime import datetime, timezone

import numpy as np

import oracle
from harness import HOME, eventually, job
from oracle.track import WGS84

NOON = "2030-06-01T12:00:00Z"


def timestamp(unix_s):
    return datetime.fromtimestamp(unix_s, timezone.utc).isoformat(timespec="milliseconds")


def ago(seconds):
    """A departure in the past puts a flight in the air at once."""
    return timestamp(time.time() - seconds)


def commit(client, *flights, **fields):
    """Plans and commits in one step. Gives the plans, which carry their `flight_id`."""
    answer = client.plan(job(*flights, commit=True, **fields))
    assert answer["state"] == "succeeded", answer
    return answer["plans"]


def newest(client, plan):
    return client.get(f"/v1/flights/{plan['flight_id']}").expect(200)


def report(client, plan, telemetry):
    return client.post(f"/v1/flights/{plan['flight_id']}/telemetry", telemetry)


def assert_sound(asked, plan, zones=(), **fields):
    """A replan keeps every promise, from wherever it starts."""
    start = plan["points"][0] | {"alt_ref": "amsl"}
    rest = asked | {"start": start, "depart_at": plan["depart_at"]}
    assert oracle.flight_faults(job(rest, **fields), rest, plan, zones=zones, from_rest=False) == []


class Events:
    """An open stream of Server-Sent Events."""

    def __init__(self, client, headers=None, **query):
        self._connection = client.connect()
        target = "/v1/events?" + "&".join(f"{key}={value}" for key, value in query.items())
        self._connection.request("GET", target, headers=client.headers | (headers or {}))
        self._response = self._connection.getresponse()
        assert self._response.status == 200, self._response.read()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def __iter__(self):
        deadline = time.monotonic() + 60
        for line in self._response:
            assert time.monotonic() < deadline, "no event came"
            if line.startswith(b"data:") and line.endswith(b"\n"):
                yield json.loads(line[5:])
                deadline = time.monotonic() + 60

    def next(self, *types):
        """The next event, or the next of one of these types."""
        return next(event for event in self if not types or event["type"] in types)

    def close(self):
        self._response.close()
        self._connection.close()


def state_at(plan, unix_s):
    """Where a plan has the aircraft, as a telemetry report."""
    track = oracle.Track(plan)
    t = unix_s - track.depart_s
    step = int(np.clip(np.searchsorted(track.t, t, side="right") - 1, 0, len(track.t) - 2))
    lat, lon, alt = track.at(t)
    return {"lat": lat, "lon": lon, "alt_m": alt, "alt_ref": "amsl",
            "heading_deg": track.bearings[step] % 360,
            "speed_mps": track.flat_steps[step] / (track.t[step + 1] - track.t[step])}


def assert_joins(old, new, accel_mps2=0):
    """The new plan takes over with no jump in position, heading or speed."""
    join_s = oracle.Track(new).depart_s
    before, after = state_at(old, join_s), state_at(new, join_s)
    assert oracle.distance_m(before, after) < 0.02
    assert abs(before["alt_m"] - after["alt_m"]) < 0.02
    # A first line has the mean velocity over its length, and not that at its start.
    first_s = new["points"][1]["t_s"]
    velocities = [state["speed_mps"] * np.exp(1j * np.radians(state["heading_deg"]))
                  for state in (before, after)]
    allowed_mps = accel_mps2 * min(first_s, 1.2) / 2 if accel_mps2 else 0.05 * before["speed_mps"]
    assert abs(velocities[0] - velocities[1]) < allowed_mps + 0.1


def flown(revisions):
    """The one plan that an aircraft flies if it takes up each of these as it departs."""
    tracks = [oracle.Track(plan) for plan in revisions]
    points = []
    for plan, track in zip(revisions, tracks):
        shift_s = track.depart_s - tracks[0].depart_s
        points = [point for point in points if point["t_s"] < shift_s - 1e-4]
        points += [point | {"t_s": point["t_s"] + shift_s} for point in plan["points"]]
    return revisions[0] | {"points": points}


def metres(place):
    """East and north of the home."""
    bearing, _, distance = WGS84.inv(HOME["lon"], HOME["lat"], place["lon"], place["lat"])
    return distance * np.sin(np.radians(bearing)), distance * np.cos(np.radians(bearing))


def await_replans(database):
    """Waits until every change so far has been looked at."""
    eventually(lambda: not database.value("SELECT count(*) FROM replans WHERE cause <> 'retry'"))
