"""Search jobs, with their coverage measured by Shapely."""

import json
import time

import numpy as np
import pytest
from shapely.geometry import LineString, Point, Polygon
from shapely.ops import unary_union

import oracle
from harness import FIXED_WING, HOME, MULTIROTOR, ROOT, circle, stop
from harness.command import planned, run_plan
from live import Events, ago, assert_joins, commit, flown, state_at
from search_requests import BAND, FIELD, PLANE, place, search_job, searcher, seen, share

PATTERNS = ["parallel_track", "creeping_line", "expanding_square", "sector", "track_line"]


@pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR], ids=["wing", "rotor"])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_an_open_area_is_covered(pattern, vehicle):
    request = search_job(searcher(vehicle=vehicle, pattern=pattern))
    result = planned(request)
    assert oracle.faults(request, result) == []
    plan, = result["plans"]
    measured = share(seen(plan, 80), Polygon(FIELD))
    assert measured >= 0.99
    report = plan["search"]
    assert result["coverage"] == pytest.approx(measured, abs=0.005)
    assert report["area_m2"] == pytest.approx(Polygon(FIELD).area, rel=1e-3)
    assert report["swath_m"] == pytest.approx(200 * np.tan(np.radians(40)), abs=0.001)
    assert report.get("lost_m", 0) == 0
    effort = report["pattern_m"] * report["spacing_m"] / report["area_m2"]
    assert 1 <= effort < (4 if pattern == "sector" else 2)


def test_the_example_is_sound():
    request = json.loads((ROOT / "tests/examples/search.json").read_text())
    result = planned(request)
    plan, = result["plans"]
    assert oracle.airspace_faults(plan, request["flat_terrain_m"], request.get("zones", []),
                                  plan["rules"]) == []
    assert result["coverage"] > 0.99


@pytest.mark.parametrize("pattern", ["expanding_square", "sector", "track_line"])
def test_a_pattern_with_a_datum_goes_there_first(pattern):
    plan, = planned(search_job(searcher(pattern=pattern, datum=place(300, 400))))["plans"]
    track = oracle.Track(plan)
    lat, lon, _ = track.at(np.arange(0, 100, 0.5))
    assert LineString(np.column_stack(PLANE(lon, lat))).distance(Point(300, 400)) < 1


@pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR], ids=["wing", "rotor"])
def test_a_search_follows_hills_avoids_a_zone_and_goes_home(vehicle, tmp_path):
    hills = oracle.Grid.hills(HOME["lat"], HOME["lon"], seed=2)
    asked = searcher(vehicle=vehicle, overlap=0.2) | {"goal": stop(-600, -400, 100)}
    request = search_job(asked, flat_terrain_m=None, zones=[circle("farm", 700, 600, 250)])
    result = planned(request, "--terrain", hills.write(tmp_path / "hills.tif"))
    assert oracle.faults(request, result, [hills]) == []
    plan, = result["plans"]
    ground = seen(plan, 80, [hills])
    assert share(ground, Polygon(FIELD).difference(Point(700, 600).buffer(400))) > 0.99
    assert result["coverage"] == pytest.approx(share(ground, Polygon(FIELD)), abs=0.015)
    assert plan["search"]["lost_m"] > 1000 and "covers only" in result["warnings"][0]


@pytest.mark.parametrize("pattern", PATTERNS)
def test_vehicles_split_an_area_by_their_speeds(pattern):
    corners = [(0, 0), (3000, 0), (3000, 2000), (0, 2000)]
    flights = [searcher(corners, FIXED_WING | {"speed_mps": speed}, f"uav-{i}", start,
                        pattern=pattern, overlap=0.2)
               for i, (speed, start) in enumerate([(30, (-500, 0)), (15, (-300, 1800))])]
    request = search_job(*flights)
    result = planned(request)
    assert oracle.faults(request, result) == []
    areas_m2 = [plan["search"]["area_m2"] for plan in result["plans"]]
    assert areas_m2 == pytest.approx([4e6, 2e6], 1e-3)
    parts = [seen(plan, 80) for plan in result["plans"]]
    assert share(unary_union(parts), Polygon(corners)) >= 0.99
    assert all(share(part, Polygon(corners)) < 0.85 for part in parts)


@pytest.mark.parametrize("fields, field", [
    ({"camera_fov_deg": 0}, "camera_fov_deg"), ({"overlap": 1}, "overlap"),
    ({"alt_m": 300}, "alt_m"), ({"alt_ref": None}, "alt_ref"), ({"pattern": None}, "pattern"),
    ({"area": None}, "area"), ({"camera_fov_deg": 1}, "area"), ({"datum": {"lat": 1}}, "datum.lon"),
    ({"part": {"from": 0.5, "to": 0.2}}, "part.to"),
    ({"corners": [(0, 0), (900, 900), (900, 0), (0, 900)]}, "area"),
])
def test_a_bad_search_is_refused_by_field(fields, field):
    asked = searcher(**fields)
    done = run_plan(search_job(asked))
    assert done.returncode == 2
    assert f"flights[0].search.{field}" in done.stderr.decode()


@pytest.mark.parametrize("planner", ["auto", "rrt_dr"])
def test_a_moving_ash_cloud_forces_three_replans(client, planner):
    """Bertola and Gonzalez's second scenario, from a third of the way through the pattern."""
    corners = [(0, 0), (4500, 0), (4500, 3000), (0, 3000)]
    asked = searcher(corners, alt_m=152.4, overlap=0.1) | {"depart_at": ago(1000)}
    plans = commit(client, asked, kind="search", clearance=BAND, planner=planner)
    ceiling = {"alt_m": 637, "alt_ref": "agl"}
    with Events(client) as events:
        for north_m in (3700, 3200, 2700):
            cloud = circle("ash", 2250, north_m, 1150, ceiling=ceiling)
            if len(plans) == 1:
                client.add_zones(cloud)
            else:
                client.put("/v1/zones/ash", cloud).expect(200)
            plans.append(events.next("replanned")["plan"])
            assert_joins(flown(plans[:-1]), plans[-1])
            assert oracle.airspace_faults(plans[-1], 0, [cloud], BAND) == []
    reports = [plan["search"] for plan in plans]
    assert 0 < reports[1]["lost_m"] < reports[2]["lost_m"] < reports[3]["lost_m"]
    assert all(18000 < report["resumed_at_m"] < 24000 for report in reports[1:])
    assert state_at(plans[-1], time.time() + 60)["lat"] > place(0, 800)["lat"]
    clear = Polygon(corners).difference(Point(2250, 2700).buffer(1400))
    assert share(seen(flown(plans), 80), clear) >= 0.99


@pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR], ids=["wing", "rotor"])
def test_a_replanned_vehicle_keeps_to_its_own_part(client, vehicle):
    corners = [(0, 0), (3000, 0), (3000, 2000), (0, 2000)]
    departure = {"depart_at": ago(400)}
    flights = [searcher(corners, vehicle, f"uav-{i}", (-500, 1000 * i)) | departure for i in (0, 1)]
    old, _ = commit(client, *flights, kind="search", clearance=BAND)
    with Events(client) as events:
        client.add_zones(circle("crowd", 1500, 750, 100))
        new = events.next("replanned")["plan"]
    assert new["search"]["area_m2"] == old["search"]["area_m2"]
    assert new["search"]["resumed_at_m"] > 3000
    south = Polygon(corners).intersection(Polygon([(0, 0), (3000, 0), (3000, 1000), (0, 1000)]))
    assert share(seen(flown([old, new]), 80), south.difference(Point(1500, 750).buffer(300))) > 0.99
