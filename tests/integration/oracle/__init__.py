"""Judges plans by dense sampling with GDAL and pyproj. It shares no code with the product.

    terrain = Grid.hills(46.0, 8.0, seed=1)
    assert faults(request, job, [terrain], stored_zones) == []

Requests, jobs, plans and zones are the API's JSON, as dictionaries. Each judge returns a list of
sentences, which is empty for a sound plan.
"""
from .airspace import airspace_faults, separation_faults
from .flight import faults, flight_faults
from .ground import Grid, ground_m
from .track import Track, distance_m, offset

__all__ = [
    "Grid", "Track", "airspace_faults", "distance_m", "faults", "flight_faults", "ground_m",
    "offset", "separation_faults",
]
