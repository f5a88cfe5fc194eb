#!/usr/bin/python3
"""Uploads a raster of 20,000 by 20,000 heights, and plans 2 km on it and on a small tile of it."""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from osgeo import gdal, osr
from pyproj import Transformer

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
from harness import BINARY, FIXED_WING, MULTIROTOR, Daemon, Postgres, flight, job  # noqa: E402
from harness.tables import print_table  # noqa: E402

gdal.UseExceptions()
WEST, NORTH, EPSG = 400000, 5200000, 32632
SMALL = 4000  # the small tile's side, which is not cut into pieces
# The sample in the middle of each route. Pieces meet at every 2,048th.
MIDDLES = {"Inside a piece": 9216, "Across a corner": 10240}


def write_raster(path, first, size, cell_m):
    """Rolling hills. `first` is the column and row at which this part of them begins."""
    data = gdal.GetDriverByName("GTiff").Create(
        str(path), size, size, 1, gdal.GDT_Int16, ["COMPRESS=DEFLATE", "ZLEVEL=1", "PREDICTOR=2"])
    data.SetGeoTransform((WEST + first * cell_m, cell_m, 0, NORTH - first * cell_m, 0, -cell_m))
    system = osr.SpatialReference()
    system.ImportFromEPSG(EPSG)
    data.SetSpatialRef(system)
    data.GetRasterBand(1).SetScale(0.1)
    wave = (400 * np.sin(np.arange(first, first + size) * cell_m / 500)).astype(np.int16)
    for row in range(0, size, 500):
        data.GetRasterBand(1).WriteArray(8000 + np.add.outer(wave[row:row + 500], wave), 0, row)
    return path


def median_ms(daemon, sample, cell_m, vehicle):
    lat, lon = Transformer.from_crs(EPSG, 4326).transform(WEST + sample * cell_m,
                                                          NORTH - sample * cell_m)
    request = job(flight((-800, -600), (800, 600), vehicle, home={"lat": lat, "lon": lon}),
                  flat_terrain_m=None, clearance={"min_agl_m": 40, "max_agl_m": 120})
    jobs = [daemon.client.plan(request) for _ in range(16)]
    assert jobs[0]["state"] == "succeeded", json.dumps(jobs[0])
    return statistics.median(each["compute_ms"] for each in jobs[1:])


def upload(daemon, path):
    subprocess.run([BINARY, "upload", path, "--server", daemon.url], check=True,
                   capture_output=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cell-m", type=float, default=1)
    cell_m = parser.parse_args().cell_m
    with tempfile.TemporaryDirectory() as folder, Postgres() as postgres, \
            Daemon(database=postgres.database()) as large, \
            Daemon(database=postgres.database()) as small:
        path = write_raster(Path(folder) / "large.tif", 0, 20000, cell_m)
        began = time.monotonic()
        upload(large, path)
        print(f"{path.stat().st_size / 2**20:.0f} MiB stored in {time.monotonic() - began:.0f} s")
        rows = []
        for name, sample in MIDDLES.items():
            upload(small, write_raster(Path(folder) / "small.tif", sample - SMALL // 2, SMALL,
                                       cell_m))
            for vehicle in FIXED_WING, MULTIROTOR:
                times = [median_ms(each, sample, cell_m, vehicle) for each in (small, large)]
                rows.append([name, vehicle["type"], *times, times[1] / times[0]])
        print_table("Planning 2 km, once loaded",
                    ["Route", "Vehicle", "Small, ms", "Large, ms", "Ratio"], rows)
        status = Path(f"/proc/{large.process.pid}/status").read_text()
        print(f"Peak memory: {int(status.split('VmHWM:')[1].split()[0]) / 1024:.0f} MiB")


if __name__ == "__main__":
    main()
