"""The energy of plans, against formulas and against the oracle's own integration."""

import json
from math import hypot, pi

import pytest

import oracle
from energy_cases import ROTOR, VTOL, WING, hilly_case, powered_world, with_energy
from harness import MULTIROTOR, ROOT, flight, job, stop
from harness.command import planned, run_plan
from oracle import energy
from oracle.least_energy import least_wh
from weather import NOON, iso, netcdf, sloping


def only_plan(*flights, **fields):
    answer = planned(job(*flights, **fields))
    assert answer["state"] == "succeeded", answer["reason"]
    return answer["plans"][0]


def mean_w(plan):
    return plan["energy_wh"] * 3600 / plan["duration_s"]


def test_level_flight_takes_the_cruise_power_in_any_wind():
    still, against = (only_plan(flight(goal=(9200, 0), vehicle=WING), wind={"east_mps": east})
                      for east in (0, -11.5))
    assert still["energy_wh"] == pytest.approx(200 * 400 / 3600, rel=1e-3)
    assert against["energy_wh"] == pytest.approx(2 * still["energy_wh"], rel=1e-3)
    assert [still["points"][end]["remaining_wh"] for end in (0, -1)] == pytest.approx(
        [130, 130 - still["energy_wh"]], abs=0.002)
    assert still["reserve_wh"] == 26


def test_a_hover_follows_momentum_theory():
    there = stop(0, 0, dwell_s=100)
    plan = only_plan(flight(goal=there, vehicle=ROTOR, payload_kg=1), flat_terrain_m=2920)
    # The standard atmosphere has 0.9093 kg/m3 at 3,000 m.
    assert mean_w(plan) == pytest.approx(450 * 1.25**1.5 * (1.225 / 0.9093) ** 0.5, rel=2e-3)


@pytest.mark.parametrize("spacing", [{}, {"sample_spacing_m": 1}])
def test_a_circle_costs_the_induced_drag_of_its_bank(spacing):
    plan = only_plan(flight(start=stop(0, 0, heading_deg=90), vehicle=WING,
                            goal=stop(1, 0, heading_deg=90, dwell_s=10 * 2 * pi * 80 / 23)),
                     **spacing)
    load_factor = hypot(1, 23**2 / (80 * energy.GRAVITY))
    assert mean_w(plan) == pytest.approx(200 * (1 + load_factor**2) / 2, rel=0.01)


