"""Formation rendezvous, judged by formation.py."""
import numpy as np
import pytest
from formation import (NOON, ROTOR, WING, follower, formation_faults, least_time_s, places,
                       rendezvous, vee_of_four)
from harness import FIXED_WING, HOME, MULTIROTOR, circle, flight, stop
from harness.command import planned, run_plan
from live import commit
from oracle import Grid, Track, airspace_faults, offset, separation_faults

SLOT = ("lead", -25, 25, 0)


def polygon(*corners, **fields):
    points = [offset(HOME, *corner) for corner in corners]
    return {"id": "shape", "polygon": {"rings": [{"points": points}]}} | fields


def sound(request, *flags, terrain=None):
    job = planned(request, *flags)
    assert job["state"] == "succeeded", job["reason"]
    assert formation_faults(request, job, terrain) == []
    return job


def test_four_followers_form_up_past_a_static_and_a_moving_zone():
    request = vee_of_four(sample_spacing_m=5)
    job = sound(request)
    assert [plan["vehicle_id"] for plan in job["plans"]] == [
        "lead", "left-1", "right-1", "left-2", "right-2"]
    for plan, asked in zip(job["plans"][1:], request["flights"]):
        assert plan["points"][0]["heading_deg"] == asked["start"]["heading_deg"]
        assert Track(plan).steps.max() <= 5
    unhindered = planned(request | {"zones": []})["plans"]
    for zone in request["zones"]:
        assert any(airspace_faults(plan, 0, [zone]) for plan in unhindered), zone["id"]


@pytest.mark.parametrize("request_", [
    rendezvous(follower("f", -800, 800, SLOT, heading_deg=315)),
    rendezvous(follower("f", 1200, 1200, SLOT, heading_deg=180)),
    rendezvous(follower("f", -300, 1000, SLOT, ROTOR), leader=MULTIROTOR),
], ids=["flying away", "crossing", "multirotor"])
def test_one_follower_arrives_within_a_tenth_of_the_least_time(request_):
    arrival_s = sound(request_)["rendezvous"]["arrivals"][0]["arrival_s"]
    assert 1 <= arrival_s / least_time_s(request_) <= 1.1


@pytest.mark.parametrize("vehicle, east_m, north_m", [
    (MULTIROTOR, 1500, 100), (MULTIROTOR, 860, 394),
    (FIXED_WING | {"max_speed_mps": 23}, 1640, 316)])
def test_a_follower_that_is_no_faster_waits_for_its_leader(vehicle, east_m, north_m):
    request = rendezvous(follower("f", east_m, north_m, SLOT, vehicle, heading_deg=270),
                         leader=MULTIROTOR if vehicle is MULTIROTOR else FIXED_WING)
    arrival_s = sound(request)["rendezvous"]["arrivals"][0]["arrival_s"]
    # That is sooner than the leader would pass its start.
    assert arrival_s < east_m / vehicle["speed_mps"]


def test_a_follower_that_is_no_faster_cannot_catch_up():
    job = planned(rendezvous(follower("f", -300, 100, SLOT, MULTIROTOR), leader=MULTIROTOR))
    assert "cannot catch and hold its slot" in job["reason"]["message"]


def test_a_multirotor_leads_in_a_tailwind_that_is_faster_than_itself():
    def in_wind(east_mps):
        return rendezvous(follower("f", -300, 100, SLOT, MULTIROTOR),
                          leader=MULTIROTOR | {"speed_mps": 5},
                          rendezvous={"wind": {"east_mps": east_mps}})

    leader = sound(in_wind(6))["plans"][0]
    assert leader["length_m"] / leader["duration_s"] == pytest.approx(5, abs=0.01)
    assert b"leader.vehicle.speed_mps" in run_plan(in_wind(-6)).stderr


SCENES = {
    "wind": rendezvous(follower("wing", -500, 900, SLOT, heading_deg=10),
                       follower("rotor", 500, -700, ("wing", -10, 30, 15),
                                ROTOR | {"max_speed_mps": 28}),
                       rendezvous={"wind": {"east_mps": -5, "north_mps": 6}}),
    "a trap wider than the horizon": rendezvous(
        follower("f", 0, -1500, SLOT, heading_deg=0),
        zones=[polygon((-500, -1700), (-400, -1700), (-400, -700), (900, -700), (900, -1700),
                       (1000, -1700), (1000, -600), (-500, -600))]),
    "a fence": rendezvous(
        follower("f", 0, -1000, SLOT, heading_deg=270),
        zones=[polygon((-160, -1150), (200, -1150), (200, -200), (9000, -200), (9000, 200),
                       (-160, 200), keep_in=True, ceiling={"alt_m": 140, "alt_ref": "agl"})]),
    "the edges of the band": rendezvous(follower("f", 0, -1000, SLOT, alt_m=50), alt_m=120,
                                        clearance={"min_agl_m": 50, "max_agl_m": 120}),
    "overtaking the leader": rendezvous(
        follower("f", -400, 0, ("lead", 120, 0, 0), heading_deg=90), separation=None,
        clearance={"min_agl_m": 90, "max_agl_m": 110}),
    "across a long wake": rendezvous(
        follower("f", -200, 60, ("lead", -100, 60, 0), heading_deg=90),
        rendezvous={"wake": {"length_m": 600, "width_m": 30, "height_m": 20}}),
}


@pytest.mark.parametrize("scene", SCENES)
def test_every_rule_is_kept(scene):
    sound(SCENES[scene])


