"""Stored terrain: identity, deletion, replicas and the cache."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import oracle
from harness import HOME, job
from oracle import Grid


def level(height_m, samples=41, lat=HOME["lat"], lon=HOME["lon"], step_deg=1 / 400):
    half = step_deg * (samples - 1) / 2
    return Grid(np.full((samples, samples), height_m), lon - half, lat + half, step_deg, step_deg)


def elevation(client, place=HOME):
    return client.get("/v1/elevation", **place).expect(200)["alt_m"]


def test_the_same_bytes_are_the_same_tile(client, tmp_path):
    data = level(100).write(tmp_path / "a.tif").read_bytes()
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda name: client.post("/v1/terrain", data, name=name),
                                ["a.tif", "b.tif", "N46E009.tif", "a.tif"]))
    assert sorted(answer.status for answer in answers) == [200, 200, 200, 201]
    assert all(answer.json == answers[0].json for answer in answers)
    assert client.list("/v1/terrain", "tiles") == [answers[0].json]

    in_feet = client.post("/v1/terrain", data, name="a.tif", unit="ft").expect(201)
    assert elevation(client) == pytest.approx(30.48), "of equally fine tiles, the newest holds"
    assert client.list("/v1/terrain", "tiles", limit=1) == [answers[0].json, in_feet]


def test_the_name_of_a_bare_srtm_file_is_part_of_its_identity(client):
    data = np.full((1201, 1201), 250, ">i2").tobytes()
    statuses = [client.post("/v1/terrain", data, name=name).status
                for name in ("N46E009.hgt", "N46E010.hgt", "n46e009.HGT")]
    assert statuses == [201, 201, 200]
    assert elevation(client, {"lat": 46.5, "lon": 10.5}) == 250


@pytest.mark.tsan
def test_a_replica_sees_each_change_at_once(start_daemon, tmp_path):
    first, second = start_daemon().client, start_daemon().client
    assert second.get("/v1/elevation", **HOME).expect(404)["code"] == "no_terrain"
    first.add_terrain(level(100).write(tmp_path / "coarse.tif"))
    assert elevation(second) == 100

    hills = Grid.hills(**HOME, seed=1)
    fine = first.add_terrain(hills.write(tmp_path / "fine.tif"))
    request = job(flat_terrain_m=None)
    assert oracle.faults(request, second.plan(request), [hills]) == []

    first.delete(f"/v1/terrain/{fine['id']}").expect(200, 204)
    assert elevation(second) == 100
    second.get(f"/v1/terrain/{fine['id']}").expect(404)
    second.delete(f"/v1/terrain/{fine['id']}").expect(404)


def test_a_projected_tile_reads_back_as_it_was_stored(start_daemon, tmp_path):
    heights = np.random.default_rng(1).uniform(0, 900, (700, 500))
    heights[300, 200] = np.nan
    path = Grid(heights, 556000, 5190000, 20, 20, "EPSG:32632").write(tmp_path / "utm.tif")
    writer, reader = start_daemon().client, start_daemon().client
    writer.add_terrain(path)
    places = [{"lat": lat, "lon": 9.8} for lat in np.linspace(46.74, 46.85, 12)]
    assert [elevation(reader, at) for at in places] == [elevation(writer, at) for at in places]
    assert reader.metric("talweg_tile_loads_total") == 1
    assert writer.metric("talweg_tile_loads_total") == 0


@pytest.mark.tsan
def test_the_cache_keeps_to_its_size(start_daemon, tmp_path):
    client = start_daemon("--terrain-cache-mib", 1).client
    for lon in range(6):
        client.add_terrain(level(lon, 250, lon=lon).write(tmp_path / f"{lon}.tif"))
    with ThreadPoolExecutor(4) as pool:
        heights = pool.map(lambda i: elevation(client, HOME | {"lon": i % 6}), range(36))
        assert list(heights) == [i % 6 for i in range(36)]
    assert 0 < client.metric("talweg_terrain_cache_bytes") <= 2**20

    elevation(client, HOME | {"lon": 0})
    loads = client.metric("talweg_tile_loads_total")
    for lon in (1, 0, 2, 0, 3, 0, 4, 0):
        elevation(client, HOME | {"lon": lon})
    assert client.metric("talweg_tile_loads_total") <= loads + 4, "the tile in use stays"


def test_a_damaged_tile_fails_the_job_and_is_never_read_as_ground(start_daemon, database, tmp_path):
    start_daemon("--role", "api").client.add_terrain(level(100).write(tmp_path / "a.tif"))
    database.query("UPDATE tile_parts SET heights = substr(heights, 1, 400)")
    client = start_daemon().client
    client.get("/v1/elevation", **HOME).expect(503)
    assert client.plan(job(flat_terrain_m=None))["state"] == "failed"
