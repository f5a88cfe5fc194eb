"""Searches that are longer than one battery."""

import json
from datetime import datetime

import pytest
from shapely.geometry import Point, Polygon
from shapely.ops import unary_union

import oracle
from harness import FIXED_WING, MULTIROTOR, circle, stop
from harness.command import planned, run_plan
from live import Events, ago, commit
from search_requests import (BAND, FIELD, flown_stretches, metres, search_job, searcher, seen,
                             share)

BATTERY = {"capacity_wh": 130, "reserve": 0.2, "mass_kg": 3.7, "cruise_w": 470, "hover_w": 480}
ROTOR = MULTIROTOR | {"energy": BATTERY}
WING = FIXED_WING | {"energy": {"capacity_wh": 40, "reserve": 0.2, "mass_kg": 3, "cruise_w": 200}}
BASE = (0, -100)


def begins_s(plan):
    return datetime.fromisoformat(plan["depart_at"]).timestamp()


@pytest.mark.parametrize("vehicle, wind", [(ROTOR, None), (WING, None), (WING, {"east_mps": 6})],
                         ids=["rotor", "wing", "wing in wind"])
def test_each_sortie_comes_home_with_its_reserve_and_the_next_goes_on(vehicle, wind):
    asked = searcher(vehicle=vehicle, start=BASE, overlap=0.4, turnaround_s=120)
    zones = [circle("farm", 900, 600, 100)]
    result = planned(search_job(asked, zones=zones, **({"wind": wind} if wind else {})))
    plans, battery = result["plans"], vehicle["energy"]
    assert [plan["search"]["sortie"] for plan in plans] == list(range(1, len(plans) + 1))
    assert [plan["vehicle_id"] for plan in plans[:2]] == ["uav-1", "uav-1-sortie-2"]
    usable_wh = battery["capacity_wh"] * (1 - battery["reserve"])
    for plan in plans:
        assert oracle.airspace_faults(plan, 0, zones, BAND) == []
        assert abs(metres([plan["points"][0], plan["points"][-1]]) - BASE).max() < 1
        # No aircraft here draws much less than its cruise power.
        cruise_wh = battery["cruise_w"] * plan["duration_s"] / 3600
        assert 0.95 * cruise_wh < plan["energy_wh"] <= usable_wh
    for plan, after in zip(plans, plans[1:]):
        assert plan["energy_wh"] > 0.9 * usable_wh
        assert begins_s(after) == pytest.approx(begins_s(plan) + plan["duration_s"] + 120, abs=0.01)
        left = next(each for each in plan["search"]["stretches"] if each["state"] == "postponed")
        assert oracle.distance_m(left["from"], after["search"]["stretches"][0]["from"]) < 0.1
    measured = share(unary_union([seen(plan, 80) for plan in plans]), Polygon(FIELD))
    assert measured > 0.98 and result["coverage"] == pytest.approx(measured, abs=0.005)


def test_a_search_that_one_battery_lasts_for_is_not_split():
    large = ROTOR | {"energy": BATTERY | {"capacity_wh": 400}}
    plan, = planned(search_job(searcher(vehicle=large)))["plans"]
    assert plan["search"].get("sortie", 0) == 0
    assert oracle.distance_m(plan["points"][-1], plan["points"][0]) > 500


def test_lines_beyond_half_a_battery_are_out_of_range():
    result = planned(search_job(searcher(vehicle=ROTOR, start=(-5000, 0))))
    assert result["reason"]["code"] == "out_of_range" and result["plans"] == []
    assert "cannot search its next line and come back" in result["reason"]["message"]


def test_later_sorties_take_off_from_the_goal_with_a_full_battery():
    asked = searcher(vehicle=ROTOR, start=BASE) | {
        "goal": stop(900, 100, 100), "take_off": True, "land": True, "remaining_wh": 70}
    request = search_job(asked)
    first, second, *_ = planned(request)["plans"]
    assert first["energy_wh"] <= 44 < second["energy_wh"]
    assert abs(metres([second["points"][0]]) - (900, 100)).max() < 1
    assert second["points"][0]["alt_m"] < 0.1 and second["points"][-1]["alt_m"] < 0.1
    done = run_plan(request, "--format", "qgc", "--vehicle-id", "uav-1-sortie-2")
    commands = [item["command"] for item in json.loads(done.stdout)["mission"]["items"]]
    assert 22 in commands and commands[-1] == 21


def test_sorties_are_committed_exported_and_replanned_as_flights_of_their_own(client):
    asked = searcher(vehicle=ROTOR, start=BASE, overlap=0.3)
    asked |= {"depart_at": ago(100), "take_off": True}
    first, second, *_ = commit(client, asked, kind="search", clearance=BAND)
    job, = client.list("/v1/jobs", "jobs")
    export = f"/v1/jobs/{job['id']}/export?format=wpl&vehicle_id=uav-1-sortie-2"
    assert client.get(export).status == 200
    assert client.get(f"/v1/flights/{second['flight_id']}/export?format=wpl").status == 200
    line = max((metres([each["from"], each["to"]]) for each in flown_stretches(second)),
               key=lambda ends: Point(ends[0]).distance(Point(ends[1])))
    middle = line.mean(axis=0)
    with Events(client) as events:
        client.add_zones(circle("crowd", *middle, 20))
        new = events.next("replanned")["plan"]
        while new["flight_id"] != second["flight_id"]:
            new = events.next("replanned")["plan"]
    assert new["energy_wh"] <= 104
    assert new["search"]["resumed_at_m"] == pytest.approx(second["search"]["resumed_at_m"], abs=1)
    assert oracle.distance_m(*(flown_stretches(plan)[0]["from"] for plan in (new, second))) < 1
    assert abs(metres([new["points"][-1]]) - BASE).max() < 1
