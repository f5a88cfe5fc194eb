"""Terrain files as users have them. Each test has a place of its own on the shared daemon."""

import io
import socket
import struct
import zipfile

import numpy as np
import pytest
from osgeo import gdal, osr
from pyproj import CRS, Transformer

gdal.UseExceptions()
FOOT_M = 0.3048


@pytest.fixture
def client(shared_daemon):
    return shared_daemon.client


def raster(path, heights, crs, transform, driver="GTiff", options=(), **band_settings):
    """The bytes of a file. `band_settings` name GDAL's setters, such as NoDataValue=0."""
    kind = gdal.GDT_Int16 if heights.dtype.kind == "i" else gdal.GDT_Float32
    data = gdal.GetDriverByName("MEM").Create("", heights.shape[1], heights.shape[0], 1, kind)
    data.SetGeoTransform(transform)
    if crs:
        system = osr.SpatialReference()
        system.SetFromUserInput(crs)
        data.SetSpatialRef(system)
    data.GetRasterBand(1).WriteArray(heights)
    for name, value in band_settings.items():
        getattr(data.GetRasterBand(1), f"Set{name}")(value)
    gdal.GetDriverByName(driver).CreateCopy(str(path / "made"), data, options=list(options))
    return (path / "made").read_bytes()


def degrees(lat, lon, step=0.001):
    """A geotransform whose first sample lies at this place."""
    return lon - step / 2, step, 0, lat + step / 2, 0, -step


def zipped(files):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        for name, content in files.items():
            writer.writestr(name, content)
    return archive.getvalue()


def ascii_grid(x, y, cell, rows="1 2 3\n4 5 6\n7 8 -9999\n"):
    return (f"ncols 3\nnrows 3\nxllcenter {x}\nyllcenter {y}\ncellsize {cell}\n"
            f"NODATA_value -9999\n{rows}")


def upload(client, body, name="tile", **options):
    return client.post("/v1/terrain", body, name=name, **options)


def height(client, lat, lon):
    """None where the ground is unknown."""
    return client.get("/v1/elevation", lat=lat, lon=lon).expect(200, 404).get("alt_m")


def refusal(response, status=400):
    problem = response.expect(status)
    return f"{problem.get('field', '')}: {problem['detail']}"


def slope(size):
    """Rises 1 m with each column and 2 m with each row, so a height tells where it was read."""
    return np.add.outer(2 * np.arange(size), np.arange(size)).astype(np.int16)


def test_srtm_is_placed_by_its_name_and_keeps_its_voids(client):
    heights = slope(1201)
    heights[600, 600] = -32768
    data = heights.astype(">i2").tobytes()
    tile = upload(client, zipped({"v3/s29w072.SRTMGL3.hgt": data, "readme.txt": ""})).expect(201)
    assert tile["void_count"] == 1
    assert height(client, -28.25, -71.9) == pytest.approx(2 * 300 + 120, abs=0.001)
    assert height(client, -28.5004, -71.5004) is None

    assert refusal(upload(client, data, "mountain.hgt")).startswith("name:")
    assert "truncated" in refusal(upload(client, data[:-2], "N10E010.hgt"))


def test_dted_samples_lie_on_whole_degrees(client, tmp_path):
    data = raster(tmp_path, slope(121), "EPSG:4326", degrees(1, 6, 1 / 120), "DTED")
    upload(client, data).expect(201)
    assert height(client, 0.25, 6.5) == pytest.approx(2 * 90 + 60, abs=0.001)
    assert "damaged" in refusal(upload(client, data[:-300]))
    assert "damaged" in refusal(upload(client, data[:-100] + b"\x01" + data[-99:]))


