"""The gRPC transport, through Python's grpcio and `buf curl`."""

import json
import subprocess
import threading

import grpc
import pytest
from google.protobuf import descriptor_pb2

from harness import HOME, MULTIROTOR, ROOT, circle, eventually, flight, job
from harness.contract import operations
from harness.rpc import Stub, build, enum_word, refusal
from oracle import Grid

pytestmark = pytest.mark.tsan
SERVING, NOT_SERVING = 1, 2


@pytest.fixture(scope="module")
def planner(shared_daemon):
    with Stub(shared_daemon.grpc_address) as stub:
        yield stub


def pieces(path, size=10_000):
    data = path.read_bytes()
    yield {"name": path.name}
    for start in range(0, len(data), size):
        yield {"data": data[start:start + size]}


def test_every_rest_operation_is_an_rpc(planner):
    routed = {each["operationId"] for _, path, each in operations() if path.startswith("/v1/")}
    assert routed | {"TrackFlights"} == set(planner.service.methods_by_name)


def test_one_request_gives_the_same_plan_over_both(shared_daemon, planner, tmp_path):
    path = Grid.hills(HOME["lat"], HOME["lon"], seed=2).write(tmp_path / "hills.tif")
    tile = planner.UploadTerrain(pieces(path))
    again = shared_daemon.client.post("/v1/terrain", path.read_bytes(), name=path.name)
    assert again.expect(200)["id"] == tile.id
    planner.ImportZones({"zones": [circle("in-the-way", 1000, 0, 200)]})

    departure = "2030-06-01T12:00:00Z"
    request = job(flight(depart_at=departure),
                  flight((0, 400), (1500, -500), MULTIROTOR, "uav-2", depart_at=departure),
                  flat_terrain_m=None, sample_spacing_m=10)
    over_rest = shared_daemon.client.plan(request)
    over_grpc = planner.CreateJob({"job": request, "wait_s": 60})
    assert enum_word(over_grpc, "state") == over_rest["state"] == "succeeded"
    for rest_plan, grpc_plan in zip(over_rest["plans"], over_grpc.plans, strict=True):
        points = [build(grpc_plan.points[0].DESCRIPTOR, point) for point in rest_plan["points"]]
        assert len(points) > 100 and points == list(grpc_plan.points)

    exported = planner.ExportJob({"id": over_grpc.id, "options": {"format": "csv"}})
    download = shared_daemon.client.get(f"/v1/jobs/{over_grpc.id}/export", format="csv")
    assert (exported.data, exported.content_type) == (download.body,
                                                      download.headers["Content-Type"])
    assert download.headers.get_filename() == exported.name == f"{over_grpc.id}.csv"


def test_a_cancelled_upload_stores_nothing(shared_daemon, planner, tmp_path):
    path = Grid.hills(10, 10, seed=3).write(tmp_path / "cancelled.tif")
    sent, cancelled = threading.Event(), threading.Event()

    def whole_file_but_no_end():
        yield from pieces(path)
        sent.set()
        cancelled.wait()

    call = planner.method("UploadTerrain").future(whole_file_but_no_end())
    sent.wait()
    call.cancel()
    cancelled.set()
    again = shared_daemon.client.post("/v1/terrain", path.read_bytes(), name=path.name)
    again.expect(201)


@pytest.mark.parametrize("method, request_, status, code, field", [
    ("CreateJob", {"job": job(flight(vehicle=MULTIROTOR | {"speed_mps": 0}))}, "INVALID_ARGUMENT",
     "invalid_argument", "flights[0].vehicle.speed_mps"),
    ("CreateJob", {"job": job(flat_terrain_m="NaN")}, "INVALID_ARGUMENT", "invalid_argument",
     "job.flat_terrain_m"),
    ("ListJobs", {"state": 99}, "INVALID_ARGUMENT", "invalid_argument", "state"),
    ("DeleteZone", {"id": "a\0b"}, "INVALID_ARGUMENT", "invalid_argument", "id"),
    ("GetZone", b"\x0a\x01\xff", "INVALID_ARGUMENT", "invalid_argument", "id"),
    ("GetZone", b"\x78\x01", "INVALID_ARGUMENT", "unknown_field", None),
    ("GetZone", b"\xff", "INVALID_ARGUMENT", "invalid_argument", None),
    ("GetElevation", {"lat": 0, "lon": 0}, "NOT_FOUND", "no_terrain", None),
    ("UploadTerrain", [], "INVALID_ARGUMENT", "invalid_argument", None),
    ("UploadTerrain", [{"name": "a"}, {"name": "b"}], "INVALID_ARGUMENT", "invalid_argument",
     "name"),
])
def test_a_refusal_names_its_cause(planner, method, request_, status, code, field):
    request = iter(request_) if isinstance(request_, list) else request_
    got, trailers = refusal(getattr(planner, method), request)
    assert (got, trailers["talweg-code"], trailers.get("talweg-field")) == (status, code, field)


