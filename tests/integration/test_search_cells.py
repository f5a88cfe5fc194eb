"""How well rows of lines are laid out and ordered, and how a search goes on from an earlier one."""

import numpy as np
import pytest
from shapely.geometry import LineString, Point, Polygon
from shapely.ops import unary_union

import oracle
from harness import FIXED_WING, HOME, MULTIROTOR, circle, stop
from harness.command import planned
from live import Events, ago, assert_joins, commit, flown
from search_requests import (BAND, area_searcher, flown_stretches, metres, polygon, random_area,
                             search_job, searched_m, searcher, seen, share)

NARROW = {"camera_fov_deg": 50, "overlap": 0.2}
SPACING_M = 0.8 * 200 * np.tan(np.radians(25))
SQUARE = [(0, 0), (1200, 0), (1200, 1200), (0, 1200)]
ELL = [(0, 0), (2500, 0), (2500, 200), (200, 200), (200, 2500), (0, 2500)]
BOTH = pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR], ids=["wing", "rotor"])


def sound_plan(request):
    result = planned(request)
    assert oracle.faults(request, result) == []
    return result["plans"][0]


def lines_of(plan):
    return [metres([each["from"], each["to"]]) for each in flown_stretches(plan)]


def test_concave_areas_with_holes_cost_little_more_than_their_size():
    efforts = []
    # In the last two, a cell is tried with a cut that lies on one of its own edges.
    for seed in (0, 16, 28):
        area = random_area(seed)
        plan = sound_plan(search_job(area_searcher(area, vehicle=MULTIROTOR, **NARROW)))
        assert share(seen(plan, 50), area) >= 0.99
        efforts.append(searched_m(plan) * SPACING_M / area.area)
    assert np.median(efforts) <= 1.2


@BOTH
def test_each_arm_of_an_l_is_flown_lengthwise(vehicle):
    plan = sound_plan(search_job(searcher(ELL, vehicle, start=(-200, -200), **NARROW)))
    assert share(seen(plan, 50), Polygon(ELL)) >= 0.99
    assert len(lines_of(plan)) == 6


def test_one_side_of_a_zone_is_finished_before_the_other():
    wall = {"id": "wall", "polygon": polygon([(570, 100), (630, 100), (630, 1400), (570, 1400)])}
    plan = sound_plan(search_job(searcher(SQUARE, MULTIROTOR, axis_deg=90, **NARROW), zones=[wall]))
    sides = [line[0, 0] > 600 for line in lines_of(plan) if line[0, 1] > 100]
    assert np.count_nonzero(np.diff(sides)) <= 2
    assert searched_m(plan) < 1.2 * 1200 * 1200 / SPACING_M


def test_a_wing_skips_lines_and_still_creeps_from_one_end():
    plan = sound_plan(search_job(searcher(SQUARE, pattern="creeping_line", axis_deg=90, **NARROW)))
    east = np.array([line[0, 0] for line in lines_of(plan)])
    assert np.diff(np.sort(east)) == pytest.approx(SPACING_M, abs=0.1)
    assert abs(np.diff(east)).min() > 1.9 * SPACING_M
    assert east[0] == east.min() and east[:5].max() < east[-5:].min()
    # A turn onto the very next line would take 430 m.
    assert searched_m(plan) < len(east) * (1200 + 330)


def test_a_wing_rounds_the_corners_of_a_square():
    plan = sound_plan(search_job(searcher(SQUARE, pattern="expanding_square", **NARROW)))
    assert share(seen(plan, 50), Polygon(SQUARE)) >= 0.99
    # A loop at each of its 32 corners would add 80%.
    assert searched_m(plan) < 1.35 * 1200 * 1200 / SPACING_M


@pytest.mark.parametrize("wind, axis", [({"east_mps": 10}, 1), ({"north_mps": 10}, 0)])
def test_lines_run_across_a_strong_wind(wind, axis):
    """There and back takes 2v / (v² - w²) a metre along the wind, and its root's share across."""
    plan, = planned(search_job(searcher(SQUARE, **NARROW), wind=wind))["plans"]
    assert all(abs(line[1] - line[0]).argmax() == axis for line in lines_of(plan))
    assert share(seen(plan, 50), Polygon(SQUARE)) >= 0.99


def test_a_height_that_the_band_overrules_brings_a_warning(tmp_path):
    hills = oracle.Grid.hills(HOME["lat"], HOME["lon"], seed=2)
    terrain = hills.write(tmp_path / "hills.tif")
    centre = stop(600, 600)
    alt_m = float(oracle.ground_m([hills], np.array([centre["lat"]]), np.array([centre["lon"]]))[0])
    request = search_job(searcher(SQUARE, MULTIROTOR, alt_m=alt_m, alt_ref="amsl"),
                         flat_terrain_m=None)
    result = planned(request, "--terrain", terrain)
    assert oracle.faults(request, result, [hills]) == []
    plan, = result["plans"]
    track = oracle.Track(plan)
    on_lines = np.concatenate([np.linspace(each["from_s"], each["until_s"], 200)
                               for each in flown_stretches(plan)])
    above_m = track.at(on_lines)[2].max() - alt_m
    assert above_m > 50 and plan["search"]["above_m"] == pytest.approx(above_m, abs=2)
    assert f"up to {plan['search']['above_m']:.0f} m above" in result["warnings"][0]
    assert plan["search"].get("lost_m", 0) == 0
    level = planned(search_job(searcher(SQUARE, alt_m=120, alt_ref="amsl")))
    assert not any("height that was asked" in warning for warning in level["warnings"])


@BOTH
def test_a_new_job_goes_on_from_an_interrupted_one(vehicle):
    first = sound_plan(search_job(searcher(ELL, vehicle, **NARROW)))
    flown_s = 0.6 * first["duration_s"]
    resume = {"stretches": first["search"]["stretches"], "flown_s": flown_s}
    second = sound_plan(search_job(searcher(ELL, vehicle, resume=resume, **NARROW)))
    begun = first | {"points": [point for point in first["points"] if point["t_s"] <= flown_s + 25]}
    assert share(unary_union([seen(begun, 50), seen(second, 50)]), Polygon(ELL)) >= 0.99
    report = second["search"]
    assert 0.45 < report["resumed_at_m"] / report["pattern_m"] < 0.7


@BOTH
def test_replans_of_cells_fly_nothing_twice_and_leave_nothing_out(client, vehicle):
    area = random_area(0)
    asked = area_searcher(area, vehicle=vehicle, **NARROW) | {"depart_at": ago(400)}
    plans = commit(client, asked, kind="search", clearance=BAND)
    free = area
    with Events(client) as events:
        for name in "ab":
            ahead = max(lines_of(plans[-1])[3:], key=lambda line: LineString(line).length)
            client.add_zones(circle(name, *ahead.mean(axis=0), 60))
            free = free.difference(Point(ahead.mean(axis=0)).buffer(260))
            plans.append(events.next("replanned")["plan"])
            assert_joins(flown(plans[:-1]), plans[-1])
    assert share(seen(flown(plans), 50), free) >= 0.99
    done = [LineString(line) for line, each in zip(lines_of(plans[0]), flown_stretches(plans[0]))
            if each["until_s"] < 390]
    again = unary_union([LineString(line).buffer(1, cap_style=2) for line in lines_of(plans[-1])])
    assert done and unary_union(done).intersection(again).length < 20
    assert len({plan["search"]["pattern_m"] // 10 for plan in plans}) == 1
