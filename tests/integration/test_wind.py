"""Routes in a uniform wind and in forecasts, against formulas and slow searches."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import oracle
from harness import FIXED_WING, HOME, MULTIROTOR, circle, flight, job, stop
from harness.command import planned, run_plan
from live import Events, ago, assert_joins, commit, metres
from oracle.wind import AirTrack, wind_of
from test_planners import VEHICLES
from weather import NOON, iso, netcdf

EACH_TYPE = pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR], ids=["wing", "rotor"])
BREEZE = {"east_mps": -5, "north_mps": 4}
M_PER_LAT_DEG, M_PER_LON_DEG = 111_167, 76_340  # at HOME
FINE = {"lats": np.linspace(47, 46.6, 81), "lons": np.linspace(9.6, 10.2, 61)}


def sound_plans(request, *flags, terrain=(), wind=None):
    answer = planned(request, *flags)
    assert oracle.faults(request, answer, terrain, wind=wind) == []
    return answer["plans"]


def made_good_mps(speed_mps, course, wind):
    """Along a unit complex number."""
    wind /= course
    return wind.real + np.sqrt(speed_mps ** 2 - wind.imag ** 2)


def dubins_lengths(from_yaw, goals, to_yaw):
    """Every word's length to each of the complex goals, in turn radii. NaN where there is none."""
    def turn(angle):
        return angle % (2 * np.pi)

    with np.errstate(invalid="ignore"):
        for first in (1, -1):
            for last in (1, -1):
                between = goals + 1j * (last * np.exp(1j * to_yaw) - first * np.exp(1j * from_yaw))
                line = np.sqrt(abs(between) ** 2 - (first - last) ** 2)
                yaw = np.angle(between) + np.arctan2(first - last, line)
                yield turn(first * (yaw - from_yaw)) + line + turn(last * (to_yaw - yaw))
                for branch in (1, -1) if first == last else ():
                    swing = np.pi / 2 + branch * np.arccos(abs(between) / 4)
                    leave, join = (np.angle(between) + sign * first * swing for sign in (1, -1))
                    yield (turn(first * (leave - from_yaw)) + 2 * swing
                           + turn(last * (to_yaw - join)))


def least_time_s(from_yaw, goal, to_yaw, wind):
    """Tries every millisecond for a path through the air that meets the drifting goal."""
    speed_mps, radius_m = FIXED_WING["speed_mps"], FIXED_WING["turn_radius_m"]
    t = np.arange(0, 250, 0.001)
    best_s = np.inf
    for lengths in dubins_lengths(from_yaw, (goal - wind * t) / radius_m, to_yaw):
        for circles in (0, 1):
            spare = t * speed_mps / radius_m - lengths - 2 * np.pi * circles
            roots = (spare[:-1] * spare[1:] <= 0) & (abs(np.diff(spare)) < 0.1)
            best_s = min(best_s, t[1:][roots].min(initial=np.inf))
    return best_s


@pytest.mark.parametrize("seed", range(10))
def test_a_wing_takes_the_least_time_between_two_poses(seed):
    random = np.random.default_rng(seed)
    wind = 23 * random.uniform(0.1, 0.75) * np.exp(2j * np.pi * random.random())
    goal = random.choice([100, 250, 700]) * np.exp(2j * np.pi * random.random())
    yaws = random.uniform(0, 2 * np.pi, 2)
    courses = (90 - np.angle(23 * np.exp(1j * yaws) + wind, deg=True)) % 360
    plan, = sound_plans(job(
        flight(stop(0, 0, heading_deg=courses[0]),
               stop(goal.real, goal.imag, heading_deg=courses[1])),
        wind={"east_mps": wind.real, "north_mps": wind.imag}))
    assert plan["duration_s"] == pytest.approx(least_time_s(yaws[0], goal, yaws[1], wind), rel=1e-3)


@pytest.mark.parametrize("course_deg", [0, 90, 135, 310])
def test_a_straight_leg_is_flown_at_the_speed_made_good(course_deg):
    course = np.exp(1j * np.radians(90 - course_deg))
    goal = (3000 * course.real, 3000 * course.imag)
    wing, = sound_plans(job(flight(goal=goal), wind=BREEZE))
    assert wing["duration_s"] == pytest.approx(3000 / made_good_mps(23, course, -5 + 4j), rel=5e-4)
    # A tailwind does not make a multirotor faster. It loses v / a in starting and stopping.
    rotor, = sound_plans(job(flight(goal=goal, vehicle=MULTIROTOR), wind=BREEZE))
    speed_mps = min(12, made_good_mps(12, course, -5 + 4j))
    assert rotor["duration_s"] == pytest.approx(3000 / speed_mps + speed_mps / 3, rel=5e-3)


