"""Requests as protobuf's own library prints them."""

import pytest
from google.protobuf import json_format

from harness import circle, flight, job
from harness.rpc import Stub, build
from live import NOON


@pytest.mark.parametrize("style", [{}, {"use_integers_for_enums": True},
                                   {"including_default_value_fields": True}])
def test_standard_json_gives_the_same_plan(shared_daemon, style):
    request = job(flight(depart_at=NOON), kind="route", planner="rrt", seed=7,
                  clearance={"max_agl_m": 120}, zones=[circle("z", 1000, 0, 200)])
    with Stub(shared_daemon.grpc_address) as planner:
        descriptor = planner.service.file.pool.FindMessageTypeByName("talweg.v1.JobRequest")
    standard = json_format.MessageToDict(build(descriptor, request), **style)
    assert "flatTerrainM" in standard and standard["planner"] != "rrt"
    client = shared_daemon.client
    assert client.plan(standard | {"seed": "7", "flatTerrainM": "0.0"})["plans"][0]["points"] == \
        client.plan(request)["plans"][0]["points"]
    token = client.get("/v1/jobs", limit=1).json["next_page_token"]
    client.get("/v1/jobs", pageToken=token).expect(200)
