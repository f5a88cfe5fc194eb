"""Take-offs and a VTOL's phases in the console, in headless Chromium against the real daemon."""

from harness import eventually
from oracle.phases import phases_of
from test_console import browser, page, plan_route  # noqa: F401


def test_a_vtol_is_planned_from_the_ground_and_its_phases_are_drawn(page, client):  # noqa: F811
    for name in ("value=vtol", "name=take_off", "name=land"):
        page.click(f"label:has([{name}])")
    plan_route(page)
    eventually(lambda: page.count("#profile svg .rotors") == 2)
    assert "On rotors" in page.text("#profile figcaption")
    listed, = client.list("/v1/jobs", "jobs")
    plan, = client.get(f"/v1/jobs/{listed['id']}").expect(200)["plans"]
    assert phases_of(plan) == ["hover", "transition", "wing", "transition", "hover"]
