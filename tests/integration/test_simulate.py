"""Closed-loop simulation, measured by encounters.py."""
import numpy as np
import pytest
from encounters import (INTRUDERS, ROUGH, encounter, encounter_figures, path_errors_m, rms,
                        rotor_over_hills, simulation, wing_over_hills)
from harness import FIXED_WING, HOME, MULTIROTOR, circle, eventually, flight, stop
from harness import job as route_job
from harness.command import planned, run_plan
from oracle import Grid, Track, airspace_faults, ground_m

BENDS = flight(stop(0, 0, 100, heading_deg=0), stop(900, -300, 120), via=[stop(500, 500, 170)])


def test_the_aerosonde_holds_a_climbing_turning_route_over_hills(tmp_path):
    hills = Grid.hills(HOME["lat"], HOME["lon"], seed=3)
    job = planned(wing_over_hills(controller="nmpc"),
                  "--terrain", hills.write(tmp_path / "hills.tif"))
    flown, errors = job["flown"][0], path_errors_m(job)
    assert job["plans"][0]["length_m"] > 5000 and flown["arrived"]
    assert rms(errors) < 0.5
    assert flown["tracking"]["rms_m"] == pytest.approx(rms(errors), abs=0.02)
    track = Track(flown)
    lat, lon, alt = track.at(track.dense_times())
    assert flown["clearance"]["min_agl_m"] == pytest.approx(
        (alt - ground_m([hills], lat, lon)).min(), abs=0.1)
    commands = np.array([[each[key] for key in ("t_s", "elevator_rad", "aileron_rad", "rudder_rad")]
                         for each in flown["wing_commands"]])
    assert list(commands[:, 0]) == list(track.t)
    assert abs(commands[:, 1:]).max() <= 0.5
    assert abs(np.diff(commands[:, 1:], axis=0) / np.diff(track.t)[:, None]).max() <= 1.001


@pytest.mark.parametrize("guidance", ["virtual_target", "nonlinear"])
def test_the_quadrotor_holds_a_terrain_route_to_a_quarter_metre(guidance, tmp_path):
    hills = Grid.hills(HOME["lat"], HOME["lon"], seed=3)
    job = planned(rotor_over_hills(controller="mpc", mpc={"guidance": guidance}),
                  "--terrain", hills.write(tmp_path / "hills.tif"))
    assert job["flown"][0]["arrived"]
    assert path_errors_m(job).max() < 0.25


@pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR], ids=["nmpc", "mpc"])
def test_weather_and_mismatch_each_show_and_a_seed_repeats(vehicle):
    def flown(seed=1, **options):
        return planned(simulation(BENDS | {"vehicle": vehicle}, seed, **options))["flown"][0]

    rough, calm = flown(**ROUGH), flown()
    assert rough["kept_rules"] and calm["tracking"]["rms_m"] < rough["tracking"]["rms_m"] < 2
    assert flown(**ROUGH) == rough
    assert flown(2, **ROUGH)["points"] != rough["points"]
    for name, value in ROUGH.items():
        assert flown(**{name: value})["points"] != calm["points"], name


def test_the_published_nmpc_settings_fly():
    published = {"population": 48, "tolerance": 1e-3, "integration_hz": 40, "command_hz": 1,
                 "command_horizon_s": 1, "prediction_horizon_s": 1}
    assert rms(path_errors_m(planned(simulation(BENDS, nmpc=published)))) < 1


@pytest.mark.parametrize("vehicle", [FIXED_WING, MULTIROTOR], ids=["nmpc", "mpc"])
@pytest.mark.parametrize("name", INTRUDERS)
def test_an_intruder_is_missed_level_and_the_path_rejoined(name, vehicle):
    request = encounter(name, 1, vehicle)
    job = planned(request)
    miss_m, height_m, rejoined_m = encounter_figures(request, job)
    assert miss_m >= 100 and height_m <= 10 and rejoined_m < 3
    assert job["flown"][0]["miss_distance_m"] == pytest.approx(miss_m, abs=0.5)
    assert job["flown"][0]["kept_rules"]


def test_without_avoidance_the_near_miss_is_reported():
    request = simulation(BENDS, avoidance={"miss_m": 0},
                         intruders=[{"id": "glider", "meets_at_s": 30,
                                     "velocity": {"north_mps": -20}}])
    flown = planned(request)["flown"][0]
    assert flown["miss_distance_m"] < 5 and not flown["kept_rules"]
    assert "glider" in flown["violation"]


@pytest.mark.parametrize("side", [-1, 1])
def test_a_detour_takes_the_side_that_is_free(side):
    zones = [circle("town", 2185, 700 * side, 650)]
    flown = planned(encounter("on the path", 2) | {"zones": zones})["flown"][0]
    assert flown["kept_rules"] and airspace_faults(flown, 0, zones) == []


def test_a_broken_rule_is_reported():
    job = planned(simulation(flight(stop(0, 0, 30.5), stop(1000, 0, 30.5)), gust_mps=5))
    flown = job["flown"][0]
    assert airspace_faults(job["plans"][0], 0) == [] != airspace_faults(flown, 0)
    assert not flown["kept_rules"] and "min_agl_m" in flown["violation"]


def test_a_plan_that_the_aircraft_cannot_fly_is_not_called_kept():
    steep = flight(stop(0, 0, 100), stop(900, 0, 900), FIXED_WING | {"max_climb_deg": 50})
    flown = planned(simulation(steep))["flown"][0]
    assert not flown["arrived"] and not flown["kept_rules"]


@pytest.mark.parametrize("vehicle, options, field", [
    (FIXED_WING, {"controller": "mpc"}, "simulation.controller"),
    (MULTIROTOR, {"controller": "nmpc"}, "simulation.controller"),
    (FIXED_WING | {"speed_mps": 60}, {}, "flights[0].vehicle.speed_mps"),
    (FIXED_WING, {"wind": {"east_mps": 22}}, "simulation.wind"),
    (FIXED_WING, {"nmpc": {"command_hz": 3}}, "simulation.nmpc.integration_hz"),
    (FIXED_WING, {"nmpc": {"command_hz": 0}}, "simulation.nmpc.command_hz"),
    (FIXED_WING, {"nmpc": {"population": 10**6}}, "simulation.nmpc.population"),
    (MULTIROTOR, {"mpc": {"horizon_steps": 21}}, "simulation.mpc.horizon_steps"),
    (FIXED_WING, {"intruders": [{}]}, "simulation.intruders[0]"),
])
def test_bad_requests_are_refused_by_field(vehicle, options, field):
    done = run_plan(simulation(flight(vehicle=vehicle), **options))
    assert done.returncode == 2 and field in done.stderr.decode()


def test_a_long_simulation_reports_progress_leaves_routes_alone_and_is_cancelled(client):
    slow = {"population": 256, "generations": 200, "tolerance": 0, "prediction_horizon_s": 3}
    job_id = client.submit(simulation(flight((0, 0), (30000, 0)), nmpc=slow))
    path = f"/v1/jobs/{job_id}"
    eventually(lambda: client.get(path).expect(200)["progress"] > 0)
    assert client.plan(route_job())["plans"]
    client.delete(path).expect(200)
    assert client.finished(job_id)["state"] == "cancelled"
