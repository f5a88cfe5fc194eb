"""Missions for a named autopilot: what they hold, and when they are refused."""

import json
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from harness import FIXED_WING, HOME, MULTIROTOR, circle, flight, job, stop
from harness.command import planned, run_plan
from oracle import Grid, Track, airspace_faults, distance_m, offset
from px4_rules import px4_faults

PLANE, COPTER, VTOL = ({"profile": f"ardupilot_{name}"}
                       for name in ("plane", "copter", "quadplane"))
KINDS = {"fixed_wing": PLANE, "multirotor": COPTER, "vtol": VTOL}
WAYPOINT, FOREVER, TURNS, LOITER_TIME, LAND, TAKE_OFF = 16, 17, 18, 19, 21, 22
VTOL_TAKE_OFF, VTOL_LAND, SPEED, CAMERA, TRANSITION = 84, 85, 178, 206, 3000
PADS = {"take_off": True, "land": True}
BAND = {"min_agl_m": 30, "max_agl_m": 150, "zone_m": 30}
# With no error to spare, and the mast's margin as tight as the aircraft can turn.
ROUND_A_MAST = job(flight((0, 0), (0, 170), via=[stop(1085, 85, heading_deg=0)]),
                   zones=[circle("mast", 1000, 85, 54)])


def exported(request, *flags, kind="mission"):
    done = run_plan(request, "--format", kind, *flags)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def refusal(request, *flags):
    done = run_plan(request, "--format", "qgc", *flags)
    assert done.returncode and not done.stdout, done.stderr
    return done.stderr.decode()


def of_command(mission, command):
    return [item for item in mission["items"] if item["command"] == command]


def warns(mission, words):
    return any(words in warning for warning in mission["warnings"])


def random_request(seed, kind, terrain):
    random = np.random.default_rng(seed)
    length_m = 900 if kind == "multirotor" else 3000
    start, via, goal = (stop(*random.uniform(-0.2, 0.2, 2) * length_m + (east * length_m, 0))
                        for east in (-0.6, 0, 0.6))
    via["dwell_s"] = 70 * (seed % 2)
    wind = dict(zip(("east_mps", "north_mps"), random.uniform(-3, 3, 2)))
    return job(flight(start, goal, KINDS[kind], via=[via], **PADS), clearance=BAND, wind=wind,
               flat_terrain_m=terrain)


@pytest.mark.parametrize("kind", KINDS)
def test_px4_accepts_its_missions(kind):
    for seed in range(6):
        plan = exported(random_request(seed, kind, 400 * seed), "--autopilot", "px4", kind="qgc")
        assert px4_faults(plan["mission"], kind) == [], seed
        assert plan["mission"]["firmwareType"] == 12


def test_what_px4_would_reject_is_refused():
    endless = job(flight(vehicle=PLANE, take_off=True))
    steep = job(flight(goal=(3000, 0), vehicle=PLANE | {"glide_deg": 7}, **PADS))
    for request, cause, rule in [(endless, "no landing", "no landing"),
                                 (steep, "FW_LND_ANG", "the glide is 7.0 degrees")]:
        assert cause in refusal(request, "--autopilot", "px4")
        forced = exported(request, "--autopilot", "px4", "--force", kind="qgc")
        assert px4_faults(forced["mission"], "fixed_wing") == [rule]
    ardupilots = exported(random_request(1, "fixed_wing", 0), kind="qgc")["mission"]
    assert px4_faults(ardupilots, "fixed_wing") == ["an unknown command"]


@pytest.mark.parametrize("kind", KINDS)
def test_the_modelled_flight_keeps_the_rules_over_hills(kind, tmp_path):
    hills = Grid.hills(HOME["lat"], HOME["lon"], seed=3, relief_m=70)
    request = random_request(3, kind, None) | {"zones": [circle("mast", 200, 0, 60)]}
    mission = exported(request, "--terrain", hills.write(tmp_path / "hills.tif"))
    points = [point for point in mission["flown"]
              if 45 < point["t_s"] < mission["flown"][-1]["t_s"] - 75]
    assert mission["in_tube"]
    assert airspace_faults(mission | {"points": points}, [hills], request["zones"], BAND) == []


@pytest.mark.parametrize("flags", [[], ["--autopilot", "ardupilot"], ["--autopilot", "px4"]])
def test_a_wait_for_a_zone_is_exported(flags):
    depart_at = datetime(2030, 6, 1, tzinfo=timezone.utc)
    closed = circle("closed", 600, 0, 200, active_until=(depart_at + timedelta(0, 300)).isoformat())
    vehicle = MULTIROTOR | {"error": {"horizontal_m": 5, "vertical_m": 5, "time_s": 10}}
    request = job(flight(goal=(600, 0), vehicle=vehicle, depart_at=depart_at.isoformat()),
                  zones=[closed])
    mission = exported(request, *flags)
    assert sum(item["param1"] for item in of_command(mission, WAYPOINT)) > 230
    assert airspace_faults(mission | {"points": mission["flown"]}, 0, [closed]) == []
    assert mission["items"][-1]["command"] == FOREVER and warns(mission, "no take-off")


