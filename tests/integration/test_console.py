"""The console, in headless Chromium against the real daemon."""

import csv
import json
import re
import subprocess
import zipfile

import pytest

import oracle
from browser import Browser
from harness import BINARY, HOME, circle, eventually, flight, job, stop
from live import ago, commit, report
from zone_files import kml, kml_polygon, square

MARKUP = "<script>window.ran=1</script><img src=x onerror=window.ran=1>"
START, GOAL = stop(-1500, 0), stop(1500, 0)
TERRAIN = oracle.Grid.hills(HOME["lat"], HOME["lon"], seed=1, relief_m=80)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with Browser(tmp_path_factory.mktemp("downloads")) as chromium:
        yield chromium


@pytest.fixture
def page(daemon, browser, tmp_path):
    """The console, with terrain added through its file chooser."""
    browser.open(daemon.url)
    browser.add_file(TERRAIN.write(tmp_path / "hills.tif"))
    browser.await_text("#terrain", "hills.tif")
    browser.look_at(HOME, 14)
    yield browser
    browser.driver.get("about:blank")
    assert browser.script_errors() == []


def plan_route(page):
    page.click_at(START, GOAL)
    page.click("#plan")
    page.await_text("#job", "Route verified")


def download(page, label, name):
    page.driver.find_element("xpath", f"//button[.='{label}']").click()
    eventually((page.folder / name).exists)
    return page.folder / name


def add_json(page, path, document):
    path.write_text(json.dumps(document))
    page.add_file(path)


def test_a_drawn_zone_replans_a_committed_flight(page, client):
    plan_route(page)
    page.click("#commit")
    page.await_text("#flights", "revision 1")
    [before] = client.list("/v1/flights", "flights")
    assert oracle.distance_m(before["plan"]["points"][0], START) < 15
    eventually(lambda: page.count("#profile.flight polygon.ground"))
    drawn_before = page.find("#profile polyline").get_attribute("points")

    page.choose_tool("polygon")
    corners = [stop(600, -300), stop(1000, -300), stop(1000, 400), stop(600, 400)]
    page.click_at(*corners, corners[0])
    page.click("#add-zone")
    page.await_text("#flights", "revision 2")

    zones = client.list("/v1/zones", "zones")
    [after] = client.list("/v1/flights", "flights")
    rules = after["plan"]["rules"]
    assert oracle.airspace_faults(before["plan"], [TERRAIN], zones, rules) != []
    assert oracle.airspace_faults(after["plan"], [TERRAIN], zones, rules) == []
    eventually(lambda: drawn_before != page.evaluate(
        "document.querySelector('#profile polyline').getAttribute('points')"))

    requested = page.evaluate("performance.getEntriesByType('resource').map((each) => each.name)")
    assert any("/v1/relief/14/" in url for url in requested)
    assert all(url.startswith(client.url) for url in requested)


def test_names_stay_text_and_a_blocked_goal_is_explained(page, client, tmp_path):
    zones = [circle(MARKUP, 1500, 0, 200, name=MARKUP), circle("sum", 0, 900, 100, name="=cmd()")]
    add_json(page, tmp_path / "<img src=x>.json", {"zones": zones})
    page.await_text("#notices", "<img src=x>.json: 2 zones added")
    page.look_at(HOME, 14)
    page.await_text("#zones", MARKUP)
    page.await_text("#zones", "=cmd()")
    page.point_at(stop(1500, -100)).perform()
    page.await_text(".leaflet-tooltip", MARKUP)

    page.click_at(START, GOAL)
    page.click("#plan")
    page.await_text("#job", "No route")
    assert MARKUP in page.text("#job")

    fleet = [flight((0, 0), (0, -1000), vehicle_id=MARKUP),
             flight((-900, 0), (-900, -1000), vehicle_id="=cmd()")]
    add_json(page, tmp_path / "fleet.json", job(*fleet, flat_terrain_m=None))
    page.await_text("#profile-title", MARKUP)
    page.click("#job option:last-child")
    with download(page, "CSV", "=cmd().csv").open() as file:
        assert {row["vehicle_id"] for row in csv.DictReader(file)} == {"'=cmd()"}
    page.click("#commit")
    page.await_text("#flights", MARKUP)
    page.await_text(".leaflet-tooltip.label", MARKUP)
    assert (page.count("body script"), page.count("img[src=x]")) == (0, 0)


def test_an_exported_mission_comes_back_and_is_checked(page, client):
    plan_route(page)
    page.add_file(download(page, ".plan", "uav-1.plan"))
    page.await_text("#notices", "mission loaded")
    page.click("#check")
    page.await_text("#job", "Mission is clear")

    client.add_zones(circle("crane", 0, 0, 500))
    page.click("#check")
    page.await_text("#job", "Mission is not clear")
    assert "crane" in page.text("#job")


