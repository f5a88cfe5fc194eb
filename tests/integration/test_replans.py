"""Committed flights as the airspace changes round them, and as they stray."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import oracle
from harness import FIXED_WING, HOME, MULTIROTOR, circle, eventually, flight, stop
from live import (NOON, Events, ago, assert_joins, assert_sound, await_replans, commit, flown,
                  metres, newest, report, state_at, timestamp)

VEHICLES = pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR], ids=["wing", "rotor"])


@pytest.mark.tsan
@VEHICLES
def test_a_new_zone_replans_only_the_flight_it_cuts(client, database, vehicle):
    via = [stop(60, 0), stop(2400, 200)]
    asked = flight((0, 0), (3000, 0), vehicle, via=via, depart_at=ago(15))
    old, near = commit(client, asked, flight((0, 420), (3000, 420), vehicle, "near",
                                             depart_at=asked["depart_at"]))
    zone = circle("fire", 1500, 100, 250)
    with Events(client) as events:
        before_s = time.time()
        client.add_zones(zone)
        event = events.next()
    assert (event["type"], event["flight_id"], event["revision"]) == (
        "replanned", old["flight_id"], 2)
    assert event["cause"] == {"kind": "zone_added", "id": "fire"}
    assert event["reason"]["code"] == "plan_blocked" and "fire" in event["reason"]["message"]
    new = event["plan"]
    assert oracle.Track(new).depart_s >= before_s + 2
    assert_joins(old, new, vehicle.get("max_accel_mps2", 0))
    assert_sound(asked | {"via": via[1:]}, new, [zone])
    assert new["length_m"] < 3000
    assert oracle.separation_faults([flown([old, new]), near]) == []
    await_replans(database)
    assert newest(client, near)["revision"] == 1
    revisions = client.list(f"/v1/flights/{old['flight_id']}/revisions", "revisions", limit=1)
    assert [revision["plan"] for revision in revisions] == [old, new]


def test_zones_at_other_times_or_heights_disturb_nobody(client, database):
    [plan] = commit(client, flight(depart_at=NOON))
    client.add_zones(circle("later", 1000, 0, 200, active_from="2030-06-01T12:01:00Z"),
                     circle("above", 1000, 0, 200, floor={"alt_m": 200, "alt_ref": "agl"}))
    await_replans(database)
    assert newest(client, plan)["revision"] == 1


def test_moving_zones_fences_and_the_jobs_own_zones_are_kept(client, database):
    asked, own = flight(depart_at=NOON), circle("own", 1000, -420, 300)
    [plan] = commit(client, asked, zones=[own])
    cloud = circle("cloud", 1000, 4400, 200, velocity={"north_mps": -100}, active_from=NOON)
    client.add_zones(cloud)
    await_replans(database)
    assert newest(client, plan)["revision"] == 2
    assert_sound(asked, newest(client, plan)["plan"], [own, cloud])

    client.add_zones(circle("fence", -50000, 0, 1000, keep_in=True))
    await_replans(database)
    assert newest(client, plan)["contingency"] == "stay_on_ground"


def test_a_zone_that_moves_or_goes_gives_the_short_way_back(client):
    client.add_zones(circle("fire", 1500, 0, 300))
    [plan] = commit(client, flight((0, 0), (3000, 0), depart_at=NOON))
    with Events(client) as events:
        client.put("/v1/zones/fire", circle("fire", 1500, 0, 600)).expect(200)
        wider = events.next()
        client.delete("/v1/zones/fire").expect(200, 204)
        straight = events.next()
    assert wider["cause"]["kind"] == "zone_changed" and wider["plan"]["length_m"] > plan["length_m"]
    assert straight["cause"] == {"kind": "zone_removed", "id": "fire"}
    assert straight["plan"]["length_m"] == pytest.approx(3000, abs=1)


def test_deleted_terrain_leaves_a_plan_until_it_needs_changing(client, database, tmp_path):
    coarse = oracle.Grid.hills(HOME["lat"], HOME["lon"], seed=1)
    path = coarse.write(tmp_path / "coarse.tif")
    tile = client.add_terrain(path)
    [plan] = commit(client, flight(depart_at=NOON, vehicle=MULTIROTOR), flat_terrain_m=None)
    warnings = client.delete(f"/v1/terrain/{tile['id']}").expect(200)["warnings"]
    assert plan["flight_id"] in warnings[-1]
    client.add_zones(circle("above", 1000, 0, 200, floor={"alt_m": 9000, "alt_ref": "amsl"}))
    await_replans(database)
    assert newest(client, plan)["revision"] == 1
    with Events(client) as events:
        client.add_zones(circle("fire", 1000, 0, 200))
        lost = events.next()
        tile = client.add_terrain(path)
        back = events.next()
    assert (lost["type"], lost["reason"]["code"]) == ("no_route", "no_terrain")
    assert back["type"] == "replanned"
    assert back["cause"] == {"kind": "terrain_changed", "id": tile["id"]}


@VEHICLES
def test_a_blocked_goal_gives_a_hold_until_it_clears(client, vehicle):
    asked = flight((0, 0), (3000, 0), vehicle, via=[stop(2000, 300)], depart_at=ago(20))
    [old] = commit(client, asked)
    zone, accel = circle("crowd", 3000, 0, 200), vehicle.get("max_accel_mps2", 0)
    with Events(client) as events:
        client.add_zones(zone)
        held = events.next()
        assert newest(client, old)["state"] == "no_route"
        client.delete("/v1/zones/crowd").expect(200, 204)
        resumed = events.next()
    assert (held["type"], held["reason"]["code"]) == ("no_route", "goal_blocked")
    assert held["contingency"] == ("hover" if accel else "loiter")
    hold = held["plan"]
    assert_joins(old, hold, accel)
    assert hold["duration_s"] >= 300
    assert max(oracle.distance_m(hold["points"][0], point) for point in hold["points"]) < 170
    end = hold["points"][-1] | {"alt_ref": "amsl"}
    assert_sound(asked | {"via": [], "goal": end}, hold, [zone])
    assert resumed["type"] == "replanned"
    assert_joins(flown([old, hold]), resumed["plan"], accel)
    assert_sound(asked, resumed["plan"])


@VEHICLES
def test_an_aircraft_caught_in_a_zone_takes_the_shortest_way_out(client, vehicle):
    [old] = commit(client, flight((0, 0), (6000, 0), vehicle, depart_at=ago(30)))
    east_m = metres(state_at(old, time.time()))[0]
    zone = circle("fire", east_m, 1500, 2000)
    with Events(client) as events:
        client.add_zones(zone)
        event = events.next()
    assert (event["type"], event["contingency"]) == ("no_route", "exit")
    assert_joins(old, event["plan"], vehicle.get("max_accel_mps2", 0))
    track = oracle.Track(event["plan"])
    t = np.arange(0, track.t[-1], 0.25)
    inside = np.array([oracle.distance_m(zone["circle"], {"lat": lat, "lon": lon}) < 2030
                       for lat, lon, _ in zip(*track.at(t))])
    out_s = t[inside][-1]
    assert inside[t <= out_s].all()
    assert np.interp(out_s, track.t, track.flown) < 530 + 80
    assert track.t[-1] - out_s >= 300


def test_after_the_way_out_the_flight_goes_on(client):
    asked = flight((0, 0), (1500, 0), MULTIROTOR, depart_at=ago(20))
    [old] = commit(client, asked)
    zone = circle("fire", metres(state_at(old, time.time()))[0], 0, 10)
    with Events(client) as events:
        client.add_zones(zone | {"circle": zone["circle"] | {"radius_m": 25}})
        way_out = events.next()
        onward = events.next("replanned") if way_out["type"] == "no_route" else way_out
    assert_sound(asked, onward["plan"], [zone])


@pytest.mark.tsan
@VEHICLES
def test_telemetry_past_the_tolerance_replans_from_the_aircraft(client, vehicle):
    via = [stop(600, 0)]
    asked = flight((0, 0), (3000, 0), vehicle, via=via, depart_at=ago(70))
    [old] = commit(client, asked)
    now_s = time.time()
    on_plan = state_at(old, now_s) | {"measured_at": timestamp(now_s)}
    receipt = report(client, old, on_plan | oracle.offset(on_plan, 0, 40)).expect(200)
    assert receipt["deviation_m"] == pytest.approx(40, abs=0.1) and not receipt.get("strayed")

    # It is far behind its plan, and has not reached the via point after all.
    late = on_plan | stop(200, 100, heading_deg=45)
    with Events(client) as events:
        assert report(client, old, late).expect(200)["strayed"]
        event = events.next()
    assert (event["cause"]["kind"], event["reason"]["code"]) == ("strayed", "off_plan")
    first = event["plan"]["points"][0]
    flown_m = late["speed_mps"] * (oracle.Track(event["plan"]).depart_s - now_s) / np.sqrt(2)
    assert oracle.distance_m(first, oracle.offset(late, flown_m, flown_m)) < 0.1
    assert_sound(asked, event["plan"])
    assert report(client, old, late).expect(200).get("deviation_m", 0) < 0.01
    assert newest(client, old)["telemetry"]["alt_ref"] == "amsl"


def test_an_aircraft_below_its_band_climbs_back_and_others_make_room(client, database):
    depart_at = ago(30)
    low, other = commit(client, flight((0, 0), (3000, 0), MULTIROTOR, depart_at=depart_at),
                        flight((0, 400), (3000, 400), MULTIROTOR, "other", depart_at=depart_at))
    with Events(client) as events:
        report(client, low, stop(400, 0, alt_m=20, speed_mps=0)).expect(200)
        climb = events.next()
        assert climb["contingency"] == "exit"
        assert 30 <= climb["plan"]["points"][-1]["alt_m"] < 40
        ahead = state_at(other, time.time() + 6)
        report(client, low, ahead | {"speed_mps": 0}).expect(200)
        assert next(e for e in events if e["flight_id"] == other["flight_id"])["cause"] == {
            "kind": "traffic"}


def test_bad_telemetry_is_refused_and_an_early_arrival_ends_the_flight(client):
    [plan] = commit(client, flight(depart_at=ago(5)))
    for change, field in [({"lat": 95}, "lat"), ({"alt_ref": None}, "alt_ref"),
                          ({"speed_mps": -1}, "speed_mps"), ({"measured_at": NOON}, "measured_at"),
                          ({"measured_at": ago(3600)}, "measured_at")]:
        telemetry = {key: value for key, value in (stop(0, 0) | change).items() if value}
        assert report(client, plan, telemetry).expect(400)["field"] == field
    assert "telemetry" not in newest(client, plan)
    assert report(client, plan, stop(2000, 0)).expect(200)["state"] == "completed"
    assert report(client, plan, stop(0, 900)).expect(200)["state"] == "completed"


@pytest.mark.tsan
def test_no_change_is_missed_among_racing_commits_and_replans(start_daemon, database):
    clients = [start_daemon().client for _ in range(2)]
    asked = [flight((0, 700 * i), (6000, 700 * i), depart_at=NOON) for i in range(8)]
    zones = [circle(f"z{i}", 1000 + 1300 * (i % 4), 700 * (i // 4), 150) for i in range(32)]

    def add_and_move(index):
        client, zone = clients[index % 2], zones[index]
        client.add_zones(circle(zone["id"], 500, 700 * (index // 4) + 300, 100))
        client.put(f"/v1/zones/{zone['id']}", zone).expect(200)

    with ThreadPoolExecutor(4) as committers, ThreadPoolExecutor(4) as authorities:
        changes = authorities.map(add_and_move, range(32))
        plans = list(committers.map(lambda i: commit(clients[i % 2], asked[i])[0], range(8)))
        list(changes)
    await_replans(database)
    for request, plan in zip(asked, plans):
        assert_sound(request, newest(clients[0], plan)["plan"], zones)


def test_the_replans_of_a_frozen_replica_move_to_another(start_daemon, database):
    frozen = start_daemon("--lease-s", 1)
    client = start_daemon("--replan-workers", 0).client
    plans = commit(client, *(flight((0, 150 * i), (4000, 150 * i), vehicle_id=f"v{i}",
                                    depart_at=NOON) for i in range(4)))
    with database.connect() as blocker, blocker.cursor() as cursor:
        cursor.execute("BEGIN; LOCK TABLE commitments")
        client.add_zones(circle("fire", 2000, 200, 400))
        eventually(lambda: database.value("SELECT count(*) FROM replans WHERE attempts > 0"))
        frozen.freeze()
        cursor.execute("COMMIT")
    start_daemon()
    await_replans(database)
    frozen.stop()
    flights = [newest(client, plan) for plan in plans]
    assert [made["revision"] for made in flights] == [2] * 4
    assert oracle.separation_faults([made["plan"] for made in flights]) == []


def test_a_take_off_is_finished_first_and_a_late_one_starts_again(client):
    asked = flight((0, 0), (2000, 0), MULTIROTOR, take_off=True, land=True, depart_at=ago(1))
    [old] = commit(client, asked)
    with Events(client) as events:
        client.add_zones(circle("fire", 1000, 0, 200))
        new = events.next()["plan"]
        assert_joins(old, new, MULTIROTOR["max_accel_mps2"])
        assert new["points"][0]["alt_m"] > 79 and new["points"][-1]["alt_m"] < 0.1

        [late] = commit(client, asked | {"start": stop(0, 900), "depart_at": ago(15)})
        report(client, late, stop(0, 900, alt_m=0, speed_mps=0)).expect(200)
        again = events.next("replanned", "no_route")["plan"]
    assert again["points"][0]["alt_m"] < 0.1 and oracle.Track(again).depart_s > time.time() - 30


def test_a_disturbed_follower_leaves_its_formation(client):
    wing = FIXED_WING | {"min_speed_mps": 18, "max_speed_mps": 30, "max_accel_mps2": 5}
    follower = {"vehicle": wing | {"id": "follower"}, "start": stop(-300, -900, heading_deg=90),
                "slot": {"forward_m": -30, "right_m": 30}, "depart_at": ago(10)}
    leader, old = commit(client, follower, kind="rendezvous", leader={
        "vehicle": FIXED_WING | {"id": "leader"}, "start": stop(0, 0, heading_deg=90)},
        rendezvous={"separation": {"horizontal_m": 20, "vertical_m": 10}})
    track = oracle.Track(old)
    zone = circle("fire", *metres(state_at(old, track.depart_s + 0.5 * track.t[-1])), 40)
    with Events(client) as events:
        client.add_zones(zone)
        event = events.next()
    assert (event["type"], event["flight_id"]) == ("replanned", old["flight_id"])
    assert_joins(old, event["plan"])
    assert oracle.distance_m(event["plan"]["points"][-1], old["points"][-1]) < 1
    assert oracle.airspace_faults(event["plan"], 0, [zone]) == []
    assert oracle.separation_faults([leader, event["plan"]], {"horizontal_m": 20}) == []


def test_a_wide_detour_keeps_clear_of_flights_far_from_the_old_course(client):
    slow = MULTIROTOR | {"speed_mps": 0.1}
    watchers = [flight((3950, north), (4050, north), slow, f"watcher{north}", depart_at=ago(5))
                for north in (-2060, 2060)]
    _, *others = commit(client, flight((0, 0), (8000, 0), depart_at=ago(5)), *watchers)
    with Events(client) as events:
        client.add_zones(circle("fire", 4000, 0, 2000))
        event = events.next()
    assert event["type"] == "replanned"
    assert oracle.separation_faults([event["plan"], *others]) == []
