"""The wind in the console, in headless Chromium against the real daemon."""

import time

from harness import eventually
from test_console import browser, page, plan_route  # noqa: F401
from weather import netcdf, steady


def profile_text(console):
    return console.evaluate("document.querySelector('#profile svg').textContent")


def arrow_turns_deg(console):
    return set(console.evaluate("[...document.querySelectorAll('.wind-arrow div div')]"
                                ".map((each) => Math.round(parseFloat(each.style.rotate)))"))


def test_a_forecast_and_then_a_typed_wind_are_planned_in_and_drawn(page, client,  # noqa: F811
                                                                   tmp_path):
    path = tmp_path / "today.nc"
    path.write_bytes(netcdf(steady(4, -4), times=(time.time() - 3600, time.time() + 3600)))
    page.add_file(path)
    page.await_text("#forecasts", "today.nc")
    eventually(lambda: arrow_turns_deg(page) == {135})
    plan_route(page)
    eventually(lambda: "+4.0" in profile_text(page))

    page.type("[name=wind_mps]", "6")
    page.type("[name=wind_from_deg]", "90")
    page.click("#plan")
    eventually(lambda: "−6.0" in profile_text(page))
    eventually(lambda: arrow_turns_deg(page) == {-90})

    page.click("#forecasts .remove")
    page.driver.switch_to.alert.accept()
    eventually(lambda: client.list("/v1/forecasts", "forecasts") == [])