def test_a_headwind_steepens_a_climb_and_a_tailwind_flattens_it():
    climb = flight(stop(0, 0, 80, heading_deg=90), stop(2000, 0, 440, heading_deg=90))
    into, = sound_plans(job(climb, wind={"east_mps": -8}))
    assert into["length_m"] == pytest.approx(np.hypot(2000, 360), rel=1e-4)
    # Downwind the climb takes its own time, whatever distance that needs.
    away, = sound_plans(job(climb, wind={"east_mps": 8}))
    assert 1 <= away["duration_s"] / (360 / (23 * np.sin(np.radians(8)))) < 1.05


@pytest.mark.parametrize(
    "planner, vehicle", [("auto", FIXED_WING), ("auto", MULTIROTOR), *VEHICLES.items()])
def test_every_planner_keeps_its_limits_in_wind_over_hills(planner, vehicle, tmp_path):
    hills = oracle.Grid.hills(HOME["lat"], HOME["lon"], seed=4, relief_m=80)
    via = stop(0, 900, 120, dwell_s=30)
    request = job(flight(stop(-2000, 0, 120), stop(2000, 0, 120), vehicle, via=[via]),
                  flat_terrain_m=None, planner=planner, wind=BREEZE,
                  clearance={"min_agl_m": 40, "max_agl_m": 250},
                  zones=[circle("z", 1000, 450, 200)])
    sound_plans(request, "--terrain", hills.write(tmp_path / "hills.tif"), terrain=[hills])


@EACH_TYPE
def test_a_fleet_and_a_moving_zone_are_timed_over_the_ground(vehicle):
    flights = [flight((1500 * x, 1500 * y), (-1500 * x, -1500 * y), vehicle, f"uav-{x}{y}",
                      depart_at=iso(NOON)) for x, y in [(1, 0), (0, 1), (-1, 0), (0, -1)]]
    cloud = circle("cloud", 900, -500, 150, active_from=iso(NOON), velocity=BREEZE)
    sound_plans(job(*flights, wind=BREEZE, zones=[cloud],
                    clearance={"min_agl_m": 70, "max_agl_m": 90}))


@pytest.mark.parametrize("vehicle, east_mps, words", [
    (FIXED_WING | {"max_wind_mps": 10}, 11, "max_wind_mps is 10.0"),
    (MULTIROTOR, 12, "at most 11.4 m/s"),
])
def test_too_much_wind_is_the_reason(vehicle, east_mps, words):
    reason = planned(job(flight(vehicle=vehicle), wind={"east_mps": east_mps}))["reason"]
    assert reason["code"] == "wind" and words in reason["message"]


def test_a_bad_limit_or_objective_is_refused_by_name():
    negative = FIXED_WING | {"max_wind_mps": -1}
    for field, request in [(b"max_wind_mps", job(flight(vehicle=negative))),
                           (b"objective", job(objective="beauty"))]:
        done = run_plan(request)
        assert done.returncode == 2 and field in done.stderr


@EACH_TYPE
def test_a_replan_and_a_hold_keep_the_wind_of_their_job(client, vehicle):
    asked = flight((0, 0), (6000, 0), vehicle, depart_at=ago(20))
    old, = commit(client, asked, wind=BREEZE)
    for zone, kind in [(circle("way", 3000, 0, 300), "replanned"),
                       (circle("goal", 6000, 0, 300), "no_route")]:
        with Events(client) as events:
            client.post("/v1/zones", {"zones": [zone]}).expect(201)
            new = events.next(kind)["plan"]
        assert_joins(old, new, vehicle.get("max_accel_mps2", 0))
        air = AirTrack(oracle.Track(new), wind_of({"wind": BREEZE}))
        long_steps = np.diff(air.t) > 0.2
        airspeeds = (np.diff(air.flown) / np.diff(air.t))[long_steps] / vehicle["speed_mps"]
        assert airspeeds.max() < 1.01 and (vehicle is MULTIROTOR or airspeeds.min() > 0.99)
        old = new


def forecast_of(tmp_path, field):
    """The flag that loads a field of metres east and north, and the oracle's wind for it."""
    def wind(lat, lon, height_m, time_s):
        return field((lon - HOME["lon"]) * M_PER_LON_DEG, (lat - HOME["lat"]) * M_PER_LAT_DEG,
                     height_m, time_s - NOON) + 0j * lat

    path = tmp_path / "wind.nc"
    path.write_bytes(netcdf(lambda *at: (wind(*at).real, wind(*at).imag), **FINE))
    return ("--forecast", path), wind


