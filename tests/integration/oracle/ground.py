"""Elevation grids, read from files or made up, and the heights that they give."""
import zipfile
from dataclasses import dataclass
from functools import cache

import numpy as np
from osgeo import gdal
from pyproj import CRS, Transformer

gdal.UseExceptions()
VOID = -32768.0


@cache
def projection_to(crs):
    """None for a grid in degrees."""
    return None if CRS(crs).is_geographic else Transformer.from_crs(4326, crs, always_xy=True)


@dataclass
class Grid:
    """Sample [row, col] lies at (west + col * step_x, north - row * step_y). NaN is a void."""

    heights: np.ndarray
    west: float
    north: float
    step_x: float
    step_y: float
    crs: str = "EPSG:4326"

    @classmethod
    def read(cls, path):
        path = str(path)
        if path.endswith(".zip"):
            path = f"/vsizip/{path}/{zipfile.ZipFile(path).namelist()[0]}"
        raster = gdal.Open(path)
        band = raster.GetRasterBand(1)
        heights = band.ReadAsArray().astype(float)
        left, step_x, _, top, _, step_y = raster.GetGeoTransform()
        return cls(np.where(heights == band.GetNoDataValue(), np.nan, heights), left + step_x / 2,
                   top + step_y / 2, step_x, -step_y, raster.GetProjection())

    @classmethod
    def hills(cls, lat, lon, seed, samples=121, step_deg=1 / 1200, relief_m=200):
        """Seeded rolling ground around a place, from 500 m up to 500 m + relief_m."""
        random = np.random.default_rng(seed)
        rows, cols = np.mgrid[:samples, :samples]
        heights = np.zeros((samples, samples))
        for wavelength in (80, 50, 30, 18, 11, 7, 4):
            angle, phase = random.uniform(0, 2 * np.pi, 2)
            along = rows * np.sin(angle) + cols * np.cos(angle)
            heights += wavelength * np.sin(2 * np.pi * along / wavelength + phase)
        heights = 500 + relief_m * (heights - heights.min()) / np.ptp(heights)
        half = step_deg * (samples - 1) / 2
        return cls(heights.astype(np.float32).astype(float), lon - half, lat + half, step_deg,
                   step_deg)

    def write(self, path):
        """Saves a GeoTIFF and gives its path."""
        rows, cols = self.heights.shape
        raster = gdal.GetDriverByName("GTiff").Create(str(path), cols, rows, 1, gdal.GDT_Float32)
        raster.SetProjection(CRS(self.crs).to_wkt())
        raster.SetGeoTransform((self.west - self.step_x / 2, self.step_x, 0,
                                self.north + self.step_y / 2, 0, -self.step_y))
        band = raster.GetRasterBand(1)
        band.SetNoDataValue(VOID)
        band.SetUnitType("m")
        band.WriteArray(np.nan_to_num(self.heights, nan=VOID))
        raster.FlushCache()
        return path

    def height_m(self, lat, lon):
        projection = projection_to(self.crs)
        if not projection:
            east, y = (lon - self.west) % 360, lat
        else:
            x, y = projection.transform(lon, lat)
            east = x - self.west
        rows, cols = self.heights.shape
        col, row = east / self.step_x, (self.north - y) / self.step_y
        within = (col >= 0) & (col <= cols - 1) & (row >= 0) & (row <= rows - 1)
        col, row = np.where(within, col, 0), np.where(within, row, 0)
        left, top = np.minimum(col.astype(int), cols - 2), np.minimum(row.astype(int), rows - 2)
        across, down = col - left, row - top
        upper = self.heights[top, left] * (1 - across) + self.heights[top, left + 1] * across
        lower = (self.heights[top + 1, left] * (1 - across)
                 + self.heights[top + 1, left + 1] * across)
        return np.where(within, upper * (1 - down) + lower * down, np.nan)


def ground_m(terrain, lat, lon):
    """Heights from a flat level, or from the first of a list of grids that knows each place.

    List the grids finest first. Give tiles that abut without overlap as one joined grid.
    """
    lat, lon = np.atleast_1d(lat, lon)
    if np.isscalar(terrain):
        return np.full(len(lat), float(terrain))
    heights = np.full(len(lat), np.nan)
    for grid in terrain:
        heights = np.where(np.isnan(heights), grid.height_m(lat, lon), heights)
    return heights


def amsl_m(altitude, lat, lon, ground):
    """An {"alt_m", "alt_ref"} as heights above the sea, at places whose ground is given."""
    heights = np.full(len(ground), float(altitude["alt_m"]))
    if altitude["alt_ref"] == "ellipsoid":
        to_geoid = Transformer.from_crs(4979, 9707, allow_ballpark=False)
        return to_geoid.transform(*np.atleast_1d(lat, lon), heights)[2]
    return heights + ground if altitude["alt_ref"] == "agl" else heights
