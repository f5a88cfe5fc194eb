"""Cameras, photo positions, and the crosshatch, corridor and orbit patterns."""

import numpy as np
import pytest
from shapely.geometry import LineString, Point, Polygon

import oracle
from harness import FIXED_WING, MULTIROTOR, circle
from harness.command import planned, run_plan
from live import Events, ago, assert_joins, commit, flown
from search_requests import (BAND, CAMERA, flown_stretches, metres, place, search_job, searcher,
                             seen, share)

PLOT = [(0, 0), (500, 0), (600, 400), (250, 250), (0, 350)]
RIVER = [(east, 250 * np.sin(east / 400)) for east in range(0, 2400, 40)] + [(2400, 700)]
PHOTOGRAPHS = {"camera": CAMERA, "camera_fov_deg": None, "overlap": None}
MAPS = PHOTOGRAPHS | {"alt_m": None, "alt_ref": None, "ground_resolution_cm": 2.5}
CORRIDOR = {"corners": None, "pattern": "corridor", "path": [place(*at) for at in RIVER],
            "width_m": 200}
ORBIT = {"corners": None, "pattern": "orbit", "datum": place(0, 0), "radius_m": 250}
BOTH = pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR], ids=["wing", "rotor"])
# 2.5 cm a pixel, by 5,472 and 3,648 pixels.
FRAME_M = np.array([136.8, 91.2])


def sound(request):
    result = planned(request)
    assert oracle.faults(request, result) == []
    return result


def views(plan, shape):
    """How many photographs hold each point of a lattice in the shape."""
    west, south, east, north = shape.bounds
    points = np.array([(x, y) for x in np.linspace(west, east, 40)
                       for y in np.linspace(south, north, 40) if shape.contains(Point(x, y))])
    photos = plan["search"]["photos"]
    headings = np.radians([photo.get("heading_deg", 0) for photo in photos])
    offsets = (points @ [1, 1j])[:, None] - metres(photos) @ [1, 1j]
    offsets *= np.exp(1j * headings)
    return ((abs(offsets.real) <= FRAME_M[0] / 2) & (abs(offsets.imag) <= FRAME_M[1] / 2)).sum(1)


def assert_photos_lie_on(plan):
    photos = plan["search"]["photos"]
    lat, lon, alt = oracle.Track(plan).at(np.array([photo.get("t_s", 0) for photo in photos]))
    flown_at = metres([{"lat": a, "lon": b} for a, b in zip(lat, lon)])
    assert abs(flown_at - metres(photos)).max() < 0.1
    assert alt == pytest.approx([photo["alt_m"] for photo in photos], abs=0.05)


@BOTH
def test_a_ground_resolution_sets_the_height_and_both_overlaps(vehicle):
    asked = searcher(PLOT, vehicle, **MAPS | {"overlap": 0.6, "front_overlap": 0.75})
    plan, = sound(search_job(asked))["plans"]
    report = plan["search"]
    assert report["spacing_m"] == pytest.approx(0.4 * FRAME_M[0], abs=0.001)
    assert report["photo_spacing_m"] == pytest.approx(0.25 * FRAME_M[1], abs=0.001)
    assert report["ground_resolution_cm"] == pytest.approx(2.5, abs=0.03)
    assert_photos_lie_on(plan)
    # Four photographs along a line, by two or three lines.
    assert views(plan, Polygon(PLOT).buffer(-55)).min() >= 7
    assert views(plan, Polygon(PLOT)).min() >= 2
    for run, line in zip(report["photo_runs"], flown_stretches(plan), strict=True):
        own = [photo for photo in report["photos"]
               if run["from_s"] <= photo["t_s"] <= run["until_s"]]
        gaps_m = np.linalg.norm(np.diff(metres(own), axis=0), axis=1)
        # A multirotor has begun to turn at the ends, where a gap is a chord.
        assert gaps_m[:-1] == pytest.approx(report["photo_spacing_m"], rel=0.05)
        missed_m = abs(metres([own[0], own[-1]]) - metres([line["from"], line["to"]])).max()
        assert missed_m < (0.1 if vehicle is FIXED_WING else report["spacing_m"] / 2)


def test_a_camera_that_cannot_keep_up_brings_a_warning():
    slow = MAPS | {"camera": CAMERA | {"min_interval_s": 2}}
    warning = planned(search_job(searcher(PLOT, **slow)))["warnings"][0]
    assert "0.79 s apart" in warning and "under 9.1 m/s" in warning
    gentle = searcher(PLOT, MULTIROTOR | {"speed_mps": 9}, **slow)
    assert not any("its camera" in each for each in planned(search_job(gentle))["warnings"])


@BOTH
def test_a_crosshatch_sees_everything_in_two_directions(vehicle):
    asked = searcher(PLOT, vehicle, pattern="crosshatch", axis_deg=30, **MAPS)
    plan, = sound(search_job(asked))["plans"]
    for heading_deg in (30, 120):
        own = [photo for photo in plan["search"]["photos"]
               if abs(np.cos(np.radians(photo.get("heading_deg", 0) - heading_deg))) > 0.99]
        assert views({"search": {"photos": own}}, Polygon(PLOT)).min() >= 2


