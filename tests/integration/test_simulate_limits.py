"""The simulated aircraft has sensors that err, and no more power than its vehicle states."""
import numpy as np
import pytest
from encounters import path_errors_m, rms, simulation
from formation import places
from harness import FIXED_WING, MULTIROTOR, flight, stop
from harness.command import planned
from oracle import Track
from weather import NOON, netcdf, sloping

BOTH = pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR], ids=["nmpc", "mpc"])
PERFECT = dict.fromkeys(["position_m", "velocity_mps", "accel_mps2", "attitude_deg", "rate_degps",
                         "airspeed_mps"], 0)


def eastward(vehicle, **options):
    return simulation(flight((0, 0), (1000, 0), vehicle), **options)


def velocities_mps(flown):
    """East, north and up, over each second."""
    times = np.arange(0, flown["duration_s"])
    return np.diff(places(flown, times), axis=0)


@BOTH
def test_the_track_is_no_better_than_the_fixes(vehicle):
    perfect, usual, plain = (rms(path_errors_m(planned(eastward(vehicle, noise=noise))))
                             for noise in (PERFECT, {}, {"position_m": 1.5}))
    assert perfect < 0.02 < usual < 0.3 and 0.8 < plain < 5


@BOTH
def test_the_wind_is_estimated_and_not_told(vehicle):
    def error_mps(**options):
        request = eastward(vehicle, wind={"east_mps": -3, "north_mps": 4}, **options)
        return planned(request)["flown"][0]["wind_error_mps"]

    assert error_mps(noise=PERFECT) < 0.05 < error_mps() < 0.3
    assert error_mps(noise={"accel_mps2": 3, "airspeed_mps": 4}) > 2 * error_mps()


def test_a_multirotor_is_blown_away_by_a_wind_faster_than_itself():
    flown = planned(eastward(MULTIROTOR, wind={"east_mps": -25}))["flown"][0]
    assert not flown["arrived"] and not flown["kept_rules"]
    assert velocities_mps(flown)[-1, 0] == pytest.approx(12 - 25, abs=0.5)


@pytest.mark.parametrize("wind", [(-7, 0), (0, 9), (8, 0)], ids=["head", "cross", "tail"])
def test_a_multirotor_keeps_its_limits_in_a_wind_that_was_not_planned_for(wind):
    route = flight(stop(0, 0, 40), stop(1000, 0, 300), MULTIROTOR, take_off=True, land=True)
    job = planned(simulation(route, wind={"east_mps": wind[0], "north_mps": wind[1]}))
    flown = job["flown"][0]
    ground = velocities_mps(flown)
    assert flown["kept_rules"] and flown["tracking"]["max_m"] < 1.5
    assert np.hypot(*ground[:, :2].T).max() < 12 * 1.03
    assert np.hypot(*(ground[:, :2] - wind).T).max() < 12 * 1.03
    assert -3 * 1.07 < ground[:, 2].min() and ground[:, 2].max() < 4 * 1.07
    assert np.hypot(*np.diff(ground[:, :2], axis=0).T).max() < 3 * 1.12
    top_mps = min(wind[0] + np.sqrt((12 * 1.02) ** 2 - wind[1] ** 2), 12)
    assert ground[:, 0].max() == pytest.approx(top_mps, abs=0.4)
    late_s = flown["duration_s"] - 1 - job["plans"][0]["duration_s"]
    assert late_s - 0.1 < flown["tracking"]["max_time_s"] < late_s + 3


def test_a_fixed_wing_that_dives_past_its_speed_breaks_the_rules():
    vehicle = FIXED_WING | {"speed_mps": 20, "max_descent_deg": 15}
    flown = planned(simulation(flight(stop(0, 0, 480), stop(1500, 0, 100), vehicle)))["flown"][0]
    fastest_mps = np.linalg.norm(velocities_mps(flown), axis=1).max()
    assert fastest_mps > 25 and flown["max_airspeed_mps"] == pytest.approx(fastest_mps, abs=0.3)
    assert not flown["kept_rules"] and "speed_mps is 20" in flown["violation"]


@BOTH
def test_the_aircraft_meets_the_forecast(vehicle, tmp_path):
    path = tmp_path / "wind.nc"
    path.write_bytes(netcdf())
    flown = planned(eastward(vehicle), "--forecast", path)["flown"][0]
    middle = Track(flown)
    wind = sloping(middle.lat.mean(), middle.lon.mean(), 100, NOON)
    air = velocities_mps(flown)[:, :2] - wind
    assert np.hypot(*air.T).max() == pytest.approx(flown["max_airspeed_mps"], abs=0.3)
    assert flown["wind_error_mps"] < 0.3


def stays_in_tube(job, error):
    """By trying every hundredth of a second by which it may be early or late."""
    [plan], [flown] = job["plans"], job["flown"]
    times = Track(flown).t
    at, inside = places(flown, times), np.zeros(len(times), bool)
    for late_s in np.linspace(-error["time_s"], error["time_s"], 1 + round(200 * error["time_s"])):
        gap = at - places(plan, np.clip(times - late_s, 0, plan["duration_s"]))
        inside |= ((np.hypot(*gap[:, :2].T) <= error["horizontal_m"])
                   & (abs(gap[:, 2]) <= error["vertical_m"]))
    return inside.all()


@BOTH
@pytest.mark.parametrize("tight, value", [(None, 0), ("horizontal_m", 0.5), ("vertical_m", 0.5),
                                          ("time_s", 0)])
def test_the_result_says_whether_it_stayed_in_its_tube(vehicle, tight, value):
    error = {"horizontal_m": 10, "vertical_m": 10, "time_s": 4} | ({tight: value} if tight else {})
    route = flight(stop(0, 0, 40.5), stop(800, 0, 40.5), vehicle | {"error": error})
    job = planned(simulation(route, wind={"east_mps": -0.6}, noise={"position_m": 1.5}))
    flown = job["flown"][0]
    assert flown["in_tube"] == flown["kept_rules"] == stays_in_tube(job, error) == (tight is None)
    assert ("leaves its tube" in flown.get("violation", "")) == (tight is not None)


def test_a_vehicle_with_no_error_has_no_tube():
    assert "in_tube" not in planned(eastward(MULTIROTOR))["flown"][0]
