#!/usr/bin/env python3
"""Commits two flights, closes the airspace ahead of one, and follows both until they end.

Usage: fleet_client.py [URL]. It needs only the standard library.
"""

import json
import sys
import time
from collections.abc import Iterator
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

Json = dict[str, Any]
URL = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8080"
VEHICLE = {"type": "multirotor", "speed_mps": 25, "max_climb_mps": 5, "max_descent_mps": 4,
           "max_accel_mps2": 10}


def call(method: str, path: str, body: Json | None = None) -> Json:
    data = json.dumps(body).encode() if body else None
    request = Request(URL + path, data, {"Content-Type": "application/json"}, method=method)
    with urlopen(request) as response:
        answer: Json = json.loads(response.read() or "{}")
    return answer


def events(flight_ids: set[str]) -> Iterator[Json]:
    """Every event of these flights, once and in order, however often the connection drops."""
    last_id = 0
    while True:
        try:
            with urlopen(f"{URL}/v1/events?after={last_id}", timeout=60) as stream:
                for line in stream:
                    if line.startswith(b"data:") and line.endswith(b"\n"):
                        event = json.loads(line[5:])
                        last_id = event["id"]
                        if event["type"] == "reset" or event["flight_id"] in flight_ids:
                            yield event
        except (OSError, HTTPException) as error:
            if isinstance(error, HTTPError) and error.code < 429:
                raise
        time.sleep(1)


def eastbound(name: str, lat: float) -> Json:
    start, goal = ({"lat": lat, "lon": lon, "alt_m": 60, "alt_ref": "agl"} for lon in (8, 8.003))
    return {"vehicle": VEHICLE | {"id": name}, "start": start, "goal": goal}


def main() -> None:
    job = call("POST", "/v1/jobs?wait=30", {
        "flights": [eastbound("north", 47.002), eastbound("south", 47)],
        "flat_terrain_m": 400, "clearance": {"zone_m": 10}, "commit": True})
    if job["state"] != "succeeded":
        sys.exit(job["reason"]["message"])
    flying = {plan["flight_id"] for plan in job["plans"]}
    [zone] = call("POST", "/v1/zones", {"zones": [
        {"name": "crane", "circle": {"lat": 47, "lon": 8.0023, "radius_m": 10}}]})["zones"]

    for event in events(set(flying)):
        if event["type"] == "reset":
            # The database went back. A real client would take up each listed flight's plan.
            listed = call("GET", f"/v1/flights?live=true&job_id={job['id']}")["flights"]
            flying &= {flight["id"] for flight in listed}
            if not flying:
                break
            continue
        # A real client would now send the aircraft any event["plan"], to fly from its depart_at on.
        print(event["vehicle_id"], event["type"], event.get("reason", {}).get("message", ""),
              flush=True)
        if event["type"] in ("completed", "cancelled", "expired"):
            flying.remove(event["flight_id"])
        if not flying:
            break
    call("DELETE", f"/v1/zones/{zone['id']}")


if __name__ == "__main__":
    main()
