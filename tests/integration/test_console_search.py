"""Drawing and planning surveys in the console, in headless Chromium against the real daemon."""

import numpy as np
import pytest
from shapely.geometry import LineString, Polygon

from harness import stop
from search_requests import metres
from test_console import browser, page  # noqa: F401

OUTLINE = [(-600, -400), (500, -400), (500, 300), (0, 100), (-600, 400)]
HOLE = [(-400, -250), (-100, -250), (-100, -50), (-400, -50)]
PATH = [(-600, -300), (0, 0), (600, -100)]


def click_along(console, corners):
    console.click_at(*[stop(*corner) for corner in corners])


def survey(console, client):
    """The report of the plan that the form gives."""
    console.click("#plan")
    console.await_text("#job .search", "seen")
    newest = max(client.list("/v1/jobs", "jobs"), key=lambda each: each["created_at"])
    return client.finished(newest["id"])["plans"][0]["search"]


def test_an_area_a_corridor_and_an_orbit_are_drawn_and_planned(page, client):  # noqa: F811
    page.click("[name=type][value=multirotor]")
    page.click("[name=pattern] [value=crosshatch]")
    click_along(page, [*OUTLINE, OUTLINE[0], (-900, 0)])
    page.choose_tool("search")
    click_along(page, [*HOLE, HOLE[0]])
    page.type("[name=ground_resolution_cm]", "2.5")
    page.type("[name=side_overlap]", "40")
    report = survey(page, client)
    assert report["area_m2"] == pytest.approx(Polygon(OUTLINE, [HOLE]).area, rel=0.03)
    assert report["spacing_m"] == pytest.approx(0.6 * 0.025 * 5472, abs=0.001)
    assert str(len(report["photos"])) in page.text("#job .search")

    page.click("[name=pattern] [value=corridor]")
    assert page.evaluate("document.querySelector('#request').checkValidity()") is False
    click_along(page, [*PATH, PATH[-1]])
    report = survey(page, client)
    assert report["area_m2"] == pytest.approx(100 * LineString(PATH).length, rel=0.03)

    page.click("[name=pattern] [value=orbit]")
    click_along(page, [(200, 200)])
    photos = metres(survey(page, client)["photos"])
    assert np.linalg.norm(photos - (200, 200), axis=1) == pytest.approx(150, abs=12)

    page.click("#commit")
    page.await_text("#flights", "revision 1")
    assert page.text("#plan") == "Plan route" and page.count(".corner") == 0