def test_a_climb_costs_its_work():
    level, climbing = (only_plan(flight(goal=stop(6000, 0, alt_m), vehicle=WING))
                       for alt_m in (80, 380))
    work_wh = 5 * energy.GRAVITY * 300 / 0.65 / 3600
    assert climbing["energy_wh"] - level["energy_wh"] == pytest.approx(work_wh, rel=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_random_plans_agree_with_the_oracle_at_every_point(seed, tmp_path):
    world = powered_world(seed)
    asked, plan = world.request["flights"][0], planned(world.request,
                                                       *world.write(tmp_path))["plans"][0]
    times_s, used_wh = energy.used_wh(world.request, asked, plan)
    by_time = dict(zip(times_s, energy.start_wh(asked) - used_wh))
    assert [point["remaining_wh"] for point in plan["points"]] == pytest.approx(
        [by_time[point["t_s"]] for point in plan["points"]], abs=0.01 * used_wh[-1])


@pytest.mark.parametrize("vehicle", [WING, with_energy(ROTOR, cruise_w=600), VTOL])
def test_take_offs_and_landings_in_a_forecast_agree_with_the_oracle(vehicle, tmp_path):
    def wind(*place):
        east, north = sloping(*place)
        return east + 1j * north

    (tmp_path / "wind.nc").write_bytes(netcdf())
    asked = flight(goal=(-3000, 500), vehicle=vehicle, take_off=True, land=True,
                   depart_at=iso(NOON))
    request = job(asked, flat_terrain_m=200)
    plan = planned(request, "--forecast", tmp_path / "wind.nc")["plans"][0]
    assert plan["energy_wh"] == pytest.approx(energy.energy_wh(request, asked, plan, wind),
                                              rel=0.01)


def test_out_of_range_says_how_much_is_missing():
    def answer(remaining_wh):
        return planned(job(flight(goal=(23_000, 0), vehicle=WING, remaining_wh=remaining_wh)))

    # 1,000 s at 200 W are 55.6 Wh, and the reserve is 26 Wh.
    reason = answer(70)["reason"]
    assert reason["code"] == "out_of_range" and "11.6 Wh short" in reason["message"]
    assert answer(81.6)["plans"][0]["points"][-1]["remaining_wh"] >= 26
    assert answer(81.5)["state"] == "no_route"


def test_a_multirotor_slows_to_the_speed_of_least_energy():
    # With power 450 + 900 u^3 at a share u of the top speed, a metre is cheapest at u^3 = 1/4.
    asked = flight(goal=(6000, 0), vehicle=with_energy(ROTOR, cruise_w=1350, capacity_wh=300))
    plan = only_plan(asked, objective="energy")
    assert plan["length_m"] / plan["duration_s"] == pytest.approx(12 * 0.25 ** (1 / 3), rel=0.03)


@pytest.mark.parametrize("seed", [4])
def test_least_energy_is_near_an_exhaustive_search_and_rescues_a_dear_route(seed, tmp_path):
    request, grid = hilly_case(seed)
    flags = "--terrain", grid.write(tmp_path / "hills.tif")
    thrifty, shortest = (planned(request | {"objective": objective}, *flags)
                         for objective in ("energy", "length"))
    assert oracle.faults(request, thrifty, [grid]) == []
    least, dear = (answer["plans"][0]["energy_wh"] for answer in (thrifty, shortest))
    assert least <= 1.03 * least_wh(request, [grid], cells=12) and least < 0.96 * dear

    asked = request["flights"][0]
    asked["remaining_wh"] = energy.reserve_wh(asked) + (least + dear) / 2
    rescued = planned(request | {"objective": "length"}, *flags)["plans"][0]
    assert rescued["points"][-1]["remaining_wh"] >= energy.reserve_wh(asked)


def test_a_fleet_names_the_flight_that_is_out_of_range():
    flights = [flight((0, 0), (9200, 0), WING),
               flight((4600, -4600), (4600, 4600), WING, "crossing")]
    assert all(plan["energy_wh"] > 22 for plan in planned(job(*flights))["plans"])
    flights[1]["remaining_wh"] = 40
    assert planned(job(*flights))["reason"]["message"].startswith("crossing is 8.")


@pytest.mark.parametrize("example", ["check", "rendezvous", "simulate_mpc", "rrt_star"])
def test_every_kind_of_job_counts_energy_and_keeps_the_reserve(example):
    request = json.loads((ROOT / f"tests/examples/{example}.json").read_text())
    for each in request["flights"]:
        each["vehicle"] = each.get("vehicle", MULTIROTOR) | {
            "energy": {"capacity_wh": 1000, "mass_kg": 5, "cruise_w": 200, "hover_w": 200}}
    request["time_limit_ms"] = 120_000
    answer = planned(request)
    plan = answer["plans"][-1]
    asked = request["flights"][-1]
    assert plan["energy_wh"] == pytest.approx(energy.energy_wh(request, asked, plan), rel=0.01)
    assert all(track["points"][-1]["remaining_wh"] < 1000 for track in answer["flown"])
    asked["remaining_wh"] = 200 + plan["energy_wh"] / 2
    assert planned(request)["reason"]["code"] == "out_of_range"


@pytest.mark.parametrize("request_, field", [
    (job(flight(vehicle=with_energy(WING, reserve=1.2))), "vehicle.energy.reserve"),
    (job(flight(vehicle=with_energy(WING, cruise_w=None))), "vehicle.energy.cruise_w"),
    (job(flight(vehicle=with_energy(WING, mass_kg=-5))), "vehicle.energy.mass_kg"),
    (job(flight(vehicle=with_energy(WING, capacity_wh=None))), "vehicle.energy.capacity_wh"),
    (job(flight(vehicle=with_energy(ROTOR, hover_w=None, cruise_w=400))), "vehicle.energy.hover_w"),
    (job(flight(vehicle=with_energy(VTOL, hover_w=None))), "vehicle.energy.hover_w"),
    (job(flight(vehicle=WING, payload_kg=30)), "payload_kg"),
    (job(flight(vehicle=WING, remaining_wh=131)), "remaining_wh"),
    (job(flight(remaining_wh=10)), "remaining_wh"),
    (job(flight(), objective="energy"), "vehicle.energy"),
    (job(flight(escapes={"spacing_m": 1})), "escapes.spacing_m"),
    (job(flight(escapes={}), kind="check"), "escapes"),
])
def test_missing_or_absurd_figures_are_refused_by_name(request_, field):
    done = run_plan(request_)
    assert done.returncode == 2 and f"flights[0].{field}:" in done.stderr.decode()
