"""Each limit on what a request holds, just under and far over, in a daemon with capped memory."""

import io
import json
import math
import resource
import zipfile

import pytest
from osgeo import gdal

from harness import MULTIROTOR, Client, flight, job, stop
from harness.jobs import endless_job

MIB = 1 << 20
# On writable address space, so thread stacks count in full.
MEMORY_CAP = 1536 * MIB
RING = "20,10 20.01,10 20.01,10.01 20,10"
PLACEMARK = ("<Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>"
             f"{RING}</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>")


class UncheckedClient(Client):
    """Holding answers of this size to the schema would take minutes."""

    checks = []


@pytest.fixture
def client(start_daemon):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))

    daemon = start_daemon("--workers", 2, "--job-memory-mib", 512, preexec_fn=cap)
    yield UncheckedClient(daemon.url)
    assert daemon.client.plan(job())["state"] == "succeeded"


def nested_json(depth):
    ring = [[float(axis) for axis in corner.split(",")] for corner in RING.split()]
    shape = json.dumps({"type": "Polygon", "coordinates": [ring]})
    return f'{shape[:-1]}, "extra": {"[" * (depth - 1)}{"]" * (depth - 1)}}}'.encode()


def nested_xml(depth):
    return f"<kml>{'<Folder>' * (depth - 6)}{PLACEMARK}{'</Folder>' * (depth - 6)}</kml>".encode()


def xml_elements(count):
    return f"<kml>{'<a/>' * (count - 6)}{PLACEMARK}</kml>".encode()


def vertices(count):
    angles = (2 * math.pi * i / count for i in range(count))
    ring = " ".join(f"{20 + math.cos(angle):.7f},{10 + math.sin(angle):.7f}" for angle in angles)
    return f"<kml>{PLACEMARK.replace(RING, ring)}</kml>".encode()


def zones(count):
    return "".join(f"AC R\nAN {i}\nAL GND\nAH UNL\nV X={i % 60}:{i // 60 % 60}:{i // 3600 % 60} N"
                   " 100:00:00 E\nDC 0.01\n" for i in range(count)).encode()


def archive(members, padding_mib=0):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as writer:
        with writer.open("doc.kml", "w") as member:
            member.write(f"<kml>{PLACEMARK}</kml>".encode())
            for _ in range(padding_mib):
                member.write(b" " * MIB)
        for i in range(members - 1):
            writer.writestr(f"{i}.png", b"")
    return data.getvalue()


def unzipped(size_mib):
    return archive(1, size_mib)


def raster(side):
    path = f"/vsimem/{side}.tif"
    data = gdal.GetDriverByName("GTiff").Create(path, side, side, options=[
        "COMPRESS=DEFLATE", "TILED=YES", "BLOCKXSIZE=2048", "BLOCKYSIZE=2048",
        f"SPARSE_OK={side > 8192}"])
    data.SetGeoTransform((30, 1e-5, 0, 10, 0, -1e-5))
    data = None
    return gdal.VSIGetMemFileBuffer_unsafe(path).tobytes()


def mission(stops):
    rows = (f"{i}\t0\t0\t16\t0\t0\t0\t0\t46\t{8 + i * 1e-5:.5f}\t500\t1" for i in range(stops + 1))
    return "\n".join(["QGC WPL 110", *rows]).encode()


def flights(count):
    return job(*(flight((0, 150 * (i % 1000)), (50, 150 * (i % 1000)), vehicle_id=str(i))
                 for i in range(count)))


def via_points(count):
    via = [stop(10 * i, 0) for i in range(1, 1001)] * (count // 1000)
    return job(flight((0, 0), (10_010, 0), MULTIROTOR, via=via))


def profile_points(count):
    return {"points": [{"lat": 46, "lon": 8}] * count}


def planning_ms(limit):
    return job(time_limit_ms=limit)


@pytest.mark.parametrize("path, make, under, over, cause", [
    ("/v1/zones", nested_json, 64, 1_000_000, "64"),
    ("/v1/zones", nested_xml, 64, 1_000_000, "64"),
    ("/v1/zones", xml_elements, 2_000_000, 20_000_000, "2000000"),
    ("/v1/zones", vertices, 100_000, 1_000_000, "100000"),
    ("/v1/zones", zones, 200_000, 1_000_000, "200000"),
    ("/v1/zones", archive, 10_000, 60_000, "10000"),
    ("/v1/zones", unzipped, 255, 1000, "256 MiB"),
    ("/v1/terrain", raster, 8192, 100_000, "cells"),
    ("/v1/missions", mission, 10_002, 60_000, "10002"),
    ("/v1/jobs", flights, 1000, 20_000, "1000"),
    ("/v1/jobs", via_points, 1000, 100_000, "1000"),
    ("/v1/jobs", planning_ms, 600_000, 2 ** 31, "600000"),
    ("/v1/elevation/profile", profile_points, 4096, 400_000, "4096"),
], ids=lambda value: value.__name__ if callable(value) else "")
def test_a_limit_admits_what_is_under_it_and_names_itself(client, path, make, under, over, cause):
    query = {"/v1/jobs": {"wait": 60}, "/v1/zones": {"name": "limit"},
             "/v1/terrain": {"name": "limit.tif", "crs": "EPSG:4326"}}.get(path, {})
    admitted = client.post(path, make(under), **query).expect(200, 201)
    assert admitted.get("state", "succeeded") == "succeeded", admitted["reason"]
    assert cause in client.post(path, make(over), **query).expect(400, 413)["detail"]


def test_planning_stops_at_its_time_limit(client):
    assert client.plan(endless_job() | {"time_limit_ms": 50})["time_limited"]


def test_a_plan_has_at_most_a_million_points(client):
    def shuttle(legs, speed_mps):
        ends = [stop(100_000 * (i % 2), 0) for i in range(legs + 1)]
        return job(flight(ends[0], ends[-1], MULTIROTOR | {"speed_mps": speed_mps},
                          via=ends[1:-1]), sample_spacing_m=1)

    admitted = client.plan(shuttle(9, 15))
    assert admitted["state"] == "succeeded", admitted["reason"]
    assert 900_000 < len(admitted["plans"][0]["points"]) <= 1_000_000
    assert "points" in client.plan(shuttle(50, 100))["reason"]["message"]
