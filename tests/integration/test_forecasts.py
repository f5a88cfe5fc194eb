"""Forecast files, from upload to the wind that the service answers with."""

import random
import subprocess

import h5py
import numpy as np
import pyproj
import pytest

from harness import BINARY, HOME, flight, job
from harness.command import planned, run_plan
from harness.rpc import Stub, refusal
from oracle import Grid, ground_m
from weather import (LAT_LON, LATS, LONS, NOON, grib, grib_nodes, grib_wind, iso, netcdf,
                     one_message, sloping, steady)


@pytest.fixture
def api(shared_daemon):
    """A client of a daemon that has no forecasts."""
    yield shared_daemon.client
    for forecast in shared_daemon.client.list("/v1/forecasts", "forecasts"):
        shared_daemon.client.delete(f"/v1/forecasts/{forecast['id']}").expect(200)


def add(client, data, status=201):
    return client.post("/v1/forecasts", data, name="wind").expect(status)


def wind_at(client, lat, lon, alt_m=1000, time_s=NOON):
    """East and north, or None."""
    answer = client.get("/v1/wind", lat=lat, lon=lon, alt_m=alt_m, at=iso(time_s))
    if answer.expect(200, 404).get("code") == "no_wind":
        return None
    return answer.json["east_mps"], answer.json["north_mps"]


def near(*values, abs=0.005):
    return pytest.approx(values, abs=abs)


def as_converted_from_grib(file):
    """`time` is the start of the run, and `valid_time` the time that matters."""
    valid = file.createVariable("valid_time", "f8", "time")
    valid.units = "minutes since 2030-06-01T14:00:00+02:00"
    valid[:] = (file["time"][:] * 3600 - NOON) / 60
    file["time"][:] -= 6


def as_noaa_serves_it(file):
    file["time"][:] = file["time"][:] / 24 + 719164
    file["time"].units = "days since 1-1-1 00:00:0.0"
    file["level"][:] *= 100
    file["level"].units = "Pa"
    for old, new, factor, units in (("u", "ugrdprs", 3600 / 1852, "knots"),
                                    ("v", "vgrdprs", 3.6, "km/h"),
                                    ("z", "hgtprs", 1 / 9.80665, "gpm")):
        file[old][:] *= factor
        file[old].units = units
    for old, new in ("u", "ugrdprs"), ("v", "vgrdprs"), ("z", "hgtprs"):
        file.renameVariable(old, new)


@pytest.mark.parametrize("options", [
    {}, {"layout": "NETCDF3_CLASSIC"}, {"layout": "NETCDF3_64BIT_OFFSET", "packed": True},
    {"lats": LATS[::-1], "lons": LONS[::-1]}, {"order": ("lon", "level", "lat", "time")},
    {"times": (NOON + 10800, NOON, NOON + 600)},
    {"edit": as_converted_from_grib}, {"edit": as_noaa_serves_it},
], ids=["hdf5", "classic", "packed", "reversed", "transposed", "unsorted", "converted", "noaa"])
def test_every_netcdf_layout_gives_the_wind_between_its_nodes(api, options):
    summary = add(api, netcdf(**options))
    assert (summary["valid_from"], summary["valid_until"]) == (iso(NOON), iso(NOON + 10800))
    draw = random.Random(1).uniform
    for _ in range(10):
        point = draw(46, 47.5), draw(9, 10.5), draw(100, 3000), NOON + round(draw(0, 10800))
        assert wind_at(api, *point) == near(*sloping(*point))


def test_where_a_forecast_ends(api):
    add(api, netcdf())
    assert wind_at(api, 46, 9, -50) == near(*sloping(46, 9, 100, NOON))
    assert wind_at(api, 47.5, 10.5, 3490) == near(*sloping(47.5, 10.5, 3000, NOON))
    for outside in ((45.999, 10), (47, 10.501), (47, -170), (47, 10, 3510),
                    (47, 10, 1000, NOON - 10), (47, 10, 1000, NOON + 10810)):
        assert wind_at(api, *outside) is None, outside


CONIC = {"Nx": 9, "Ny": 7, "DxInMetres": 90000, "DyInMetres": 90000, "shapeOfTheEarth": 6,
         "jScansPositively": 1, "resolutionAndComponentFlags": 8}