def test_no_method_fails_on_an_empty_request(planner):
    for name in set(planner.service.methods_by_name) - {"WatchEvents"}:
        streamed = name in ("UploadTerrain", "UploadForecast", "TrackFlights")
        try:
            answer = getattr(planner, name)(iter([{}]) if streamed else {})
            assert name.startswith("List") or list(answer) == []
        except grpc.RpcError as error:
            assert error.code().name in ("INVALID_ARGUMENT", "NOT_FOUND"), name


def test_an_unknown_method(planner):
    assert refusal(planner.channel.unary_unary("/talweg.v1.Planner/Fly"), b"")[0] == "UNIMPLEMENTED"


def test_deadlines_and_cancellation_end_the_wait_but_not_the_job(start_daemon):
    daemon = start_daemon("--role", "api")
    with Stub(daemon.grpc_address) as planner:
        waiting = {"id": planner.CreateJob({"job": job()}).id, "wait_s": 100}
        assert refusal(lambda request: planner.GetJob(request, timeout=0.2),
                       waiting)[0] == "DEADLINE_EXCEEDED"
        calls = [planner.method("GetJob").future(waiting) for _ in range(40)]
        assert enum_word(planner.GetJob({"id": waiting["id"]}), "state") == "queued"
        for call in calls[:20]:
            call.cancel()
        eventually(lambda: daemon.client.metric(
            'talweg_requests_total{api="grpc",outcome="refused"}') >= 20)
        planner.CancelJob({"id": waiting["id"]})
        assert {enum_word(call.result(), "state") for call in calls[20:]} == {"cancelled"}


def test_health_follows_the_server_to_its_end(daemon):
    with Stub(daemon.grpc_address, "grpc.health.v1.Health") as health:
        for service in "", "talweg.v1.Planner":
            assert health.Check({"service": service}).status == SERVING
        assert refusal(health.Check, {"service": "other"})[0] == "NOT_FOUND"
        watch = health.Watch({})
        assert next(watch).status == SERVING
        daemon.stop()
        assert next(watch).status == NOT_SERVING


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_gives_a_symbol_with_all_that_it_needs(shared_daemon, version):
    questions = [{"list_services": ""}, {"file_containing_symbol": "talweg.v1.Planner.GetJob"},
                 {"file_by_filename": "talweg/v1/plan.proto"},
                 {"file_containing_symbol": "talweg.v1.Jo"}]
    with Stub(shared_daemon.grpc_address, f"grpc.reflection.{version}.ServerReflection") as stub:
        services, symbol, named, missing = stub.ServerReflectionInfo(iter(questions))
    assert "talweg.v1.Planner" in [each.name for each in services.list_services_response.service]
    assert missing.error_response.error_code == grpc.StatusCode.NOT_FOUND.value[0]
    for answer, first in (symbol, "talweg/v1/planner.proto"), (named, "talweg/v1/plan.proto"):
        files = [descriptor_pb2.FileDescriptorProto.FromString(packed)
                 for packed in answer.file_descriptor_response.file_descriptor_proto]
        assert files[0].name == first
        assert {name for file in files for name in file.dependency} < {file.name for file in files}


def test_buf_curl_needs_no_proto_files(shared_daemon):
    zone = {"id": "by-buf", "circle": {"lat": 1, "lon": 2, "radius_m": 30}}
    printed = subprocess.check_output(
        [ROOT / "tests/node_modules/.bin/buf", "curl", "--protocol", "grpc",
         "--http2-prior-knowledge", "--data", json.dumps({"id": zone["id"], "zone": zone}),
         f"http://{shared_daemon.grpc_address}/talweg.v1.Planner/PutZone"], cwd="/")
    assert json.loads(printed)["circle"]["radiusM"] == 30
    assert shared_daemon.client.get("/v1/zones/by-buf").expect(200)["circle"] == zone["circle"]