@BOTH
def test_a_corridor_is_followed_round_its_bends(vehicle):
    result = sound(search_job(searcher(vehicle=vehicle, **CORRIDOR | MAPS)))
    plan, = result["plans"]
    river = LineString(RIVER)
    strip = river.buffer(100, cap_style=2)
    assert plan["search"]["area_m2"] == pytest.approx(strip.area, rel=0.01)
    assert result["coverage"] > 0.99 and views(plan, strip).min() >= 2
    assert_photos_lie_on(plan)
    # Lines lie 41 m apart, so it takes five passes.
    assert len(plan["search"]["photo_runs"]) == 5
    assert 5 * river.length < plan["length_m"] < 5 * river.length + 3000


def test_two_vehicles_take_an_end_of_a_corridor_each():
    flights = [searcher(vehicle=MULTIROTOR, vehicle_id=name, start=start, **CORRIDOR)
               for name, start in [("east", (2600, 800)), ("west", (-200, 0))]]
    result = sound(search_job(*flights))
    east, west = (metres(plan["points"])[:, 0] for plan in result["plans"])
    assert result["coverage"] > 0.99 and east.min() > 1200 and west.max() < 1650


@BOTH
def test_an_orbit_is_a_level_circle_that_looks_at_its_centre(vehicle):
    result = sound(search_job(searcher(vehicle=vehicle, **ORBIT | PHOTOGRAPHS)))
    plan, = result["plans"]
    photos = plan["search"]["photos"]
    places = metres(photos)
    assert np.linalg.norm(places, axis=1) == pytest.approx(250, abs=0.5)
    assert result["coverage"] == pytest.approx(1)
    assert plan["search"]["look_at"]["lat"] == pytest.approx(place(0, 0)["lat"])
    inward_deg = np.degrees(np.unwrap(np.arctan2(-places[:, 0], -places[:, 1])))
    assert inward_deg[-1] - inward_deg[0] == pytest.approx(360, abs=1)
    # A fifth of the field of view.
    assert np.diff(inward_deg)[:-1] == pytest.approx(np.degrees(2 * np.arctan(0.75)) / 5, abs=0.1)
    for photo, wanted_deg in zip(photos, inward_deg):
        assert np.cos(np.radians(photo.get("heading_deg", 0) - wanted_deg)) > 0.9999
        assert photo["pitch_deg"] == pytest.approx(-np.degrees(np.arctan(100 / 250)), abs=0.1)


@BOTH
def test_an_orbit_leaves_out_what_a_zone_covers(vehicle):
    mast = circle("mast", 250, 0, 20)
    result = sound(search_job(searcher(vehicle=vehicle, **ORBIT), zones=[mast]))
    assert 0.8 < result["coverage"] < 0.94


@BOTH
@pytest.mark.parametrize("shape, zone", [(CORRIDOR, (2000, -240)),
                                         (ORBIT | {"radius_m": 1500}, (0, -1500))],
                         ids=["corridor", "orbit"])
def test_a_replan_goes_on_with_its_photographs(client, vehicle, shape, zone):
    start = (-1600, -400) if shape["pattern"] == "orbit" else (-600, -400)
    asked = searcher(vehicle=vehicle, start=start, **shape | PHOTOGRAPHS) | {"depart_at": ago(90)}
    old, = commit(client, asked, kind="search", clearance=BAND)
    with Events(client) as events:
        client.add_zones(circle("crane", *zone, 40))
        new = events.next("replanned")["plan"]
    assert_joins(old, new)
    assert_photos_lie_on(new)
    assert 200 < new["search"]["resumed_at_m"] < 2500
    assert new["search"]["photos"][0].get("t_s", 0) < 1
    wanted = seen(old, 73).intersection(LineString(metres(old["search"]["photos"])).buffer(5))
    assert share(seen(flown([old, new]), 73), wanted.difference(Point(zone).buffer(300))) > 0.99


@pytest.mark.parametrize("fields, field, words", [
    (MAPS | {"ground_resolution_cm": 10}, "ground_resolution_cm", "gives 5.48 cm"),
    (MAPS | {"alt_m": 100}, "alt_m", "only one"),
    (MAPS | {"camera_fov_deg": 60}, "camera_fov_deg", "only one"),
    (MAPS | {"camera": None}, "ground_resolution_cm", "needs a camera"),
    (MAPS | {"camera": CAMERA | {"focal_length_mm": 0}}, "camera.focal_length_mm", ""),
    (MAPS | {"front_overlap": 1}, "front_overlap", ""),
    ({"width_m": 50}, "width_m", "only for a corridor"),
    (CORRIDOR | {"corners": PLOT}, "area", "does not apply"),
    (CORRIDOR | {"path": [place(0, 0)] * 2}, "path", "must span"),
    (CORRIDOR | {"path": [place(0, 0), {"lat": 1}]}, "path[1].lon", ""),
    (CORRIDOR | {"width_m": None}, "width_m", ""),
    (ORBIT | {"radius_m": 60}, "radius_m", "turn_radius_m"),
    (ORBIT | {"datum": None}, "datum", "required"),
    ({"resume": {"stretches": [{"to": place(0, 0)}]}}, "resume.stretches[0].from.lat", ""),
])
def test_a_bad_survey_is_refused_by_field(fields, field, words):
    done = run_plan(search_job(searcher(**fields)))
    assert done.returncode == 2
    assert f"flights[0].search.{field}:" in done.stderr.decode() and words in done.stderr.decode()
