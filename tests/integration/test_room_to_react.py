"""Aircraft that report are given room to react, and a plan if a warning comes too late."""

import time

import oracle
from harness import MULTIROTOR, eventually, flight, job, stop
from live import NOON, Events, ago, commit, newest, report, state_at

BAND = {"min_agl_m": 70, "max_agl_m": 90}


def rotor(name, start, goal, **fields):
    return flight(start, goal, MULTIROTOR, name, **fields)


def report_from_pad(client, plan, east_m, north_m):
    report(client, plan, stop(east_m, north_m, 0, speed_mps=0, status="on_ground")).expect(200)


def gap_m(one, other):
    start_s = oracle.Track(other).depart_s
    return min(oracle.distance_m(state_at(one, start_s + t), state_at(other, start_s + t))
               for t in range(int(other["duration_s"])))


def has_room(one, other):
    """At 3 m/s² a multirotor can swerve 54 m in 6 s."""
    return 153.5 < gap_m(one, other) < 170


def planned(client, start, goal):
    answer = client.plan(job(rotor("new", start, goal, depart_at=NOON), clearance=BAND))
    assert answer["state"] == "succeeded", answer
    return answer["plans"][0]


def test_new_routes_leave_room_round_an_aircraft_that_reports(client):
    [first] = commit(client, rotor("first", (0, 0), (2000, 0), depart_at=NOON), clearance=BAND)
    head_on = (2000, 110), (0, 110)
    assert gap_m(first, planned(client, *head_on)) < 112
    report_from_pad(client, first, 0, 0)
    eventually(lambda: has_room(first, planned(client, *head_on)))
    # One that starts inside the room has its plan all the same.
    assert gap_m(first, planned(client, (0, 110), (0, 900))) < 112

    [second] = commit(client, rotor("second", (2000, 600), (0, 600), depart_at=NOON),
                      clearance=BAND)
    client.post(f"/v1/flights/{second['flight_id']}/divert", {"goal": stop(0, -600)}).expect(200)
    assert has_room(first, newest(client, second)["plan"])


def test_a_flight_on_the_ground_makes_the_room_that_a_replan_could_not(client):
    hurried, patient = commit(
        client, rotor("hurried", (0, 0), (0, 900), depart_at=NOON),
        rotor("patient", (110, 0), (2000, 0), depart_at=NOON, max_delay_s=300), clearance=BAND)
    report_from_pad(client, hurried, 0, 0)
    report_from_pad(client, patient, 110, 0)
    with Events(client) as events:
        client.post(f"/v1/flights/{hurried['flight_id']}/divert",
                    {"goal": stop(-900, 0)}).expect(200)
        moved = next(event for event in events if event["vehicle_id"] == "patient")
    assert moved["reason"]["code"] == "better_route" and "room" in moved["reason"]["message"]
    assert 153.5 < gap_m(newest(client, hurried)["plan"], moved["plan"])


def test_an_aircraft_that_leaves_as_it_is_told_to_stay_down_still_gets_a_plan(client):
    [leaver] = commit(client, rotor("leaver", (0, 0), (2000, 0), take_off=True, depart_at=ago(-2)))
    [intruder] = commit(client, rotor("intruder", (0, -400), (3000, -400), depart_at=NOON))
    time.sleep(max(oracle.Track(leaver).depart_s - time.time() - 0.5, 0))
    report_from_pad(client, leaver, 0, 0)
    with Events(client) as events:
        report(client, intruder, stop(0, -60, 50, speed_mps=0)).expect(200)
        told = next(event for event in events
                    if event["vehicle_id"] == "leaver" and event["type"] != "proximity")
        assert told["contingency"] == "stay_on_ground"
        time.sleep(3)
        receipt = report(client, leaver, stop(0, 0, 8, speed_mps=0, climb_mps=3, status="airborne"))
        assert receipt.expect(200)["conformance"] != "unplanned"
        next(event for event in events if event["vehicle_id"] == "leaver" and "plan" in event)