def test_a_dwell_is_a_hold_counted_turns_or_a_hover():
    def dwelling(vehicle, *flags):
        return exported(job(flight(goal=(4000, 0), vehicle=vehicle,
                                   via=[stop(2000, 0, dwell_s=100)],
                                   **PADS)), *flags)
    assert max(item["param1"] for item in of_command(dwelling(COPTER), WAYPOINT)) == 100
    # At 22 m/s a turn of 110 m takes 31 s, so 100 s are four turns. The last ends by its heading.
    circles = of_command(dwelling(PLANE), TURNS)
    assert sum(each["param1"] for each in circles) == pytest.approx(3.5, abs=0.1)
    assert all(100 < abs(each["param3"]) <= 111 for each in circles)
    assert 100 < of_command(dwelling(PLANE, "--autopilot", "px4"), LOITER_TIME)[0]["param1"] < 126
    mission = dwelling(VTOL)
    assert [item["param1"] for item in of_command(mission, LOITER_TIME)] == [100]
    assert [item["param1"] for item in of_command(mission, TRANSITION)] == [4, 3, 4]


def test_a_vtol_takes_off_by_a_height_that_is_not_amsl():
    mission = exported(job(flight(goal=(3000, 0), vehicle=VTOL, **PADS), flat_terrain_m=900))
    first, *_, last = mission["items"]
    assert (first["command"], first["frame"], first["alt_m"]) == (VTOL_TAKE_OFF, 3, 80)
    assert last["command"] == VTOL_LAND
    assert all(item["param1"] == 0 for item in of_command(mission, SPEED))


def test_a_wings_speed_is_equivalent_airspeed():
    # The standard atmosphere has 0.9093 kg/m3 at 3,000 m, and 1.225 at sea level.
    mission = exported(job(flight(vehicle=PLANE), flat_terrain_m=2920))
    assert of_command(mission, SPEED)[0]["param2"] == pytest.approx(22 * (0.9093 / 1.225) ** 0.5,
                                                                    abs=0.06)


def test_a_wing_ends_in_a_circle_on_the_side_that_is_free():
    goal, sides = stop(2000, 0, heading_deg=90), {1: circle("n", 2000, 230, 100),
                                                  -1: circle("s", 2000, -230, 100)}
    for north, zone in sides.items():
        end = exported(job(flight(goal=goal, vehicle=PLANE), zones=[zone]))["items"][-1]
        assert end["command"] == FOREVER and np.sign(end["param3"]) == north
        assert np.sign(goal["lat"] - end["lat"]) == north
    hemmed_in = job(flight(goal=goal, vehicle=PLANE), zones=list(sides.values()))
    assert "no circle at the goal is safe" in refusal(hemmed_in)
    assert warns(exported(hemmed_in, "--force"), "no circle at the goal is safe")


def test_a_mission_that_would_be_flown_badly_is_refused_if_its_autopilot_is_named():
    turn = {"start": stop(0, 0, heading_deg=0), "goal": stop(400, 0, heading_deg=180)}
    tight = job(flight(vehicle=FIXED_WING | {"error": {"horizontal_m": 1, "vertical_m": 1}},
                       **turn))
    assert "vehicle.error allows 1 m" in refusal(tight, "--autopilot", "ardupilot")
    assert warns(exported(tight), "vehicle.error allows 1 m")
    assert "breaks a rule" in refusal(ROUND_A_MAST, "--autopilot", "ardupilot")


def test_zones_become_the_fence_and_sites_the_rally_points():
    def ring(east_m, north_m, radius_m, count):
        turns = np.arange(count) * 2 * np.pi / count
        return {"rings": [{"points": [offset(HOME, east_m + radius_m * np.cos(turn),
                                             north_m + radius_m * np.sin(turn))
                                      for turn in turns]}]}
    zones = [circle("mast", 500, 0, 50.5), circle("far", 500, 5000, 50),
             circle("low", 1500, 0, 300, ceiling={"alt_m": 20, "alt_ref": "agl"}),
             {"id": "field", "polygon": ring(1000, 0, 1500, 5), "keep_in": True},
             {"id": "lake", "polygon": ring(1000, 600, 100, 200)}]
    sites = [offset(HOME, 1000, north_m) | {"id": f"at {north_m}"} for north_m in (-300, 9000)]
    request = job(flight(vehicle=COPTER, **PADS), zones=zones, sites=sites, flat_terrain_m=50)
    plan = exported(request, kind="qgc")
    assert [(each["inclusion"], len(each["polygon"]))
            for each in plan["geoFence"]["polygons"]] == [(True, 5)]
    assert [(each["inclusion"], each["circle"]["radius"])
            for each in plan["geoFence"]["circles"]] == [
        (False, 51), (False, pytest.approx(101, abs=2))]
    assert plan["rallyPoints"]["points"] == [pytest.approx([sites[0]["lat"], sites[0]["lon"], 15])]
    assert warns(exported(request), "zone low is not in the fence")
    assert b"holds neither the fence" in run_plan(request, "--format", "wpl").stderr


