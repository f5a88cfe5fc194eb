"""Terrain that comes in several parts or is cut into them, and what lies at a raster's border."""

import gzip
import json

import numpy as np
import pytest
from osgeo import gdal
from pyproj import CRS, Transformer

import oracle
from harness import MULTIROTOR, flight, job
from harness.command import planned, run_plan
from oracle import Grid
from test_terrain_files import (FOOT_M, ascii_grid, degrees, height, raster, refusal, slope, upload,
                                zipped)


@pytest.fixture
def client(shared_daemon):
    return shared_daemon.client


def srtm(height_m):
    return np.full((1201, 1201), height_m, ">i2").tobytes()


def check(*places, alt_m=1000):
    first, last = [{"lat": lat, "lon": lon, "alt_m": alt_m, "alt_ref": "amsl"}
                   for lat, lon in places]
    return {"kind": "check", "flights": [{"start": first, "goal": last}]}


def test_an_archive_of_tiles_is_stored_and_deleted_as_one(client):
    before = client.list("/v1/terrain", "tiles")
    body = zipped({"a/N20E020.hgt": srtm(100), "b/N20E021.hgt.gz": gzip.compress(srtm(200), 1)})
    tile = upload(client, body).expect(201)
    assert (tile["raster_count"], tile["min_alt_m"], tile["max_alt_m"]) == (2, 100, 200)
    assert (tile["bounds"]["west"], tile["bounds"]["east"]) == pytest.approx((20, 22), abs=0.001)
    assert [height(client, 20.5, lon) for lon in (20.5, 21.5)] == [100, 200]
    assert upload(client, body).expect(200) == tile
    assert client.list("/v1/terrain", "tiles") == before + [tile]

    client.delete(f"/v1/terrain/{tile['id']}").expect(200, 204)
    assert [height(client, 20.5, lon) for lon in (20.5, 21.5)] == [None, None]
    broken = zipped({"N20E020.hgt": srtm(100), "N20E021.hgt": srtm(9999)})
    assert "N20E021.hgt" in refusal(upload(client, broken))
    assert height(client, 20.5, 20.5) is None


def test_a_gzipped_tile_is_placed_by_its_name(client):
    body = gzip.compress(srtm(300), 1)
    for lon in 23, 24:
        upload(client, body, f"N20E0{lon}.hgt.gz").expect(201)
        assert height(client, 20.5, lon + 0.5) == 300
    assert "truncated" in refusal(upload(client, body[:-9], "N20E025.hgt.gz"))


def test_a_world_file_places_a_plain_tiff(client, tmp_path):
    plain = raster(tmp_path, slope(9), None, (0, 1, 0, 0, 0, 1), options=["PROFILE=BASELINE"])
    files = {"dem.tif": plain, "dem.tfw": b"8\r\n6\r\n6\r\n-8\r\n400000\r\n4000000\r\n",
             "dem.prj": CRS(32634).to_wkt("WKT1_ESRI").encode()}
    assert "world file" in refusal(upload(client, plain))
    assert "dem.tfw" in refusal(upload(client, zipped(files | {"dem.tfw": "8,0\n" * 6})))
    upload(client, zipped(files)).expect(201)
    to_wgs84 = Transformer.from_crs(32634, 4326)
    place = to_wgs84.transform(400000 + 3 * 8 + 5 * 6, 4000000 + 3 * 6 - 5 * 8)
    assert height(client, *place) == pytest.approx(3 + 2 * 5, abs=0.002)

    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    done = planned(check(place, place), "--terrain", tmp_path / "dem.tif")
    assert done["plans"][0]["clearance"]["min_agl_m"] == pytest.approx(987, abs=0.002)


@pytest.mark.parametrize("lon, side_file", [
    (26, {"a.prj": "Projection GEOGRAPHIC\nZunits FEET\nUnits DD\n"}),
    (27, {"a.asc.aux.xml": "<PAMDataset><PAMRasterBand><UnitType>ft</UnitType>"})])
def test_a_unit_in_a_side_file_is_honoured(client, lon, side_file):
    body = zipped({"a.asc": ascii_grid(lon, 20, 0.001)} | side_file)
    upload(client, body, crs="EPSG:4326").expect(201)
    assert height(client, 20.002, lon + 0.001) == pytest.approx(2 * FOOT_M, abs=0.001)


def test_a_unit_in_metadata_is_honoured_or_refused(client, tmp_path):
    def stating(crs="EPSG:4326", **band):
        return raster(tmp_path, np.full((3, 3), 1000), crs, degrees(20, 28), **band)

    upload(client, stating(Metadata={"units": "Feet"})).expect(201)
    assert height(client, 19.999, 28.001) == pytest.approx(1000 * FOOT_M)
    for body in (stating(Metadata={"VERTICAL_UNITS": "fathoms"}),
                 stating(Metadata={"UNITS": "feet"}, UnitType="m"),
                 stating("EPSG:4326+5773", UnitType="fathoms")):
        assert refusal(upload(client, body)).startswith("unit:")


@pytest.mark.parametrize("kind, nodata", [(np.int16, -32768), (np.float32, -9999)])
@pytest.mark.parametrize("options", [[], ["COMPRESS=LZW", "PREDICTOR=2", "ENDIANNESS=BIG"],
                                     ["COMPRESS=DEFLATE", "TILED=YES", "BLOCKXSIZE=16"]])
