"""Wind in rendezvous, in the replans of formations, in checks and in simulations."""

import numpy as np
import pytest

import oracle
from encounters import simulation
from formation import ROTOR, WING, follower, limits_of, places, rendezvous
from harness import FIXED_WING, MULTIROTOR, circle, flight, job, stop
from harness.command import planned
from live import Events, ago, assert_joins, commit, metres, state_at
from weather import NOON, iso, netcdf

WIND = {"east_mps": -4, "north_mps": 3}


def sheared(lat, lon, height_m, time_s):
    """About 1 m/s more headwind for each kilometre east of home."""
    return -3 - 76 * np.clip(lon - 9.8, -0.05, 0.05), 2 + 0 * lat


@pytest.fixture(scope="module")
def shear(tmp_path_factory):
    path = tmp_path_factory.mktemp("wind") / "shear.nc"
    path.write_bytes(netcdf(sheared, lons=np.linspace(9.6, 10, 9)))
    return path


def airspeeds_mps(plan, wind):
    """Over each second. `wind` is a function like those of the forecasts, or a job's."""
    times = np.arange(0, plan["duration_s"])
    lat, lon, alt = oracle.Track(plan).at(times[1:] - 0.5)
    east, north = wind(lat, lon, alt, NOON) if callable(wind) else wind.values()
    ground = np.diff(places(plan, times), axis=0)
    return np.sqrt((ground[:, 0] - east) ** 2 + (ground[:, 1] - north) ** 2 + ground[:, 2] ** 2)


def chase(vehicle=WING, leader=FIXED_WING, **fields):
    return rendezvous(follower("one", -500, -200, ("lead", -25, -25, 0), vehicle, heading_deg=90),
                      leader=leader, **fields)


def test_a_rendezvous_takes_the_wind_of_its_job():
    answer = planned(chase(wind=WIND))
    assert airspeeds_mps(answer["plans"][0], WIND) == pytest.approx(23, abs=0.05)
    assert answer["plans"] == planned(chase(rendezvous={"wind": WIND}))["plans"]
    for request in (chase(wind={"north_mps": 15}), chase(WING | {"max_wind_mps": 4}, wind=WIND),
                    chase(leader=FIXED_WING | {"max_wind_mps": 4}, wind=WIND)):
        assert planned(request)["reason"]["code"] == "wind"


@pytest.mark.parametrize("vehicle, leader", [(WING, FIXED_WING), (ROTOR, MULTIROTOR)],
                         ids=["wings", "rotors"])
def test_a_rendezvous_keeps_its_airspeeds_in_a_forecast(shear, vehicle, leader):
    answer = planned(chase(vehicle, leader), "--forecast", shear)
    assert any("must vary its airspeed" in each for each in answer["warnings"])
    for plan, limits in zip(answer["plans"], map(limits_of, (leader, vehicle)), strict=True):
        speeds = airspeeds_mps(plan, sheared)
        assert limits[0] - 0.1 <= speeds.min() and speeds.max() <= limits[1] + 0.02


def test_a_follower_leaves_its_formation_at_its_airspeed(client):
    wing = FIXED_WING | {"min_speed_mps": 18, "max_speed_mps": 30, "max_accel_mps2": 5}
    wind = {"east_mps": -10, "north_mps": 3}
    asked = {"vehicle": wing | {"id": "follower"}, "start": stop(-300, -900, heading_deg=90),
             "slot": {"forward_m": -30, "right_m": 30}, "depart_at": ago(10)}
    _, old = commit(client, asked, kind="rendezvous", leader={
        "vehicle": FIXED_WING | {"id": "leader"}, "start": stop(0, 0, heading_deg=90)},
        rendezvous={"separation": {"horizontal_m": 20, "vertical_m": 10}, "wind": wind})
    track = oracle.Track(old)
    with Events(client) as events:
        for share, kind in (0.6, "replanned"), (1, "no_route"):
            place = metres(state_at(old, track.depart_s + share * track.t[-1]))
            client.add_zones(circle(kind, *place, 40))
            event = events.next(kind)
            while event["flight_id"] != old["flight_id"]:
                event = events.next(kind)
            speeds = airspeeds_mps(event["plan"], wind)
            assert 18 * 0.98 < speeds.min() and speeds.max() < 30.1 and np.ptp(speeds) < 0.5
            if kind == "replanned":
                assert_joins(old, event["plan"])


def test_a_check_is_timed_in_the_wind(shear):
    def checked(vehicle, *flags, **fields):
        mission = flight((0, 0), (0, 0), vehicle, via=[stop(2000, 0)], depart_at=iso(NOON))
        return planned(job(mission, kind="check", **fields), *flags)

    def leg_times_s(answer):
        return np.diff([point["t_s"] for point in answer["plans"][0]["points"]])

    wing_mps, rotor_mps = np.sqrt(np.array([23, 12]) ** 2 - 3 ** 2)
    assert leg_times_s(checked(FIXED_WING, wind=WIND)) == pytest.approx(
        [2000 / (wing_mps - 4), 2000 / (wing_mps + 4)], rel=1e-3)
    assert leg_times_s(checked(MULTIROTOR, wind=WIND)) == pytest.approx(
        [2000 / (rotor_mps - 4), 2000 / 12], rel=1e-3)
    east_mps = sheared(0, np.linspace(9.8, stop(2000, 0)["lon"], 1000), 0, 0)[0]
    assert leg_times_s(checked(FIXED_WING, "--forecast", shear))[0] == pytest.approx(
        np.mean(2000 / (np.sqrt(23 ** 2 - 2 ** 2) + east_mps)), rel=1e-3)
    assert checked(FIXED_WING | {"max_wind_mps": 4}, wind=WIND)["reason"]["code"] == "wind"


@pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR], ids=["nmpc", "mpc"])
def test_a_simulation_keeps_its_timetable_only_if_the_wind_was_planned_for(shear, vehicle):
    error = {"horizontal_m": 5, "vertical_m": 3, "time_s": 2}
    route = flight(stop(0, 0, 100, heading_deg=0), stop(900, -300, 120), vehicle | {"error": error},
                   via=[stop(500, 500, 130)])
    for answer in (planned(simulation(route) | {"wind": WIND}),
                   planned(simulation(route), "--forecast", shear)):
        assert answer["flown"][0]["kept_rules"], answer["flown"][0]["violation"]
    assert not planned(simulation(route, wind=WIND))["flown"][0]["in_tube"]
