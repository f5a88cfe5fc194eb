"""Tiles that abut with different spacings are bridged, and real gaps are not."""

import numpy as np
import pytest

from harness import FIXED_WING, MULTIROTOR, flight, job
from harness.command import planned
from oracle import Grid

SECOND = 1 / 3600
CORNER = {"lat": 50, "lon": 9}


def ground_m(lat, lon):
    """A plane, which any sound interpolation gives exactly."""
    return 500 + 9000 * (lat - 50) - 4000 * (lon - 9)


def tile(path, west, north, lon_step, lat_step=SECOND):
    """A sixtieth of a degree each way. The corner is that of the first sample."""
    lons = west + lon_step * np.arange(round(1 / 60 / lon_step))
    lats = north - lat_step * np.arange(round(1 / 60 / lat_step))
    return Grid(ground_m(lats[:, None], lons), west, north, lon_step, lat_step).write(path)


def as_copernicus(folder):
    """Four tiles round 50°N 9°E. Each lacks its south and east edges."""
    return [tile(folder / f"{west}{north}.tif", west, north, lon_step)
            for west in (9 - 1 / 60, 9)
            for north, lon_step in ((50, SECOND), (50 + 1 / 60, 1.5 * SECOND))]


def flags(paths):
    return [word for path in paths for word in ("--terrain", path)]


def test_the_ground_is_known_all_along_the_seam(shared_daemon, tmp_path):
    client = shared_daemon.client
    for path in as_copernicus(tmp_path):
        client.add_terrain(path)
    for north, east in np.random.default_rng(1).uniform((-0.5, -4), (1.5, 4), (150, 2)) * SECOND:
        found = client.get("/v1/elevation", lat=50 + north, lon=9 + east).expect(200)
        assert found["alt_m"] == pytest.approx(ground_m(50 + north, 9 + east), abs=0.002)


@pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR])
@pytest.mark.parametrize("start, goal", [((-300, -400), (300, 400)), ((-500, 15), (500, 15))])
def test_a_route_crosses_or_follows_the_seam(tmp_path, vehicle, start, goal):
    request = job(flight(start, goal, vehicle, home=CORNER), flat_terrain_m=None)
    plan, = planned(request, *flags(as_copernicus(tmp_path)))["plans"]
    assert plan["length_m"] < 1010


@pytest.mark.parametrize("gap_seconds, state", [(0, "succeeded"), (3, "no_route")])
def test_cells_that_touch_are_bridged_and_a_gap_is_not(tmp_path, gap_seconds, state):
    """The edges of the cells lie on 50°N, so no samples of the two tiles line up."""
    south = tile(tmp_path / "south.tif", 8.99, 50 - (0.5 + gap_seconds) * SECOND, SECOND)
    north = tile(tmp_path / "north.tif", 8.99, 50 + 58.5 * SECOND, 3 * SECOND, 3 * SECOND)
    request = job(flight((0, -400), (0, 400), MULTIROTOR, home=CORNER), flat_terrain_m=None)
    assert planned(request, *flags([south, north]))["state"] == state