@pytest.mark.parametrize("crs, transform", [
    ("EPSG:21781", (779500, 10, 0, 190480, 0, -10)),
    ("EPSG:32633", (300000, 1000, 0, 7800000, 0, -1000)),
    ("EPSG:32660", (700000, 200, 0, 5800000, 0, -200)),  # across the antimeridian
    ("EPSG:32755", (500000, 8, 6, 5300000, 6, -8)),  # rotated
    ("EPSG:3857", (4000000, 30, 0, 1000000, 0, 30)),  # south up
    ("EPSG:4326", (30, 0.001, 0, 20, 0, 0.001)),  # south up
    ("EPSG:4230", (-5, 0.001, 0, 40, 0, -0.001)),  # another datum
    ("EPSG:4326", (179.95, 0.001, 0, -17, 0, -0.001)),
])
def test_any_crs_agrees_with_proj_to_millimetres(client, tmp_path, crs, transform):
    upload(client, raster(tmp_path, slope(100), crs, transform)).expect(201)
    to_wgs84 = Transformer.from_crs(crs, 4326, always_xy=True)
    for col, row in np.random.default_rng(1).uniform(0.01, 98.99, (15, 2)):
        lon, lat = to_wgs84.transform(*gdal.ApplyGeoTransform(transform, col + 0.5, row + 0.5))
        assert height(client, lat, (lon + 180) % 360 - 180) == pytest.approx(col + 2 * row,
                                                                             abs=0.002)


@pytest.mark.parametrize("lon, crs, band, options, expected_m", [
    (40, "EPSG:4326", {"Scale": 0.5, "Offset": 20}, {}, 520),
    (41, "EPSG:4326", {"UnitType": "ft"}, {}, 1000 * FOOT_M),
    (42, "EPSG:4326+6360", {}, {}, 1000 * 1200 / 3937),
    (43, "EPSG:4326", {}, {"unit": "ft"}, 1000 * FOOT_M),
    (44, None, {}, {"crs": "EPSG:4326"}, 1000),
    (45, None, {}, {"crs": "EPSG:4326+3855"}, 1000),
])
def test_units_and_scales(client, tmp_path, lon, crs, band, options, expected_m):
    data = raster(tmp_path, np.full((3, 3), 1000), crs, degrees(10, lon), **band)
    upload(client, data, **options).expect(201)
    assert height(client, 9.999, lon + 0.001) == pytest.approx(expected_m, abs=0.001)


@pytest.mark.parametrize("lon, crs, options", [
    (50, "EPSG:4979", {}), (51, "EPSG:4326", {"alt_ref": "ellipsoid"})])
def test_ellipsoid_heights_become_amsl(client, tmp_path, lon, crs, options):
    data = raster(tmp_path, np.full((90, 90), 1000), crs, degrees(30.04, lon - 0.04))
    upload(client, data, **options).expect(201)
    to_amsl = Transformer.from_crs(4979, "EPSG:4326+5773", always_xy=True, allow_ballpark=False)
    for place in (lon - 0.04, 30.04), (lon + 0.0123, 30), (lon + 0.049, 29.951):
        expected_m = to_amsl.transform(*place, 1000)[2]
        assert height(client, place[1], place[0]) == pytest.approx(expected_m, abs=0.01)


def test_what_a_file_does_not_say_is_asked_for_by_name(client, tmp_path):
    in_feet = raster(tmp_path, slope(3), "EPSG:2246", (1900000, 30, 0, 200000, 0, -30))
    assert refusal(upload(client, in_feet)).startswith("unit:")
    upload(client, in_feet, unit="us_ft").expect(201)
    too_high = raster(tmp_path, np.full((3, 3), 14000), "EPSG:4326", degrees(11, 60))
    assert refusal(upload(client, too_high)).startswith("unit:")
    grid = ascii_grid(500000, 5200000, 10).encode()
    assert refusal(upload(client, grid)).startswith("crs:")
    assert refusal(upload(client, grid, crs="EPSG:4326")).startswith("crs:")


@pytest.mark.parametrize("lon, save", enumerate([
    str.encode,
    lambda text: text.upper().replace("\n", " \r\n\r\n").encode("utf-8-sig"),
    lambda text: text.replace(" ", "\t").encode("utf-16"),
], start=70))
def test_ascii_grids_however_saved(client, lon, save):
    upload(client, save(ascii_grid(lon, 12, 0.001)), crs="EPSG:4326").expect(201)
    assert height(client, 12.0015, lon + 0.0005) == pytest.approx(3)
    assert height(client, 12.0005, lon + 0.0015) is None


def test_a_zipped_ascii_grid_takes_its_prj(client):
    prj = CRS(32610).to_wkt("WKT1_ESRI")
    upload(client, zipped({"a.asc": ascii_grid(500000, 5000000, 10), "a.prj": prj})).expect(201)
    lon, lat = Transformer.from_crs(32610, 4326, always_xy=True).transform(500005, 5000015)
    assert height(client, lat, lon) == pytest.approx(3, abs=0.002)


