"""The battery of a committed flight: replans, holds, landings and alerts."""

import time

import numpy as np
import pytest

import live
import oracle
from energy_cases import ROTOR, VTOL, WING, site, with_energy
from harness import circle, eventually, flight
from oracle import energy
from weather import netcdf, steady

HEADWIND = {"east_mps": -6, "north_mps": 0}


def report_battery(client, plan, remaining_wh):
    telemetry = live.state_at(plan, time.time()) | {"remaining_wh": remaining_wh}
    return live.report(client, plan, telemetry).expect(200)


def remaining_at(plan, later):
    """What `plan` has left at the moment when a later one takes over."""
    t_s = oracle.Track(later).depart_s - oracle.Track(plan).depart_s
    return pytest.approx(
        np.interp(t_s, *zip(*((point["t_s"], point["remaining_wh"]) for point in plan["points"]))),
        abs=0.1)


def assert_lands(asked, revisions, pad, zones=(), **fields):
    """The revisions together end on the site with the reserve, by the oracle's own account."""
    assert revisions[-1]["site_id"] == pad["id"]
    way = {"vehicle": asked["vehicle"], "land": True, "goal": pad | {"alt_m": 0, "alt_ref": "agl"}}
    live.assert_sound(way, revisions[-1], zones, **fields)
    return energy.start_wh(asked) - energy.energy_wh(fields, asked, live.flown(revisions))


def test_each_replan_counts_what_was_spent_before_it(client):
    asked = flight(goal=(20_000, 0), vehicle=WING, depart_at=live.ago(300), escapes={})
    plans = live.commit(client, asked, sites=[site("mid", 12_000, 3000), site("end", 21_000, 0)])
    with live.Events(client) as events:
        for name, east_m in (("first", 16_000), ("second", 11_000)):
            client.add_zones(circle(name, east_m, 0, 800))
            plans.append(events.next("replanned")["plan"])
    assert plans[1]["points"][0]["remaining_wh"] == remaining_at(plans[0], plans[1])
    assert plans[2]["points"][0]["remaining_wh"] == remaining_at(plans[1], plans[2])
    assert plans[2]["escapes"][-1]["leave_s"] == plans[2]["duration_s"]


@pytest.mark.parametrize("vehicle", [WING, ROTOR, VTOL])
def test_a_headwind_and_a_closed_goal_bring_it_to_a_site_with_its_reserve(client, database,
                                                                          vehicle):
    pad, closure = site("meadow", 1000, 1500), circle("closure", 2400, 0, 300)
    client.post("/v1/sites", {"sites": [pad]}).expect(201)
    asked = flight(goal=(2400, 0), vehicle=vehicle, depart_at=live.ago(40))
    first, = live.commit(client, asked, wind=HEADWIND)
    with live.Events(client) as events:
        client.add_zones(closure)
        order = events.next("no_route")
        assert order["contingency"] in ("loiter", "hover")
        assert order["plan"]["points"][-1]["remaining_wh"] > first["reserve_wh"]

        # The battery is reported ever lower, as in a long hold, until the aircraft is sent down.
        course, remaining_wh = live.flown(
            [first, order["plan"]]), order["plan"]["points"][0]["remaining_wh"]
        while order["contingency"] != "land":
            remaining_wh -= 0.04 * vehicle["energy"]["capacity_wh"]
            report_battery(client, course, remaining_wh)
            eventually(
                lambda: not database.value("SELECT count(*) FROM replans WHERE due_at < now()"))
            order = live.newest(client, first)
        assert "meadow" in events.next("low_energy")["reason"]["message"]
    left_wh = assert_lands(asked | {"remaining_wh": remaining_wh}, [order["plan"]], pad, [closure],
                           wind=HEADWIND)
    assert first[
        "reserve_wh"] < left_wh < first["reserve_wh"] + 0.2 * vehicle["energy"]["capacity_wh"]


def test_a_hold_ends_in_a_landing_by_the_clock_alone(start_daemon):
    client = start_daemon("--replan-lead-s", "1").client
    pad, closure = site("meadow", 100, 100), circle("closure", 260, 0, 20)
    # This is enough for the way to the site, the margins and a hover of about 20 s.
    asked = flight(goal=(260, 0), vehicle=with_energy(ROTOR, capacity_wh=11.2),
                   depart_at=live.ago(5))
    revisions = live.commit(client, asked, wind=HEADWIND, sites=[pad])
    with live.Events(client) as events:
        client.add_zones(closure)
        orders = [events.next("no_route")]
        while orders[-1]["contingency"] != "land":
            orders.append(events.next("no_route"))
    assert orders[0]["contingency"] == "hover" and orders[0]["plan"]["duration_s"] < 30
    revisions += [order["plan"] for order in orders]
    assert assert_lands(asked, revisions, pad, [closure], wind=HEADWIND) > energy.reserve_wh(asked)


def test_a_new_headwind_that_puts_the_goal_out_of_range_sends_it_down_at_once(client):
    pad = site("meadow", 3000, 1000)
    asked = flight(goal=(9000, 0), vehicle=ROTOR, depart_at=live.ago(30))
    live.commit(client, asked, sites=[pad])
    with live.Events(client) as events:
        wind = netcdf(steady(-5, 0), times=(time.time() - 3600, time.time() + 3600))
        client.post("/v1/forecasts", wind, name="wind.nc").expect(201)
        order = events.next("no_route")
    assert (order["contingency"], order["reason"]["code"]) == ("land", "out_of_range")
    assert order["plan"]["site_id"] == "meadow" and order["plan"]["points"][-1]["remaining_wh"] > 26
    mission = client.get(f"/v1/flights/{order['flight_id']}/export", format="wpl")
    assert mission.body.decode().splitlines()[
        -1].split()[3] == "21", "it ends with MAV_CMD_NAV_LAND"


def test_with_no_site_a_low_battery_is_an_alert_and_the_route_stands(client):
    plan, = live.commit(client, flight(goal=(20_000, 0), vehicle=WING, depart_at=live.ago(30)))
    with live.Events(client) as events:
        report_battery(client, plan, 60)
        alert = events.next()
        assert alert["type"] == "low_energy" and "Wh short" in alert["reason"]["message"]
        assert live.newest(client, plan)["revision"] == 1
        client.add_zones(circle("ahead", 9000, 0, 500))
        assert events.next("no_route")["reason"]["code"] == "out_of_range"
    assert live.report(client, plan, live.state_at(plan, time.time())
                       | {"remaining_wh": -1}).expect(400)["field"] == "remaining_wh"


def test_a_flight_waits_on_the_ground_for_a_charged_battery(client):
    asked = flight(goal=(3000, 0), vehicle=ROTOR, take_off=True, depart_at=live.ago(-600))
    plan, = live.commit(client, asked)
    on_pad = plan["points"][0] | {"alt_ref": "amsl", "status": "on_ground"}
    del on_pad["t_s"]
    with live.Events(client) as events:
        live.report(client, plan, on_pad | {"remaining_wh": 40}).expect(200)
        assert events.next("no_route")["contingency"] == "stay_on_ground"
        live.report(client, plan, on_pad | {"remaining_wh": 120}).expect(200)
        assert events.next("replanned")["plan"]["points"][0]["remaining_wh"] == 120
