"""Stored landing sites, and the guarantee of an escape from every point."""

import json

import pytest

import oracle
from energy_cases import ROTOR, VTOL, WING, escape_faults, guaranteed_world, site, with_energy
from harness import circle, flight, job, stop
from harness.command import planned
from live import NOON
from oracle import energy

ALONG = [site(f"s{i}", 2000 * i, 700 * (-1) ** i) for i in range(4)]
RALLY = b"RALLY\t46.81\t9.81\t50\t0\t0\t0\nRALLY\t46.82\t9.83\t50\t0\t0\t0\n"


def stored(client, **query):
    return [each["id"] for each in client.list("/v1/sites", "sites", **query)]


def guaranteed(vehicle=WING, sites=ALONG, goal=(6000, 0), escapes=None, zones=(), **fields):
    request = job(flight(goal=goal, vehicle=vehicle, escapes=escapes or {}, **fields), sites=sites,
                  zones=list(zones))
    return request, planned(request)


def test_sites_are_stored_listed_and_replaced_like_zones(client):
    points = {"type": "FeatureCollection", "features": [
        {"type": "Feature", "id": 7, "geometry": {"type": "Point", "coordinates": [-179.9, 10]},
         "properties": {"name": "Atoll", "recharge_s": 600, "owner": "anyone"}}]}
    assert client.post("/v1/sites", points,
                       name="a.geojson").expect(201)["sites"][0]["recharge_s"] == 600
    client.post("/v1/sites", RALLY, name="field.ral").expect(201)
    assert stored(client, limit=1) == ["7", "field.ral:1", "field.ral:2"]
    assert stored(client, bbox="179,9,-179,11") == ["7"] and stored(client,
                                                                    bbox="170,9,-179.95,11") == []

    client.post("/v1/sites", RALLY.splitlines()[1], name="field.ral").expect(201)
    assert stored(client, source="field.ral") == ["field.ral:1"]
    assert client.get("/v1/sites/field.ral:1").expect(200)["lon"] == 9.83

    taken = client.post("/v1/sites", {"sites": [site("new", 0, 0), site("7", 0, 0)]}).expect(409)
    assert (taken["code"], taken["field"]) == ("site_exists", "sites[1].id")
    broken = client.post("/v1/sites", {"sites": [site("new", 0, 0), {"lat": 1}]}).expect(400)
    assert broken["field"] == "sites[1].lon" and "new" not in stored(client)

    assert client.put("/v1/sites/7", {"lat": 1, "lon": 2}).expect(200)["source"] == "a.geojson"
    assert client.delete("/v1/sites/7").expect(200)["lat"] == 1
    client.get("/v1/sites/7").expect(404)
    assert client.delete("/v1/sites", source="field.ral").expect(200)["count"] == 1


def test_a_job_uses_stored_sites_and_files(client, tmp_path):
    request = job(flight(vehicle=WING, escapes={}))
    assert client.plan(request)["reason"]["code"] == "no_escape"
    client.post("/v1/sites", {"sites": [site("far", 25_000, 0)]}).expect(201)
    (tmp_path / "sites.json").write_text(json.dumps({"sites": [site("far", 25_000, 0)]}))
    for answer in client.plan(request), planned(request, "--sites", tmp_path / "sites.json"):
        assert {escape["site_id"] for escape in answer["plans"][0]["escapes"]} == {"far"}


@pytest.mark.parametrize("seed", [2, 5])
def test_the_oracle_accepts_an_escape_from_every_50_m(seed, tmp_path):
    world = guaranteed_world(seed)
    plan = planned(world.request, *world.write(tmp_path))["plans"][0]
    assert escape_faults(world.request, plan, world.terrain) == []


@pytest.mark.parametrize("vehicle", [WING, with_energy(ROTOR, capacity_wh=200), VTOL])
def test_escapes_keep_a_time_limit_from_take_off_to_landing(vehicle):
    request, answer = guaranteed(vehicle, escapes={"max_duration_s": 170}, take_off=True, land=True)
    plan = answer["plans"][0]
    assert len({escape["site_id"] for escape in plan["escapes"]}) >= 3
    assert escape_faults(request, plan) == []
    _, refused = guaranteed(vehicle, ALONG[::3], escapes={"max_duration_s": 120})
    assert refused[
        "reason"]["code"] == "no_escape" and "max_duration_s" in refused["reason"]["message"]