@pytest.mark.parametrize("rows, cause", [
    ("1 2 3\n4 5 6\n7 8\n", "truncated"),
    ("1 2 3\n4 5,5 6\n7 8 9\n", "line 8"),
    ("1 2 3\n4 5 6\nn/a 8 9\n", "line 9"),
    ("1 2 3 4\n5 6 7 8\n9 1 2 3\n", "more heights"),
])
def test_a_broken_ascii_grid_is_never_read_as_zero(client, rows, cause):
    assert cause in refusal(upload(client, ascii_grid(0, 0, 1, rows).encode(), crs="EPSG:4326"))


def test_voids_are_filled_only_when_asked_and_only_upward(client, tmp_path):
    heights = slope(30).astype(float)
    heights[4:7, 4:7] = np.nan
    heights[20, 0] = -9999  # on the edge, and marked by no tag
    heights[10:25, 10:25] = 7777  # too large
    data = raster(tmp_path, heights, "EPSG:4326", degrees(13, 80), NoDataValue=7777)
    assert upload(client, data).expect(201)["void_count"] == 9 + 1 + 225
    assert height(client, 12.995, 80.005) is None

    filled = upload(client, data, fill_voids="true").expect(201)
    assert filled["void_count"] == 1 + 225
    assert any("9 void samples were filled" in warning for warning in filled["warnings"])
    assert height(client, 12.995, 80.005) > heights[7, 7]


def test_damaged_and_oversized_files_store_nothing(client, tmp_path):
    before = client.list("/v1/terrain", "tiles")
    place = "EPSG:4326", degrees(14, 90)
    whole = raster(tmp_path, slope(100), *place)
    assert "truncated" in refusal(upload(client, whole[:len(whole) // 2]))
    assert "truncated" in refusal(upload(client, zipped({"a.tif": whole})[:-30]))
    assert "one at a time" in refusal(upload(client, zipped({"a.tif": whole, "b.tif": whole})))
    sparse = raster(tmp_path, np.zeros((64, 64)), *place, options=["SPARSE_OK=YES"])
    assert "read as 0" in refusal(upload(client, sparse))

    gdal.GetDriverByName("GTiff").Create(str(tmp_path / "huge"), 100000, 100000, options=[
        "SPARSE_OK=YES", "TILED=YES", "BLOCKXSIZE=4096", "BLOCKYSIZE=4096"])
    assert "cells" in refusal(upload(client, (tmp_path / "huge").read_bytes()), 413)
    bomb = bytearray(zipped({"a.tif": whole}))
    struct.pack_into("<I", bomb, bomb.rindex(b"PK\x01\x02") + 24, 2 ** 31)
    assert "unzips" in refusal(upload(client, bytes(bomb)), 413)
    assert client.list("/v1/terrain", "tiles") == before


def test_an_upload_reaches_no_file_and_no_host(client, tmp_path):
    raster(tmp_path, slope(3), "EPSG:4326", degrees(15, 100))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"/vsicurl/http://127.0.0.1:{listener.getsockname()[1]}/a.tif"
        for source in tmp_path / "made", url:
            vrt = (f'<VRTDataset rasterXSize="3" rasterYSize="3"><VRTRasterBand band="1">'
                   f"<SimpleSource><SourceFilename>{source}</SourceFilename></SimpleSource>"
                   f"</VRTRasterBand></VRTDataset>").encode()
            assert upload(client, vrt, "a.tif").expect(400)["code"] == "unknown_format"
        listener.setblocking(False)
        pytest.raises(BlockingIOError, listener.accept)

    grids = f"+proj=longlat +ellps=WGS84 +nadgrids={tmp_path / 'made'}"
    assert refusal(upload(client, ascii_grid(0, 0, 1).encode(), crs=grids)).startswith("crs:")
    plain = raster(tmp_path, slope(3), "ESRI:54012", (0, 10, 0, 0, 0, -10))
    assert b"ESRI PE String" in plain
    upload(client, plain).expect(201)
    assert "plain WKT" in refusal(upload(client, plain.replace(b"PARAMETER[", b"EXTENSION[")))