GRIDS = {
    "lambert": ({"gridDefinitionTemplateNumber": 30} | CONIC | {
        "latitudeOfFirstGridPointInDegrees": 44, "longitudeOfFirstGridPointInDegrees": 235,
        "LaDInDegrees": 33, "LoVInDegrees": 263, "Latin1InDegrees": 33, "Latin2InDegrees": 45},
        "+proj=lcc +lat_1=33 +lat_2=45 +lon_0=263 +R=6371229"),
    "polar": ({"gridDefinitionTemplateNumber": 20} | CONIC | {
        "latitudeOfFirstGridPointInDegrees": 55, "longitudeOfFirstGridPointInDegrees": 176,
        "LaDInDegrees": 60, "orientationOfTheGridInDegrees": 225, "projectionCentreFlag": 0},
        "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=225 +R=6371229"),
    "rotated": ({"gridDefinitionTemplateNumber": 1} | LAT_LON | {
        "latitudeOfFirstGridPointInDegrees": 8, "latitudeOfLastGridPointInDegrees": 6,
        "latitudeOfSouthernPoleInDegrees": -40, "longitudeOfSouthernPoleInDegrees": 10,
        "resolutionAndComponentFlags": 56},
        "+proj=ob_tran +o_proj=merc +o_lat_p=40 +lon_0=10 +R=6371229"),
}


@pytest.mark.parametrize("name", GRIDS)
def test_winds_along_a_projected_grid_are_turned_to_true_north(api, name):
    grid, projection = GRIDS[name]
    lats, lons = grib_nodes(grid)
    u, v = np.random.default_rng(2).uniform(-20, 20, (2, len(lats)))
    add(api, grib_wind("amsl", 1000, u, v, grid=grid))
    to_map = pyproj.Proj(projection)
    north = np.subtract(to_map(lons, lats + 1e-4), to_map(lons, lats))
    x, y = north / np.hypot(*north)
    assert abs(x).min() > 0.1
    for i in range(0, len(lats), 2):
        assert wind_at(api, lats[i], lons[i]) == near(
            u[i] * y[i] - v[i] * x[i], u[i] * x[i] + v[i] * y[i], abs=0.02)


@pytest.mark.parametrize("packing", ["grid_ccsds", "grid_jpeg", "grid_png", "grid_ieee"])
def test_other_packings_are_read(api, packing):
    # ecCodes cannot write a PNG that is larger than its values, as that of a tiny grid is.
    grid = LAT_LON | {"Ni": 61, "iDirectionIncrementInDegrees": 0.05}
    lats, lons = grib_nodes(grid)
    add(api, grib_wind("amsl", 1000, lats - 40, lons, grid=grid, packing=packing))
    assert wind_at(api, 46.7, 9.3) == near(6.7, 9.3)


def test_every_scanning_order_is_read(api):
    lats, lons = np.meshgrid(np.linspace(48, 46, 5), np.linspace(11, 8, 7))
    grid = LAT_LON | {"scanningMode": 128 + 32, "longitudeOfFirstGridPointInDegrees": 11,
                      "longitudeOfLastGridPointInDegrees": 8}
    add(api, grib_wind("amsl", 1000, lats.ravel() - 40, lons.ravel(), grid=grid))
    assert wind_at(api, 46.7, 9.3) == near(6.7, 9.3)


def test_a_global_grid_joins_up_and_two_fields_share_a_message(api):
    grid = {"Ni": 4, "Nj": 3, "latitudeOfFirstGridPointInDegrees": 90,
            "latitudeOfLastGridPointInDegrees": -90, "longitudeOfFirstGridPointInDegrees": 0,
            "longitudeOfLastGridPointInDegrees": 270}
    message = one_message(grib("u", "amsl", 1000, [1, 2, 3, 9] * 3, grid=grid),
                          grib("v", "amsl", 1000, 5, grid=grid))
    add(api, b"\x01\r\r\nYUPA85 KWBC 011200\r\r\n" + message + b"\r\r\n\x03")
    assert [wind_at(api, 10, lon)[0] for lon in (-45, 0, 180, -135)] == [5, 1, 3, 6]


def test_levels_of_every_kind_join_in_order_of_height(api):
    summary = add(api, b"".join([
        grib("gh", "ground", 0, 800), grib_wind("agl", 10, 3, 0), grib_wind("amsl", 2000, 20, 0),
        grib("gh", "pa", 100000, 110), grib_wind("pa", 100000, 1, 0), grib("t", "pa", 100000, 280),
        grib("gh", "pa", 85000, 1500), grib_wind("pa", 85000, 10, 0), grib("u", "pa", 70000, 99)]))
    assert "without v" in summary["warnings"][0]
    assert [wind_at(api, 47, 9, alt_m)[0] for alt_m in (110, 460, 810, 1500, 1750)] == [
        1, 2, 3, 10, 15]


