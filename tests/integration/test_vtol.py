"""A VTOL's hover, transitions and wing flight: alone, in searches, in fleets and in replans."""

import json

import numpy as np
import pytest
from shapely.geometry import Polygon

import oracle
from ground_flights import VTOL, random_request, write_real_terrain
from harness import FIXED_WING, circle, flight, job, stop
from harness.command import planned, run_plan
from live import NOON, Events, ago, assert_joins, assert_sound, commit, newest
from oracle.flight import limit_faults
from oracle.phases import course_deg, degrees_apart, phases_of, runs, vtol_faults
from search_requests import FIELD, search_job, searcher, seen, share
from weather import netcdf

ONE_HOP = ["hover", "transition", "wing", "transition", "hover"]
FROM_THE_NORTH = {"east_mps": 0, "north_mps": -6}
GROUND = {"take_off": True, "land": True}


def sound_plans(request):
    answer = planned(request)
    assert oracle.faults(request, answer) == []
    return answer["plans"]


def tracks_in(plan, phase):
    return [oracle.Track(part) for name, part in runs(plan) if name == phase]


def test_in_still_air_it_flies_straight_in_the_time_that_its_limits_give():
    plan, = sound_plans(job(flight((0, 0), (3000, 0), VTOL, **GROUND)))
    assert phases_of(plan) == ONE_HOP
    assert plan["length_m"] == pytest.approx(3000 + 2 * 80, abs=1)
    vertical_s = 80 / 3 + 3 / 2 + 80 / 2 + 2 / 2
    assert plan["duration_s"] == pytest.approx(vertical_s + (2700 + 2 * 2 * 150) / 23, abs=0.5)


@pytest.mark.parametrize("planner", ["auto", "kinematic_astar", "rrt", "rrt_star", "rrt_dr"])
def test_every_wing_planner_transitions_into_the_wind_and_dwells_in_a_hover(planner):
    asked = flight((0, 0), (3000, 0), VTOL, via=[stop(1500, 400, dwell_s=30)], **GROUND)
    plan, = sound_plans(job(asked, wind=FROM_THE_NORTH, planner=planner))
    assert phases_of(plan) == ONE_HOP + ONE_HOP[1:]
    for track in tracks_in(plan, "transition"):
        assert degrees_apart(course_deg(track), 0) < 0.1
        assert track.flown[-1] == pytest.approx(150, rel=0.01)
    dwell = tracks_in(plan, "hover")[1]
    assert dwell.flown[-1] < 0.01 and np.ptp(dwell.t) == pytest.approx(30, abs=0.01)


def test_a_heading_sets_the_course_and_a_tailwind_lengthens_the_transition():
    asked = flight(stop(0, 0, heading_deg=180), (3000, 0), VTOL, take_off=True)
    plan, = sound_plans(job(asked, wind=FROM_THE_NORTH))
    assert phases_of(plan) == ONE_HOP[:3]
    track, = tracks_in(plan, "transition")
    assert degrees_apart(course_deg(track), 180) < 0.1
    assert track.flown[-1] == pytest.approx(150 * (29 / 23) ** 2, rel=0.01)


def test_with_no_take_off_or_landing_it_flies_as_a_fixed_wing():
    zones = [circle("mast", 1000, 0, 200)]
    (own,), (wing,) = (sound_plans(job(flight(vehicle=vehicle, end_in_loiter=True), zones=zones))
                       for vehicle in (VTOL, FIXED_WING))
    assert phases_of(own) == ["wing"] and own["length_m"] == pytest.approx(wing["length_m"])


@pytest.mark.parametrize("goal_m, zones", [
    (0, []), (60, []), (400, [circle("yard", 200, 0, 240, keep_in=True)])])
def test_a_hop_that_is_short_or_cramped_is_flown_on_rotors(goal_m, zones):
    asked = flight((0, 0), (goal_m, 0), VTOL, **GROUND)
    plan, = sound_plans(job(asked, zones=zones, wind={"east_mps": 2}))
    assert phases_of(plan) == ["hover"] and plan["length_m"] < goal_m + 161


