#!/usr/bin/python3
"""Writes the elevation model in python-matplotlib-data as a GeoTIFF: terrain.py OUTPUT.tif

It covers 30 km by 32 km around the Jacksboro Fault in Tennessee, at 3 arc-seconds.
"""
import sys

import numpy
from osgeo import gdal, osr  # type: ignore[import]

SOURCE = "/usr/share/matplotlib/mpl-data/sample_data/jacksboro_fault_dem.npz"
WGS_84_WITH_EGM96_HEIGHTS = "EPSG:4326+5773"


def write_geotiff(path: str) -> None:
    model = numpy.load(SOURCE)
    rows, columns = model["elevation"].shape
    # The file calls its northern edge "ymin".
    west, north = float(model["xmin"]), float(model["ymin"])
    crs = osr.SpatialReference()
    crs.SetFromUserInput(WGS_84_WITH_EGM96_HEIGHTS)

    gdal.UseExceptions()
    raster = gdal.GetDriverByName("GTiff").Create(path, columns, rows, 1, gdal.GDT_Int16)
    raster.SetSpatialRef(crs)
    raster.SetGeoTransform((west, float(model["dx"]), 0, north, 0, -float(model["dy"])))
    raster.GetRasterBand(1).SetUnitType("m")
    raster.GetRasterBand(1).WriteArray(model["elevation"])
    raster.FlushCache()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write_geotiff(sys.argv[1])