def test_heights_above_ground_follow_the_stored_terrain(client, tmp_path):
    hills = Grid.hills(HOME["lat"], HOME["lon"], seed=3)
    add(client, grib_wind("agl", 10, 2, 0) + grib_wind("agl", 110, 12, 0))
    assert wind_at(client, **HOME, alt_m=0) == (12, 0)
    client.add_terrain(hills.write(tmp_path / "hills.tif"))
    [under_m] = ground_m([hills], np.array([HOME["lat"]]), np.array([HOME["lon"]]))
    assert wind_at(client, **HOME, alt_m=under_m + 60) == near(7, 0)


def test_the_newest_applies_and_older_ones_fill_its_gaps(api):
    add(api, netcdf(steady(1, 0)))
    gappy = np.where(grib_nodes(LAT_LON)[1] > 10.2, np.nan, 9)
    newer = add(api, grib_wind("amsl", 1000, gappy, 0))
    assert [wind_at(api, 47, lon)[0] for lon in (9.5, 10, 10.25, 10.5)] == [9, 9, 5, 1]
    assert wind_at(api, 47, 10.75) is None
    assert wind_at(api, 47, 9.5, time_s=NOON + 7200) == (1, 0)
    api.delete(f"/v1/forecasts/{newer['id']}").expect(200)
    assert wind_at(api, 47, 9.5) == (1, 0)


def test_files_of_single_times_meet_halfway(api):
    for hour in 1, 0, 2:
        add(api, grib_wind("amsl", 1000, hour, 0, forecastTime=hour))
    assert [wind_at(api, 47, 9, time_s=NOON + 60 * minute)[0]
            for minute in (-59, 15, 45, 75, 105, 179)] == [0, 0, 1, 1, 2, 2]


def edited(**attributes):
    def edit(file):
        for key, value in attributes.items():
            name, attribute = key.split("_", 1)
            file[name].setncattr(attribute, value)
    return netcdf(edit=edit)


def with_bytes(data, at, replacement):
    return data[:at] + replacement + data[at + len(replacement):]


def vast_grid():
    message = grib_wind("amsl", 1000, 1, 1)
    return message.replace(b"\0\0\0\7\0\0\0\5", b"\0\1\0\0\0\1\0\0")


def vast_variable(file):
    for name, size in ("lat2", 2000), ("lon2", 4000):
        file.createDimension(name, size)
        file.createVariable(name, "f8", name)[:] = np.arange(size) / 100
        file[name].units = file[name[:3]].units
    for name in "uvz":
        file.renameVariable(name, name + "_old")
    for name in "uv":
        file.createVariable(name, "f4", ("time", "level", "lat2", "lon2"), zlib=True)


def members(file):
    file.createDimension("number", 3)
    file.createVariable("u100", "f4", ("number", "time", "lat", "lon"))