def test_it_backs_off_when_a_zone_lies_upwind():
    wall = circle("wall", 0, 5080, 5000)
    plan, = sound_plans(job(flight((0, 0), (0, -4000), VTOL | {"turn_radius_m": 20}, **GROUND),
                            zones=[wall], wind=FROM_THE_NORTH))
    assert phases_of(plan) == ONE_HOP
    assert tracks_in(plan, "hover")[0].flat_steps.sum() > 100


def test_refusals_name_the_stop_of_the_whole_flight():
    via = [stop(1000, 0, dwell_s=5), stop(2000, 0), stop(3000, 0, dwell_s=5)]
    asked = flight((0, 0), (4000, 0), VTOL, via=via, **GROUND)
    reason = planned(job(asked, zones=[circle("crowd", 3000, 0, 50)]))["reason"]
    assert reason["code"] == "via_blocked" and "via point 2" in reason["message"]
    reason = planned(job(asked, wind={"east_mps": 12}))["reason"]
    assert reason["code"] == "wind" and "hovers" in reason["message"]
    assert planned(job(flight(vehicle=VTOL), wind={"east_mps": 12}))["state"] == "succeeded"


def test_each_phase_draws_its_own_power():
    energy = {"capacity_wh": 500, "mass_kg": 6, "cruise_w": 200, "hover_w": 1500}
    asked = flight(stop(0, 0, 31), stop(3000, 0, 31, dwell_s=60), VTOL | {"energy": energy})
    plan, = sound_plans(job(asked, flat_terrain_m=-31))
    powers_w = {}
    for phase, part in runs(plan):
        first, last = part["points"][0], part["points"][-1]
        powers_w[phase] = (3600 * (first["remaining_wh"] - last["remaining_wh"])
                           / (last["t_s"] - first["t_s"]))
    assert powers_w == pytest.approx({"wing": 200, "transition": 1700, "hover": 1500}, rel=0.01)
    asked["vehicle"]["energy"] = energy | {"capacity_wh": 45}
    assert planned(job(asked))["reason"]["code"] == "out_of_range"


def test_it_flies_in_a_forecast(tmp_path):
    def veering(lat, lon, height_m, time_s):
        return 3 + 10 * (lon - 9.8) + 0 * (lat + height_m + time_s), -4 + 0 * (lat + lon + height_m)

    def as_the_oracle_takes_it(lat, lon, *_):
        return 3 + 10 * (lon - 9.8) - 4j

    path = tmp_path / "wind.nc"
    path.write_bytes(netcdf(veering))
    request = job(flight((0, 0), (3000, 500), VTOL, via=[stop(1500, 0, dwell_s=10)],
                         depart_at=NOON, **GROUND))
    answer = planned(request, "--forecast", path)
    assert oracle.faults(request, answer, wind=as_the_oracle_takes_it) == []
    first, *_, last = map(course_deg, tracks_in(answer["plans"][0], "transition"))
    assert (first, last) == pytest.approx((323.1, 319.7), abs=0.3)


def test_the_quadplane_profile_flies_with_its_error():
    asked = flight((0, 0), (4000, 0), {"profile": "ardupilot_quadplane"}, **GROUND)
    zones = [circle("mast", 2000, 0, 100)]
    plan, = planned(job(asked, zones=zones, wind=FROM_THE_NORTH))["plans"]
    assert phases_of(plan) == ONE_HOP and plan["error"]["horizontal_m"] == 20
    assert oracle.airspace_faults(plan, 0, zones, **GROUND) == []


def test_a_search_takes_off_covers_its_area_on_wings_and_lands():
    asked = searcher(vehicle=VTOL) | {"goal": stop(-600, -400, 100)} | GROUND
    plan, = sound_plans(search_job(asked, wind=FROM_THE_NORTH))
    assert phases_of(plan) == ONE_HOP and share(seen(plan, 80), Polygon(FIELD)) > 0.99


def test_a_fleet_shares_two_pads():
    flights = [flight(*ends, VTOL, f"uav-{i}", max_delay_s=600, depart_at=NOON, **GROUND)
               for i, ends in enumerate(2 * [((0, 0), (2500, 0)), ((2500, 0), (0, 0))])]
    plans = sound_plans(job(*flights, wind=FROM_THE_NORTH))
    assert all(phases_of(plan) == ONE_HOP for plan in plans)


