"""A new forecast replans the live flights that it endangers, and no others."""

import time

import pytest

from harness import FIXED_WING, MULTIROTOR, flight, job
from live import ago, await_replans, commit, newest
from weather import NOON, iso, netcdf, steady

FAR_AWAY = {"lat": 40.0, "lon": 9.8}


def add_wind(client, east_mps, north_mps):
    """For an hour or two from now."""
    times = (time.time() - 600, time.time() + 7200)
    return client.post("/v1/forecasts", netcdf(steady(east_mps, north_mps), times)).expect(201)


def test_only_endangered_flights_are_replanned(client, database):
    def eastward(name, vehicle=FIXED_WING, depart_at=ago(-600), job_fields=None, **fields):
        north_m = 1500 * len(plans)
        asked = flight((0, north_m), (6000, north_m), vehicle, name, depart_at=depart_at, **fields)
        [plans[name]] = commit(client, asked, **job_fields or {})

    def replanned(forecast):
        await_replans(database)
        causes = {name: client.list(f"/v1/flights/{plan['flight_id']}/revisions", "revisions")
                  for name, plan in plans.items()}
        return {name for name, revisions in causes.items() if
                {"kind": "forecast_changed", "id": forecast["id"]} in
                [each.get("cause") for each in revisions]}

    plans = {}
    eastward("wing")
    eastward("airborne", depart_at=ago(20))
    eastward("tolerant", FIXED_WING | {"error": {"time_s": 20}})
    eastward("rotor", MULTIROTOR)
    eastward("delicate", MULTIROTOR | {"max_wind_mps": 0.4})
    eastward("own wind", job_fields={"wind": {"east_mps": 0}})
    eastward("later", depart_at=iso(NOON))
    eastward("elsewhere", home=FAR_AWAY)

    assert replanned(add_wind(client, 0.05, 0.3)) == set()
    # 2% more ground speed gains 5 s on the way, and a multirotor simply flies slower in the air.
    assert replanned(add_wind(client, 0.46, 0)) == {"wing", "airborne", "delicate"}
    headwind = add_wind(client, -5, 0)
    assert replanned(headwind) - {"delicate"} == {"wing", "airborne", "tolerant", "rotor"}
    assert newest(client, plans["own wind"])["plan"]["wind"] == {"east_mps": 0, "north_mps": 0}
    # What was planned in this wind is left alone when the same wind comes again.
    assert replanned(add_wind(client, -5, 0.001)) == set()
    assert newest(client, plans["wing"])["plan"]["duration_s"] == pytest.approx(6000 / 18, abs=0.5)
    for name in "own wind", "later", "elsewhere":
        assert newest(client, plans[name])["revision"] == 1


def test_a_plan_for_an_earlier_wind_is_not_committed(client):
    planned = client.plan(job(flight(depart_at=ago(-600))))
    forecast = add_wind(client, -5, 0)
    refused = client.post("/v1/flights", {"job_id": planned["id"]}).expect(409)
    assert "needs an airspeed of 28.0 m/s, not 23.0" in refused["detail"]
    client.delete(f"/v1/forecasts/{forecast['id']}").expect(200)
    client.post("/v1/flights", {"job_id": planned["id"]}).expect(201)