REFUSED = {
    "neither GRIB2 nor NetCDF": lambda: b"time,u,v\n",
    "compressed": lambda: b"BZh91AY&SY",
    "no u and v": lambda: grib("t", "agl", 2, 280),
    "without v": lambda: grib("u", "agl", 10, 3),
    "a surface other than": lambda: grib_wind("tropopause", 0, 3, 3),
    "every value is missing": lambda: netcdf(steady(np.nan, 0)),
    "a wind of 999": lambda: netcdf(steady(999, 0)),
    "ensemble members": lambda: grib_wind("agl", 10, 3, 3) + grib_wind("agl", 10, 4, 3),
    "several grids": lambda: (grib_wind("agl", 10, 3, 3)
                              + grib_wind("agl", 80, 3, 3, grid=GRIDS["polar"][0])),
    "template 3.40": lambda: grib("u", "agl", 10, 3, gridDefinitionTemplateNumber=40),
    "edition 1": lambda: with_bytes(grib("u", "agl", 10, 3), 7, b"\1"),
    "ends within GRIB message 2": lambda: grib_wind("agl", 10, 3, 3)[:-9],
    "message 1 is damaged": lambda: with_bytes(grib_wind("agl", 10, 3, 3), 17, b"\1"),
    "is truncated or damaged": lambda: netcdf(layout="NETCDF3_CLASSIC")[:-40],
    "is truncated, is damaged": lambda: netcdf()[:-400],
    "furlongs": lambda: edited(u_units="furlongs"),
    "360_day": lambda: edited(time_calendar="360_day"),
    "months since": lambda: edited(time_units="months since 2030-01-01"),
    "not evenly spaced": lambda: netcdf(lats=np.array([46, 46.1, 47])),
    '"number"': lambda: netcdf(edit=members),
    "65536 by 65536 nodes": vast_grid,
    "8000000 nodes, 3 levels and 3 times": lambda: netcdf(edit=vast_variable),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_file_is_refused_with_its_cause(api, cause):
    assert cause in add(api, REFUSED[cause](), 413 if "nodes" in cause else 400)["detail"]
    assert api.list("/v1/forecasts", "forecasts") == []


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_a_file_cannot_take_its_wind_from_another(api, tmp_path, way):
    other, path = tmp_path / "other.nc", tmp_path / "linking.nc"
    other.write_bytes(netcdf(steady(7, 7)))
    path.write_bytes(netcdf())
    with h5py.File(path, "r+") as file:
        shape = file["u"].shape
        np.full(shape, 7, "f4").tofile(tmp_path / "raw")
        file.move("u", "unused")
        if way == "link":
            file["u"] = h5py.ExternalLink(str(other), "u")
        elif way == "storage":
            file.create_dataset("u", shape, "f4", external=str(tmp_path / "raw"))
        else:
            layout = h5py.VirtualLayout(shape, "f4")
            layout[:] = h5py.VirtualSource(str(other), "u", shape)
            file.create_virtual_dataset("u", layout, fillvalue=np.nan)
        for i, name in enumerate(("time", "level", "lat", "lon") if way != "link" else ()):
            file["u"].dims[i].attach_scale(file[name])
    with h5py.File(path) as file:
        assert (file["u"][:] == 7).all()
    add(api, path.read_bytes(), 400)


@pytest.mark.parametrize("kind", ["grib", "classic"])
def test_random_damage_is_refused_or_read_and_the_daemon_goes_on(api, kind):
    lats, lons = grib_nodes(LAT_LON)
    whole = (netcdf(layout="NETCDF3_CLASSIC") if kind == "classic" else
             grib_wind("amsl", 1000, lats, lons, packing="grid_complex_spatial_differencing"))
    draw, statuses = random.Random(3), set()
    for _ in range(15):
        damaged = with_bytes(whole, draw.randrange(16, 600), draw.randbytes(2))
        statuses.add(api.post("/v1/forecasts", damaged).status)
    assert {400} <= statuses <= {201, 400, 413}


def test_forecasts_are_shared_by_replicas_and_over_grpc(start_daemon):
    first, second = start_daemon(), start_daemon()
    data, point = netcdf(), {"lat": 47, "lon": 10, "alt_m": 500, "at": iso(NOON)}
    assert wind_at(second.client, 47, 10) is None
    with Stub(first.grpc_address) as planner:
        stored = planner.UploadForecast(iter([{"name": "a.nc", "data": data[:99]},
                                              {"data": data[99:]}]))
        assert add(second.client, data, 200)["id"] == stored.id
        assert [each.name for each in planner.ListForecasts({}).forecasts] == ["a.nc"]
        wind = planner.GetWind(point)
        assert wind_at(second.client, 47, 10, 500) == (wind.east_mps, wind.north_mps)
        samples = planner.SampleWind({"points": [point, point | {"lat": 45}]}).points
        assert [each.HasField("wind") for each in samples] == [True, False]
        planner.DeleteForecast({"id": stored.id})
        assert refusal(planner.GetForecast, {"id": stored.id})[0] == "NOT_FOUND"
    assert wind_at(second.client, 47, 10) is None


def test_a_flight_outside_the_forecast_is_told_so(api):
    def warnings(depart_s, **fields):
        answer = api.plan(job(flight(depart_at=iso(depart_s)), **fields))
        assert answer["state"] == "succeeded", answer
        return [each for each in answer["warnings"] if "forecast" in each]

    assert warnings(NOON) == []
    add(api, netcdf(steady(2, 1)))
    assert warnings(NOON) == []
    assert "uav-1 starts and ends outside" in warnings(NOON - 86400 * 9)[0]
    assert "outside every wind forecast between" in warnings(NOON + 10800 - 30)[0]
    assert warnings(NOON - 86400, wind={"east_mps": 1}) == []


def test_the_commands_take_forecasts(shared_daemon, api, tmp_path):
    path = tmp_path / "gfs.t12z.pgrb2.0p25.f000"
    path.write_bytes(grib_wind("agl", 10, 3, -2))
    done = subprocess.run([BINARY, "upload", path, "--server", shared_daemon.url],
                          capture_output=True, text=True, check=True)
    assert f"wind from {iso(NOON - 3600)}" in done.stdout and "every height" in done.stderr
    for depart_s in NOON, NOON + 7200:
        request = job(flight(depart_at=iso(depart_s)))
        local, served = planned(request, "--forecast", path), api.plan(request)
        assert local["plans"][0]["points"] == served["plans"][0]["points"]
        assert local["warnings"] == served["warnings"]
        assert ("outside every wind forecast" in str(local["warnings"])) == (depart_s > NOON)
    path.write_bytes(grib("u", "agl", 10, 3))
    done = run_plan(request, "--forecast", path)
    assert done.returncode == 2 and b"without v" in done.stderr
