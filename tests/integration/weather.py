"""Writes forecast files for the tests: NetCDF through netCDF4, and GRIB2 through ecCodes."""

import os
import tempfile
from datetime import datetime, timezone
from pathlib import Path
from unittest import mock

import netCDF4
import numpy as np

# Importing it points PROJ_LIB at a folder that Debian does not have, which would break GDAL.
with mock.patch.dict(os.environ):
    import eccodes

NOON = datetime(2030, 6, 1, 12, tzinfo=timezone.utc).timestamp()
LATS, LONS = np.linspace(47.5, 46, 7), np.linspace(9, 10.5, 7)
HEIGHTS_M = {1000: 100, 900: 1000, 700: 3000}
GRAVITY = 9.80665


def iso(time_s):
    return datetime.fromtimestamp(time_s, timezone.utc).isoformat().replace("+00:00", "Z")


def sloping(lat, lon, height_m, time_s):
    """Linear in everything, so that interpolation must give it exactly."""
    return (2 + 3 * (lat - 46) + height_m / 500 + (time_s - NOON) / 7200,
            -4 + 2 * (lon - 9) - height_m / 1000 + 0 * time_s)


def steady(east_mps, north_mps):
    return lambda lat, lon, height_m, time_s: (east_mps + 0 * lat, north_mps + 0 * lat)


def netcdf(wind=sloping, times=(NOON, NOON + 3600, NOON + 10800), lats=LATS, lons=LONS,
           layout="NETCDF4", order=("time", "level", "lat", "lon"), packed=False, edit=None):
    """The bytes of a file with pressure levels, like ERA5's. `edit` may change the open file."""
    axes = {"time": (np.array(times) / 3600, "hours since 1970-01-01 00:00:00.0"),
            "level": (np.array(list(HEIGHTS_M)), "hPa"),
            "lat": (lats, "degrees_north"), "lon": (lons, "degrees_east")}
    mesh = dict(zip(order, np.meshgrid(*(axes[name][0] for name in order), indexing="ij")))
    height_m = np.vectorize(HEIGHTS_M.get)(mesh["level"])
    east, north = wind(mesh["lat"], mesh["lon"], height_m, mesh["time"] * 3600)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "wind.nc"
        with netCDF4.Dataset(path, "w", format=layout) as file:
            for name, (values, units) in axes.items():
                file.createDimension(name, len(values))
                file.createVariable(name, "f8", name)[:] = values
                file[name].units = units
            for name, values, units, step in (("z", height_m * GRAVITY, "m**2 s**-2", GRAVITY),
                                              ("u", east, "m s**-1", 0.001),
                                              ("v", north, "m s**-1", 0.001)):
                variable = file.createVariable(name, "i2" if packed else "f4", order, zlib=True)
                variable.setncatts({"units": units} | (
                    {"scale_factor": step, "add_offset": step * 7} if packed else {}))
                variable[:] = values
            if edit:
                edit(file)
        return path.read_bytes()


LAT_LON = {"Ni": 7, "Nj": 5, "latitudeOfFirstGridPointInDegrees": 48,
           "latitudeOfLastGridPointInDegrees": 46, "longitudeOfFirstGridPointInDegrees": 8,
           "longitudeOfLastGridPointInDegrees": 11, "iDirectionIncrementInDegrees": 0.5,
           "jDirectionIncrementInDegrees": 0.5}
PARAMETERS = {"u": (2, 2), "v": (2, 3), "gh": (3, 5), "t": (0, 0)}
SURFACES = {"ground": 1, "pa": 100, "amsl": 102, "agl": 103, "tropopause": 7}


def _message(grid, keys):
    handle = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    for key, value in ({"centre": 7, "dataDate": 20300601, "dataTime": 1200} | grid | keys).items():
        eccodes.codes_set(handle, key, value)
    count = np.prod([grid[key] for key in ("Ni", "Nj", "Nx", "Ny") if key in grid])
    eccodes.codes_set(handle, "numberOfDataPoints", int(count))
    eccodes.codes_set_values(handle, np.arange(count, dtype=float))
    return handle


def grib_nodes(grid):
    """The latitude and longitude of each value, as ecCodes places them."""
    handle = _message(grid, {})
    lats, lons = (eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes"))
    eccodes.codes_release(handle)
    return lats, (lons + 180) % 360 - 180


def grib(name, surface, level, values, grid=None, packing="grid_simple", **keys):
    """One message. `values` is a number or one for each node, with NaN for a gap."""
    category, number = PARAMETERS[name]
    handle = _message(grid or LAT_LON, {
        "parameterCategory": category, "parameterNumber": number,
        "typeOfFirstFixedSurface": SURFACES[surface], "scaleFactorOfFirstFixedSurface": 0,
        "scaledValueOfFirstFixedSurface": level} | keys)
    values = np.broadcast_to(values, eccodes.codes_get_size(handle, "values")).astype(float)
    eccodes.codes_set(handle, "packingType", packing)
    eccodes.codes_set(handle, "bitsPerValue", 16)
    eccodes.codes_set(handle, "bitmapPresent", int(np.isnan(values).any()))
    eccodes.codes_set_values(handle, np.nan_to_num(values, nan=9999))
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return message


def grib_wind(surface, level, east, north, **options):
    return grib("u", surface, level, east, **options) + grib("v", surface, level, north, **options)


def one_message(first, second):
    """Two fields in one message, as GFS packs u and v: the second's sections from 4 on."""
    start = 16
    while second[start + 4] != 4:
        start += int.from_bytes(second[start:start + 4], "big")
    body = first[16:-4] + second[start:]
    return first[:8] + (16 + len(body)).to_bytes(8, "big") + body