def test_bad_input_shows_its_cause(page, tmp_path):
    add_json(page, tmp_path / "bad.json",
             {"zones": [{"id": "a", "circle": {"lat": 95, "lon": 0, "radius_m": 1}}]})
    page.await_text(".notice.problem", "zones[0].circle.lat")

    page.type("[name=start]", "46.8, 9.79")
    page.type("[name=goal]", "46.8 9.81")
    page.type("[name=max_agl_m]", "10")
    page.click("#plan")
    page.await_text("#job", "clearance.max_agl_m")


def test_the_view_catches_up_after_a_restart(start_daemon, browser):
    first = start_daemon()
    [plan] = first.client.plan(job(flight(goal=(9000, 0)), commit=True))["plans"]
    browser.open(first.url)
    browser.await_text("#flights", "uav-1")
    browser.look_at(HOME, 16)
    places = set()
    eventually(lambda: places.add(browser.find(".aircraft").get_attribute("style")) or
               len(places) > 1)
    first.stop()
    browser.await_text("#connection", "Reconnecting")

    start_daemon().client.delete(f"/v1/flights/{plan['flight_id']}").expect(200)
    start_daemon("--http", f"127.0.0.1:{first.http_port}")
    browser.await_text("#connection", "Live")
    assert browser.count("#flights li") == browser.count(".aircraft") == 0


def test_signing_in_and_out(start_daemon, browser, tmp_path):
    key = subprocess.check_output([BINARY, "key", "pilot", "--file", tmp_path / "keys"], text=True)
    browser.driver.get(start_daemon("--api-keys", tmp_path / "keys").url)
    browser.type("#sign-in[open] input", "not-a-key\n")
    eventually(lambda: re.search("key|token|credential", browser.text("#sign-in-problem")))
    browser.type("#sign-in[open] input", key)
    browser.await_text("#connection", "Live")

    browser.click("#sign-out")
    browser.find("#sign-in[open]")
    assert browser.evaluate("sessionStorage.length") == 0


def test_zones_above_the_band_are_dimmed(page, client):
    top_m = client.list("/v1/terrain", "tiles")[0]["max_alt_m"]
    floors = [(200, "agl"), (top_m + 200, "amsl"), (130, "agl"), (top_m, "amsl")]
    client.add_zones(*(circle(f"z{i}", 500 * i, 0, 200, floor={"alt_m": alt_m, "alt_ref": datum})
                       for i, (alt_m, datum) in enumerate(floors)))
    page.look_at(stop(500, 0), 13)
    page.await_text("#zones", "z3")

    def faint():
        return page.driver.execute_async_script("""
            import("/console/map.js").then(({ map }) => {
              const ids = [];
              map.eachLayer(({ options }) => options.zone && options.opacity < 1 &&
                                             ids.push(options.zone.id));
              arguments[0](ids.sort());
            });""")

    assert faint() == ["z0", "z1"]
    page.type("[name=max_agl_m]", "300\t")
    assert faint() == []


def test_a_zipped_drawing_and_a_fence_file_are_zones(page, tmp_path):
    with zipfile.ZipFile(tmp_path / "drawn.zip", "w") as archive:
        archive.writestr("drawn.kml", kml(kml_polygon(square(9.8, 46.8))))
    page.add_file(tmp_path / "drawn.zip")
    page.await_text("#notices", "drawn.zip: 1 zone added")
    (tmp_path / "fence.waypoints").write_text("QGC WPL 110\n0 0 0 5004 50 0 0 0 46.8 9.8 0 1\n")
    page.add_file(tmp_path / "fence.waypoints")
    page.await_text("#notices", "fence.waypoints: 1 zone added")


def test_a_zone_that_blocks_a_stop_is_offered_a_permit(page, client):
    client.add_zones(circle("ctr/1", -1500, 0, 600, name=MARKUP), circle("pad", -1500, 0, 100))
    page.click_at(START, GOAL)
    page.click("#plan")
    for count in 1, 2:
        page.click("#use-permit")
        assert page.count("#permits li") == count
    page.await_text("#job", "Route verified")
    assert f"Enters by permit: {MARKUP}, pad" in page.text("#job")
    page.click("#permits .remove")
    page.click("#plan")
    page.await_text("#job", "I have a permit for")
    assert page.count("body script") == 0


def test_reported_positions_and_alerts_are_shown(page, client):
    [plan] = commit(client, flight(vehicle_id=MARKUP, depart_at=ago(20)))
    page.await_text("#flights", "revision 1")
    turning = stop(400, 300, heading_deg=0, speed_mps=23, status="returning")
    report(client, plan, turning).expect(200)
    page.await_text("#notices", "returning to its start")
    page.await_text("#flights", "Nonconforming")
    assert page.count(".aircraft.reported") == 1 and not page.evaluate("window.ran")
    client.delete(f"/v1/flights/{plan['flight_id']}", release="true").expect(200)
    eventually(lambda: page.count(".aircraft") == 0)