def test_followers_keep_to_a_band_over_hills(tmp_path):
    hills = Grid.hills(HOME["lat"], HOME["lon"], seed=1, samples=201, relief_m=120)
    request = rendezvous(follower("f", 300, 1200, SLOT, alt_m=70, heading_deg=0), alt_m=665,
                         alt_ref="amsl", flat_terrain_m=None,
                         clearance={"min_agl_m": 40, "max_agl_m": 170})
    sound(request, "--terrain", hills.write(tmp_path / "hills.tif"), terrain=[hills])


def test_defaults_make_room_for_a_tight_chain_and_the_answer_repeats():
    request = rendezvous(follower("a", 300, 600, ("lead", -20, 0, 0), FIXED_WING),
                         follower("b", 400, -600, ("a", -20, 0, 0), FIXED_WING), separation=None)
    job = sound(request)
    assert job["rendezvous"]["separation"]["horizontal_m"] == 14
    assert "14 m" in job["warnings"][0]
    assert planned(request)["plans"] == job["plans"]


@pytest.mark.parametrize("request_, code, named", [
    (rendezvous(follower("f", -500, 900, SLOT, MULTIROTOR), leader=MULTIROTOR),
     "unreachable", "0 to 12 m/s"),
    (rendezvous(follower("f", -1000, 0, SLOT), zones=[circle("mast", 1500, 0, 100)]),
     "unreachable", "leader lead"),
    (rendezvous(follower("f", -900, 0, SLOT), zones=[circle("mast", -900, 0, 100)]),
     "start_blocked", "mast"),
    (rendezvous(follower("f", -10, 0, SLOT)), "conflict", "lead"),
    (rendezvous(follower("f", -900, 0, ("lead", -25, 0, -90))), "goal_blocked", "min_agl_m"),
    (rendezvous(follower("f", -900, 0, SLOT), flat_terrain_m=None), "no_terrain", "lead"),
    (vee_of_four(time_limit_ms=1), "time_limit", ""),
])
def test_no_route_names_its_cause(request_, code, named):
    job = planned(request_)
    assert (job["state"], job["reason"]["code"]) == ("no_route", code)
    assert named in job["reason"]["message"]


def with_slots(*slots, **fields):
    return rendezvous(*(follower(f"f{i}", -900, 200 * i, slot) for i, slot in enumerate(slots)),
                      **fields)


@pytest.mark.parametrize("request_, field", [
    (with_slots(SLOT) | {"leader": None}, "leader"),
    (with_slots(("nobody", -25, 25, 0)), "flights[0].slot.parent"),
    (with_slots(("f1", -25, 25, 0), ("f0", -25, 25, 0)), "flights[0].slot.parent"),
    (with_slots(SLOT, ("f0", -10, 10, 0)), "flights[1].slot"),
    (with_slots(("lead", -50, 0, 0),
                rendezvous={"wake": {"length_m": 80, "width_m": 6, "height_m": 4}}),
     "flights[0].slot"),
    (with_slots(SLOT, rendezvous={"wind": {"east_mps": 15}}), "flights[0].vehicle"),
    (with_slots(SLOT, rendezvous={"horizon_steps": 500}), "rendezvous.horizon_steps"),
    (with_slots(*[SLOT] * 17), "flights"),
    (rendezvous(follower("lead", -900, 0, SLOT)), "flights[0].vehicle.id"),
    (rendezvous(follower("f", -900, 0, SLOT) | {"goal": stop(0, 0)}), "flights[0].goal"),
    (rendezvous(follower("f", -900, 0, SLOT, WING | {"min_speed_mps": 25})),
     "flights[0].vehicle.speed_mps"),
])
def test_bad_requests_are_refused_by_field(request_, field):
    done = run_plan(request_)
    assert done.returncode == 2
    assert f"{field}:" in done.stderr.decode() or f"{field} " in done.stderr.decode()


def test_followers_join_a_turning_flight_clear_of_traffic_and_are_committed(client):
    bends = [stop(900, 0, 100), stop(1200, 700, 100), stop(2000, 800, 100), stop(2300, 0, 100)]
    leader, = commit(client, flight(stop(0, 0, 100, heading_deg=90), stop(6000, 0, 100),
                                    FIXED_WING | {"turn_radius_m": 200}, "lead", via=bends,
                                    depart_at=NOON))
    request = rendezvous(follower("a", 300, -500, SLOT, heading_deg=0),
                         follower("b", -500, 1500, ("a", -25, 25, 0), heading_deg=180),
                         separation=None, rendezvous={"separation": {"horizontal_m": 20,
                                                                     "vertical_m": 10}})
    request["leader"] = {"flight_id": leader["flight_id"]}
    east_m, north_m, _ = places(client.plan(request)["plans"][2], [20])[0]
    crossing, = commit(client, flight(stop(east_m + 460, north_m, 100),
                                      stop(east_m - 900, north_m, 100), vehicle_id="crossing",
                                      depart_at=NOON))

    job = client.plan(request)
    assert job["state"] == "succeeded", job["reason"]
    assert formation_faults(request, job) == []
    assert separation_faults([job["plans"][2], crossing]) == []
    assert job["plans"][0]["flight_id"] == leader["flight_id"]
    headings = [point["heading_deg"] for point in job["plans"][0]["points"]]
    assert np.ptp(headings) > 45
    flights = client.post("/v1/flights", {"job_id": job["id"]}).expect(201)["flights"]
    assert [each["plan"]["vehicle_id"] for each in flights] == ["a", "b"]
