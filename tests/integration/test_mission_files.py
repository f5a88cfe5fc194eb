"""Missions in, and plans out."""

import csv
import io
import json
from xml.etree import ElementTree

import pytest

from harness import FIXED_WING, MULTIROTOR, circle, flight, job, stop
from oracle import Grid, airspace_faults

HILLS = {"lat": 46.0, "lon": 8.0}
BAND = {"min_agl_m": 40, "max_agl_m": 120, "zone_m": 20}
WAYPOINT, RETURN, LAND, TAKE_OFF, JUMP, SPEED = 16, 20, 21, 22, 177, 178
AMSL, ABOVE_HOME, ABOVE_TERRAIN = 0, 3, 10


@pytest.fixture(scope="module")
def hills(shared_daemon, tmp_path_factory):
    terrain = Grid.hills(HILLS["lat"], HILLS["lon"], seed=1)
    shared_daemon.client.add_terrain(terrain.write(tmp_path_factory.mktemp("hills") / "hills.tif"))
    return terrain


@pytest.fixture
def client(shared_daemon):
    return shared_daemon.client


def wpl(*items, home=(46, 8, 500)):
    """Each item is (command, frame, lat, lon, alt), and then its first parameters."""
    lines = ["QGC WPL 110"]
    for number, (command, frame, *values) in enumerate([(WAYPOINT, AMSL, *home), *items]):
        parameters = (values[3:] + [0] * 4)[:4] + values[:3]
        lines.append("\t".join(map(str, [number, 0, frame, command, *parameters, 1])))
    return "\n".join(lines).encode()


def item(command, frame, *position):
    return {"type": "SimpleItem", "command": command, "frame": frame,
            "params": [0, None, 0, None, *position]}


def qgc(*items, vehicle_type=2):
    return {"fileType": "Plan", "version": 1, "mission": {
        "items": items, "plannedHomePosition": [46, 8, 500], "vehicleType": vehicle_type,
        "hoverSpeed": 5, "cruiseSpeed": 18}}


def read(client, body, **query):
    return client.post("/v1/missions", body, **query).expect(200)


def stops(mission):
    every = [mission["flight"]["start"], *mission["flight"]["via"], mission["flight"]["goal"]]
    return [(each["lat"], each["lon"], each["alt_m"], each["alt_ref"]) for each in every]


def export(client, done, kind, **query):
    response = client.get(f"/v1/jobs/{done['id']}/export", format=kind, **query)
    assert response.status == 200, response.body
    return response.body


def test_each_frame_is_honoured(client):
    body = wpl((WAYPOINT, AMSL, 46.1, 8, 50), (WAYPOINT, ABOVE_HOME, 46.2, 8, 50),
               (WAYPOINT, ABOVE_TERRAIN, 46.3, 8, 50))
    expected = [(46.1, 8, 50, "amsl"), (46.2, 8, 550, "amsl"), (46.3, 8, 50, "agl")]
    assert stops(read(client, body)) == expected
    assert stops(read(client, body, home_alt_m=100))[1][2] == 150
    saved_on_windows = body.decode().lower().replace("\n", " \r\n\r\n").encode("utf-16")
    assert stops(read(client, saved_on_windows)) == expected


def test_a_home_at_zero_stands_on_the_ground(client, hills):
    body = wpl((TAKE_OFF, ABOVE_HOME, 0, 0, 50), (WAYPOINT, ABOVE_HOME, 46.001, 8, 50),
               home=(46, 8, 0))
    ground_m = client.get("/v1/elevation", **HILLS).expect(200)["alt_m"]
    assert stops(read(client, body))[0] == (46, 8, pytest.approx(ground_m + 50, abs=0.002), "amsl")


def test_a_plan_has_latitude_first_null_parameters_and_surveys(client):
    survey = {"type": "ComplexItem", "TransectStyleComplexItem": {"Items": [
        item(WAYPOINT, ABOVE_HOME, 46.1, 8.2, 60), item(206, 2, None, None, None),
        item(WAYPOINT, ABOVE_HOME, 46.1, 8.3, 60)]}}
    mission = read(client, qgc(item(TAKE_OFF, ABOVE_HOME, 46, 8, 30), survey,
                               item(RETURN, 2, 0, 0, 0)))
    assert [each[:3] for each in stops(mission)] == [
        (46, 8, 530), (46.1, 8.2, 560), (46.1, 8.3, 560), (46, 8, 560)]
    assert mission["flight"]["take_off"] and mission["flight"]["land"]
    assert mission["flight"]["vehicle"]["speed_mps"] == 5


def test_what_is_left_out_of_a_fixed_wing_mission_is_reported(client):
    landing = {"type": "ComplexItem", "altitudesAreRelative": True, "landCoordinate": [47, 8, 0],
               "landingApproachCoordinate": [46.01, 8, 40], "loiterRadius": 75}
    mission = read(client, qgc(item(TAKE_OFF, ABOVE_HOME, 46, 8.01, 30), landing, vehicle_type=1))
    assert [each[:3] for each in stops(mission)] == [
        (46, 8.01, 530), (46.01, 8, 540), (47, 8, 540)]
    assert mission["flight"]["land"] and mission["flight"]["via"][0]["loiter_radius_m"] == 75
    for part in "item 1: the climb", "item 2: the loiter":
        assert any(warning.startswith(part) for warning in mission["warnings"])