def test_a_wing_passes_over_pads_and_closed_sites_and_lands_along_a_runway():
    sites = [site("pad", 1000, 100, hover_only=True), site("closed", 1500, -900),
             site("strip", 1000, 3000, heading_deg=30)]
    request, answer = guaranteed(sites=sites, goal=(2000, 0), zones=[circle("z", 1500, -900, 100)])
    plan = answer["plans"][0]
    assert escape_faults(request, plan) == []
    for escape in plan["escapes"]:
        assert escape["site_id"] == "strip"
        assert escape["points"][-1]["heading_deg"] % 180 == pytest.approx(30, abs=1)


def test_an_escape_must_keep_the_reserve():
    _, answer = guaranteed(sites=[site("behind", 0, 0)], goal=(23_000, 0))
    assert answer["reason"]["code"] == "no_escape" and "Wh short" in answer["reason"]["message"]


@pytest.mark.parametrize("wind_mps", [0, 8])
def test_the_point_of_no_return_is_that_of_the_navigators_formula(wind_mps):
    request = job(flight(goal=(35_000, 0), vehicle=WING, escapes={}),
                  sites=[site("end", 36_000, 0)],
                  wind={"east_mps": wind_mps})
    plan = planned(request)["plans"][0]
    endurance_s, out_mps, home_mps = 104 / 200 * 3600, 23 + wind_mps, 23 - wind_mps
    turn_s = endurance_s * home_mps / (out_mps + home_mps)
    assert 0.97 * turn_s < plan["point_of_no_return"]["t_s"] < turn_s
    assert oracle.distance_m(plan["return_route"]["points"][-1], plan["points"][0]) < 1
    assert "point_of_no_return" not in guaranteed()[1]["plans"][0]


@pytest.mark.parametrize("vehicle, hop_m", [(WING, 30_000), (ROTOR, 7000)])
def test_a_long_route_recharges_where_that_is_quickest(client, vehicle, hop_m):
    sites = [site("slow", hop_m, 0, recharge_s=3000), site("quick", hop_m, 1500, recharge_s=300),
             site("closed", hop_m, -500, recharge_s=60), site("cold", 2 * hop_m, 0),
             site("second", 2 * hop_m, 900, recharge_s=600)]
    via = stop(1.5 * hop_m, -1000)
    asked = flight(goal=(3 * hop_m, 0), via=[via], vehicle=vehicle, may_recharge=True,
                   depart_at=NOON)
    other = flight((0, 5000), (2000, 5000), vehicle_id="other", depart_at=NOON)
    request = job(asked, other, sites=sites, zones=[circle("z", hop_m, -500, 100)])
    answer = client.plan(request)
    stages = [plan for plan in answer["plans"] if plan["stage"]["flight_index"] == 0]
    assert [plan.get("site_id") for plan in stages] == ["quick", "second", None]
    assert [plan["stage"]["via_count"] for plan in stages] == [0, 1, 0]
    for before, after, recharge_s in zip(stages, stages[1:], (300, 600)):
        landed_s = oracle.Track(before).depart_s + before["duration_s"]
        assert oracle.Track(after).depart_s == pytest.approx(landed_s + recharge_s, abs=0.002)
        assert oracle.distance_m(before["points"][-1], after["points"][0]) < 1
    for plan in stages:
        assert plan["points"][0]["remaining_wh"] == 130
        assert energy.energy_wh(request, asked, plan) < 104
    assert len(client.post("/v1/flights", {"job_id": answer["id"]}).expect(201)["flights"]) == 4
    exported = client.get(f"/v1/jobs/{answer['id']}/export", format="wpl",
                          vehicle_id="uav-1-stage-2")
    assert exported.status == 200, exported.body

    reason = client.plan(request | {"sites": sites[:4]})["reason"]
    assert reason["code"] == "out_of_range" and "recharge" in reason["message"]