def test_it_says_from_where_the_return_home_is_unsafe():
    route = flight(goal=(1000, 1000), vehicle=COPTER, via=[stop(1000, 0)], **PADS)
    assert exported(job(route))["return_home"]["safe"]
    request = job(route, zones=[circle("mast", 500, 250, 20)])
    stretch, = exported(request)["return_home"]["unsafe"]
    # The lines from home that pass within 50 m of the mast reach 1,000 m east at these distances.
    bearing, half = np.arctan2(250, 500), np.arcsin(50 / np.hypot(500, 250))
    lat, _, _ = Track(planned(request)["plans"][0]).at(np.array([stretch["from_s"],
                                                                 stretch["until_s"]]))
    first_m, last_m = (distance_m(HOME, HOME | {"lat": each}) for each in lat)
    assert 0 <= 1000 * np.tan(bearing - half) - first_m <= 21
    assert 0 <= last_m - 1000 * np.tan(bearing + half) <= 21


def test_a_survey_switches_its_camera():
    area = {"rings": [{"points": [offset(HOME, *each)
                                  for each in [(0, 0), (300, 0), (300, 200), (0, 200)]]}]}
    camera = {"sensor_width_mm": 13.2, "sensor_height_mm": 8.8, "focal_length_mm": 8.8,
              "image_width_px": 5472}
    survey = flight(vehicle=COPTER, **PADS) | {"search": {
        "pattern": "parallel_track", "area": area, "camera": camera, "ground_resolution_cm": 2.5}}
    report = planned(job(survey, kind="search"))["plans"][0]["search"]
    spacings = [item["param1"] for item in of_command(exported(job(survey, kind="search")), CAMERA)]
    assert spacings == [pytest.approx(report["photo_spacing_m"], abs=0.01),
                        0] * len(report["photo_runs"])


def test_a_check_follows_the_autopilots_track():
    """On the straight legs the wing clears the zone, but it cuts the corner, or overshoots it."""
    def breaches(zone, acceptance_m, **vehicle):
        route = flight(goal=(1000, 1000), vehicle=FIXED_WING | vehicle,
                       via=[stop(1000, 0, acceptance_m=acceptance_m)])
        checked = planned(job(route, kind="check", zones=[zone], clearance={"zone_m": 0}))
        return [each["culprit_id"] for each in checked["breaches"]]
    inside, outside = circle("inside", 920, 80, 70), circle("outside", 1090, 60, 70)
    assert breaches(inside, 250) == breaches(outside, 1) == []
    assert breaches(inside, 250, autopilot="ardupilot") == ["inside"]
    assert breaches(outside, 1, autopilot="ardupilot") == ["outside"]
    assert breaches(outside, 250, autopilot="ardupilot") == []


@pytest.mark.parametrize("kind", KINDS)
def test_an_exported_mission_passes_a_check_by_the_same_model(kind, tmp_path):
    request = random_request(5, kind, 100) | {"zones": [circle("mast", 200, 0, 60)]}
    (path := tmp_path / "flight.plan").write_text(json.dumps(exported(request, kind="qgc")))
    rules = {key: request[key] for key in ("clearance", "zones", "wind", "flat_terrain_m")}
    checked = planned(rules | {"kind": "check"}, "--mission", path)
    assert checked["state"] == "succeeded", checked["reason"]


def test_warnings_travel_in_a_header_as_plain_text(shared_daemon):
    client = shared_daemon.client
    low = circle("löw", 1000, 0, 300, ceiling={"alt_m": 20, "alt_ref": "agl"})
    done = client.plan(job(flight(vehicle=COPTER), zones=[low]))
    answer = client.get(f"/v1/jobs/{done['id']}/export", format="qgc")
    assert "zone l??w is not in the fence" in answer.headers["Talweg-Warning"]
    tight = client.plan(ROUND_A_MAST)
    problem = client.get(f"/v1/jobs/{tight['id']}/export", format="wpl", autopilot="ardupilot")
    assert problem.expect(409)["code"] == "not_flyable"