def zermelo_time_s(speed_mps, shear_per_s, distance_m):
    """In an east wind of shear * north, the best heading turns at -shear * cos(heading)^2."""
    def motion(_, state):
        _, north_m, yaw = state
        return [speed_mps * np.cos(yaw) + shear_per_s * north_m, speed_mps * np.sin(yaw),
                -shear_per_s * np.cos(yaw) ** 2]

    def miss_m(guess):
        end = solve_ivp(motion, (0, guess[1]), [0, 0, guess[0]], rtol=1e-9).y[:2, -1]
        return end - [distance_m, 0]

    return fsolve(miss_m, [0.3, distance_m / speed_mps])[1]


@pytest.mark.parametrize("shear_per_s", [0.001, 0.0025, -0.005])
def test_a_sheared_wind_is_ridden_as_zermelo_would(tmp_path, shear_per_s):
    flags, wind = forecast_of(tmp_path, lambda x, y, z, t: np.clip(shear_per_s * y, -20, 20))
    goal = stop(0, 0, 300) | {"lon": HOME["lon"] + 12_000 / M_PER_LON_DEG}
    request = job(flight(stop(0, 0, 300), goal, depart_at=iso(NOON)))
    quickest, = sound_plans(request, *flags, wind=wind)
    exact_s = zermelo_time_s(23, abs(shear_per_s), 12_000)
    assert quickest["duration_s"] == pytest.approx(exact_s, rel=0.01)
    shortest, = sound_plans(request | {"objective": "length"}, *flags, wind=wind)
    assert shortest["length_m"] < 12_002 and shortest["duration_s"] > 1.005 * exact_s


@EACH_TYPE
def test_a_wind_that_varies_with_place_height_and_time_is_flown_truly(tmp_path, vehicle):
    flags, wind = forecast_of(
        tmp_path, lambda x, y, z, t: (2 + z / 300 + t / 2000) + 1j * (x / 2000 - 1 - y / 3000))
    via = stop(2000, 1500, 700, dwell_s=100)
    request = job(flight(stop(0, 0, 150, heading_deg=200), stop(5000, 0, 200, heading_deg=10),
                         vehicle, via=[via], depart_at=iso(NOON)),
                  zones=[circle("z", 3500, 700, 400)])
    sound_plans(request, *flags, wind=wind)


@EACH_TYPE
def test_a_route_goes_round_a_gale_or_names_it(tmp_path, vehicle):
    def plan_past(gale):
        flags, wind = forecast_of(tmp_path, lambda x, y, z, t: -11 * np.clip(gale(x, y), 0, 1))
        request = job(flight(stop(0, 0, 200), stop(9000, 0, 200), vehicle | {"max_wind_mps": 7},
                             depart_at=iso(NOON)), objective="length")
        return planned(request, *flags), wind

    answer, wind = plan_past(lambda x, y: 1.5 - np.hypot(x - 4500, y) / 2000)
    plan, = answer["plans"]
    assert AirTrack(oracle.Track(plan), wind).strongest_mps < 7.1
    assert 1650 < max(abs(metres(point)[1]) for point in plan["points"]) < 2300
    assert plan_past(lambda x, y: 1.5 - abs(x - 4500) / 2000)[0]["reason"]["code"] == "wind"


def test_a_flight_waits_on_the_ground_for_a_gale_to_drop(tmp_path):
    flags, wind = forecast_of(tmp_path, lambda x, y, z, t: np.maximum(14 - t / 360, 4))
    request = job(flight(stop(0, 0, 200), stop(2000, 0, 200), FIXED_WING | {"max_wind_mps": 10},
                         depart_at=iso(NOON), max_delay_s=3000))
    plan, = sound_plans(request, *flags, wind=wind)
    assert 1440 <= oracle.Track(plan).depart_s - NOON < 1440 + 3000 / 8


@EACH_TYPE
def test_a_route_climbs_into_a_tailwind_and_sinks_out_of_a_headwind(tmp_path, vehicle):
    flags, wind = forecast_of(tmp_path, lambda x, y, z, t: np.clip((z - 100) / 100, 0, 9))
    ends = stop(-6000, 0, 400), stop(12_000, 0, 400)
    with_it, against = (sound_plans(job(flight(*way, vehicle, depart_at=iso(NOON))), *flags,
                                    wind=wind)[0] for way in (ends, ends[::-1]))
    assert oracle.Track(against).alt.min() < 150
    assert against["duration_s"] < 0.93 * 18_000 / (vehicle["speed_mps"] - 3)
    # A tailwind is no use to a multirotor, whose ground speed is bounded too.
    assert (oracle.Track(with_it).alt.max() > 800) == (vehicle is FIXED_WING)