@pytest.mark.parametrize("flown_s", [32, 52, 90], ids=["hover", "transition", "wing"])
def test_a_live_flight_is_replanned_held_and_let_go_from_each_phase(client, flown_s):
    # So long a transition leaves a busy machine the time to replan within it.
    vehicle = VTOL | {"transition_m": 400}
    asked = flight((0, 0), (6000, 0), vehicle, via=[stop(0, 0, dwell_s=20)],
                   depart_at=ago(flown_s), **GROUND)
    old, = commit(client, asked)
    assert newest(client, old)["plan"] == old and phases_of(old) == ONE_HOP
    fire, crowd = circle("fire", 4000, 0, 200), circle("crowd", 6000, 0, 100)
    with Events(client) as events:
        client.add_zones(fire)
        detour = events.next()["plan"]
        client.add_zones(crowd)
        held = events.next()
        contingency = newest(client, old)["contingency"]
        client.delete("/v1/zones/crowd").expect(200, 204)
        resumed = events.next()["plan"]
    assert held["type"] == "no_route"
    assert contingency == {"hover": "hover", "wing": "loiter"}[phases_of(held["plan"])[-1]]
    assert_joins(old, detour, accel_mps2=0 if phases_of(detour)[0] == "wing" else 2)
    for plan in (detour, resumed):
        assert_sound(asked | {"take_off": False, "via": []}, plan, [fire])
    assert [*limit_faults(vehicle, held["plan"], None, False),
            *vtol_faults(asked | {"take_off": False, "land": False}, held["plan"], None)] == []


def refusal(request):
    done = run_plan(request)
    assert done.returncode == 2
    return done.stderr.decode()


@pytest.mark.parametrize("vehicle, fields, named", [
    (VTOL | {"hover": None}, {}, "vehicle.hover"),
    (VTOL | {"hover": VTOL["hover"] | {"speed_mps": 30}}, {}, "vehicle.hover.speed_mps"),
    (VTOL | {"transition_m": 0}, {}, "vehicle.transition_m"),
    (VTOL | {"glide_deg": 3}, {}, "vehicle.glide_deg"),
    (VTOL | {"max_accel_mps2": 3}, {}, "vehicle.max_accel_mps2"),
    (VTOL | {"energy": {"capacity_wh": 1, "mass_kg": 1, "cruise_w": 1}}, {}, "energy.hover_w"),
    (FIXED_WING | {"hover": VTOL["hover"]}, {}, "vehicle.hover"),
    (VTOL, {"land": True, "end_in_loiter": True}, "end_in_loiter"),
])
def test_missing_and_misplaced_fields_are_refused_by_name(vehicle, fields, named):
    assert named in refusal(job(flight(vehicle=vehicle, **fields)))


def test_what_cannot_fly_a_vtol_refuses_it_by_name():
    assert "vtol" in refusal(job(flight(vehicle=VTOL), planner="visibility_graph"))
    assert "flights[0].vehicle.type" in refusal(job(flight(vehicle=VTOL), kind="simulate"))
    energy = {"capacity_wh": 500, "mass_kg": 6, "cruise_w": 200, "hover_w": 1500}
    assert "vehicle.energy" in refusal(job(flight(vehicle=VTOL | {"energy": energy}), kind="check"))
    follower = {"vehicle": VTOL, "start": stop(0, 500), "slot": {"right_m": 200}}
    leader = {"vehicle": FIXED_WING | {"id": "lead"}, "start": stop(0, 0, heading_deg=90)}
    assert "flights[0].vehicle.type" in refusal(job(follower, kind="rendezvous", leader=leader))


def test_seeded_flights_over_real_terrain_are_sound(tmp_path):
    path = write_real_terrain(tmp_path)
    grid, sound = oracle.Grid.read(path), 0
    # In the last, the ground is too high only at the corner where the surface stops widening.
    for seed in [*range(16), 231]:
        request = random_request(seed, grid)
        answer = planned(request, "--terrain", path)
        if answer["state"] != "no_route":
            assert oracle.faults(request, answer, [grid]) == [], json.dumps(request)
            sound += 1
    assert sound >= 8