def test_a_jump_adds_its_leg(client):
    corners = [(WAYPOINT, AMSL, lat, 8, 900) for lat in (46.1, 46.2, 46.3)]
    mission = read(client, wpl(*corners, (JUMP, AMSL, 0, 0, 0, 1, -1)))
    assert [each[0] for each in stops(mission)] == [46.1, 46.2, 46.3, 46.1, 46.2, 46.3]


@pytest.mark.parametrize("body, cause", [
    (wpl((WAYPOINT, 1, 5, 5, -10)), "line 3: frame 1"),
    (wpl((WAYPOINT, AMSL, 95, 8, 900)), "line 3: latitude 95"),
    (wpl((WAYPOINT, AMSL, "46,1", 8, 900)), "line 3: an item is 12 numbers"),
    (wpl((30, AMSL, 0, 0, 900)), "line 3: command 30"),
    (wpl((WAYPOINT, ABOVE_HOME, 46, 8, 50), home=(0, 0, 0)), "no home altitude"),
    (wpl((WAYPOINT, AMSL, 46, 8, 900)), "at least two waypoints"),
    (b"QGC WPL 120\n", "version 110"),
    (qgc() | {"version": 42}, "version 1"),
    (qgc({"type": "ComplexItem", "TransectStyleComplexItem": {}}), "lacks its waypoints"),
    (qgc({"type": "ComplexItem", "complexItemType": "StructureScan"}), "StructureScan"),
])
def test_bad_missions_are_refused_with_the_cause(client, body, cause):
    assert cause in client.post("/v1/missions", body).expect(400)["detail"]


@pytest.mark.parametrize("kind", ["qgc", "wpl"])
@pytest.mark.parametrize("vehicle, ends", [
    (FIXED_WING | {"max_climb_deg": 15, "max_descent_deg": 15}, {}),
    (MULTIROTOR, {"take_off": True, "land": True})])
def test_an_exported_mission_passes_check(client, hills, kind, vehicle, ends):
    rules = {"clearance": BAND, "zones": [circle("mast", 0, 0, 300, HILLS)], "flat_terrain_m": None}
    done = client.plan(job(flight((-1500, -200), (1500, 200), vehicle, home=HILLS, **ends),
                           sample_spacing_m=5, **rules))
    assert len(done["plans"][0]["points"]) > 600
    body = export(client, done, kind, max_waypoints=40)
    items = json.loads(body)["mission"]["items"] if kind == "qgc" else body.splitlines()[1:]
    assert len(items) <= 40

    mission = read(client, body)["flight"]
    assert (mission["take_off"], mission["land"]) == (bool(ends), bool(ends))
    assert mission["vehicle"]["speed_mps"] == vehicle["speed_mps"]
    checked = client.plan(job(mission, kind="check", **rules))
    assert checked["state"] == "succeeded", checked
    assert airspace_faults(checked["plans"][0], [hills], rules["zones"], BAND, **ends) == []

    rules["zones"].append(circle("new", 1000, 0, 400, HILLS))
    assert client.plan(job(mission, kind="check", **rules))["breaches"][0]["culprit_id"] == "new"


@pytest.mark.parametrize("name", ["<script>alert(1)</script>]]>&", '=cmd(),"x"', " @SUM(A1)"])
def test_tracks_hold_every_point_and_keep_names_as_text(client, name):
    done = client.plan(job(flight(vehicle_id=name), flight((0, 900), (2000, 900), vehicle_id="b"),
                           sample_spacing_m=100))
    points = [[each["lon"], each["lat"], each["alt_m"]] for each in done["plans"][0]["points"]]

    first, _ = json.loads(export(client, done, "geojson"))["features"]
    assert (first["properties"]["vehicle_id"], first["geometry"]["coordinates"]) == (name, points)

    mark = ElementTree.fromstring(export(client, done, "kml")).find(".//{*}Placemark")
    assert mark.findtext("{*}name") == name
    tuples = mark.findtext(".//{*}coordinates").split()
    assert [list(map(float, each.split(","))) for each in tuples] == points

    rows = list(csv.DictReader(io.StringIO(export(client, done, "csv", vehicle_id=name).decode())))
    assert {row["vehicle_id"] for row in rows} == {name if name[0] == "<" else "'" + name}
    assert [[float(row[key]) for key in ("lon", "lat", "alt_m")] for row in rows] == points


def test_geojson_is_cut_at_the_antimeridian(client):
    done = client.plan(job(flight(home={"lat": -17, "lon": 179.99})))
    feature, = json.loads(export(client, done, "geojson"))["features"]
    west, east = feature["geometry"]["coordinates"]
    assert (west[-1][0], east[0][0]) == (180, -180) and west[-1][1:] == east[0][1:]


def test_exports_that_cannot_be_made_say_why(client):
    def problem(done, status, **query):
        return client.get(f"/v1/jobs/{done['id']}/export", **query).expect(status)

    fleet = client.plan(job(flight(), flight((0, 900), (2000, 900), vehicle_id="b")))
    assert problem(fleet, 400, format="qgc")["field"] == "vehicle_id"
    assert problem(fleet, 404, format="qgc", vehicle_id="c")["field"] == "vehicle_id"
    assert problem(fleet, 400, format="wpl", max_waypoints=3)["field"] == "max_waypoints"
    assert problem(fleet, 400)["field"] == "format"
    problem(client.plan(job(flight(start=stop(0, 0, alt_m=1)))), 409, format="csv")