@pytest.mark.parametrize("registration", ["Area", "Point"])
def test_plain_tiffs_read_as_they_do_through_gdal(tmp_path, kind, nodata, options, registration):
    """A unit sends the same raster through GDAL."""
    heights = np.random.default_rng(1).uniform(1, 500, (37, 41)).astype(kind)
    heights[18, 20] = nodata
    raster(tmp_path, heights, "EPSG:4326", degrees(20, 30), NoDataValue=nodata)
    answers = []
    for unit in [], ["UNITS=m"]:
        gdal.Translate(str(tmp_path / "a.tif"), str(tmp_path / "made"), creationOptions=options,
                       metadataOptions=[f"AREA_OR_POINT={registration}", *unit])
        request = check((19.9999, 30.0001), (19.9641, 30.0399), alt_m=300)
        answers.append(planned(request, "--terrain", tmp_path / "a.tif")["breaches"])
    assert answers[0] == answers[1]
    assert {each["kind"] for each in answers[0]} == {"too_low", "no_terrain"}


@pytest.mark.parametrize("lon, relief_m, base_m", [(31, 0, 900), (32, 200, 400), (33, 1, 12)])
def test_a_warps_border_of_zeros_is_not_ground(client, tmp_path, lon, relief_m, base_m):
    heights = base_m + relief_m * np.sin(slope(120) / 40)
    x, y = Transformer.from_crs(4326, 32635).transform(60, lon)
    raster(tmp_path, heights, "EPSG:32635", (x, 30, 0, y, 0, -30))
    warped = gdal.Warp(str(tmp_path / "warped.tif"), str(tmp_path / "made"), dstSRS="EPSG:4326")
    values = warped.ReadAsArray()
    corner = gdal.ApplyGeoTransform(warped.GetGeoTransform(), 1, 1)[::-1]
    del warped
    body = (tmp_path / "warped.tif").read_bytes()

    tile = upload(client, body).expect(201)
    assert any("border of zeros" in warning for warning in tile["warnings"])
    assert tile["void_count"] == (values == 0).sum() > 0
    assert height(client, *corner) is None
    upload(client, body, zeros="ground").expect(201)
    assert height(client, *corner) == 0


def test_the_sea_round_an_island_is_ground(client, tmp_path):
    from_middle = np.hypot(*np.mgrid[-50:51, -50:51])
    body = raster(tmp_path, np.maximum(0, 1000 - 21 * from_middle), "EPSG:4326", degrees(20, 35))
    assert upload(client, body).expect(201)["void_count"] == 0
    assert upload(client, body, zeros="void").expect(201)["void_count"] > 0


def test_a_large_raster_is_cut_and_only_what_a_route_needs_is_loaded(start_daemon, tmp_path):
    """The route passes the corner at which four pieces meet."""
    wave = (60 * np.sin(np.arange(4200) / 70)).astype(np.int16)
    heights = 500 + np.add.outer(wave, wave)
    heights[2048, 100] = heights[4199, 4199] = -9999
    path = tmp_path / "large.tif"
    path.write_bytes(raster(tmp_path, heights, "EPSG:4326", degrees(21, 36, 1e-4),
                            NoDataValue=-9999))
    client = start_daemon().client
    tile = client.add_terrain(path)
    assert (tile["columns"], tile["rows"], tile["void_count"]) == (4200, 4200, 2)
    assert client.list("/v1/terrain", "tiles") == [tile]

    corner = {"lat": 21 - 0.2048, "lon": 36.2048}
    request = job(flight((-900, -800), (900, 800), MULTIROTOR, home=corner), flat_terrain_m=None,
                  clearance={"min_agl_m": 40, "max_agl_m": 90})
    near = Grid(heights[1548:2548, 1548:2548].astype(float), 36.1548, 21 - 0.1548, 1e-4, 1e-4)
    for done in client.plan(request), planned(request, "--terrain", path):
        assert oracle.faults(request, done, [near]) == []
    assert client.metric("talweg_tile_loads_total") == 4
    for row, col in (2047.5, 2048.5), (4096, 4095.5), (4198.5, 7):
        around = heights[int(row):int(row + 1.5), int(col):int(col + 1.5)]
        assert height(client, 21 - row * 1e-4, 36 + col * 1e-4) == pytest.approx(around.mean(),
                                                                                 abs=0.001)


def test_plan_reads_only_the_files_under_its_route(tmp_path):
    for lon, height_m in (20, 100), (25, 9999):
        (tmp_path / f"{lon}.zip").write_bytes(zipped({f"N20E0{lon}.hgt": srtm(height_m)}))
    flags = "--terrain", tmp_path / "20.zip", "--terrain", tmp_path / "25.zip"
    done = run_plan(check((20.5, 20.5), (20.6, 20.5)), *flags)
    assert json.loads(done.stdout)["state"] == "succeeded"
    done = run_plan(check((20.5, 25.5), (20.6, 25.5)), *flags)
    assert (done.returncode, done.stdout) == (2, b"") and b"25.zip: unit" in done.stderr
