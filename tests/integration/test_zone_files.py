"""Zone files as authorities publish them and users draw them."""

import io
import json
import zipfile

import numpy as np
import pytest
from shapely.geometry import LineString, Point, Polygon

from harness import flight, job
from zone_files import (CENTRE, FOOT_M, GEOD, MILE_M, PLANE, ed269, features, kml, kml_polygon,
                        limit, openair, polygon, read, refusal, shape, square)


@pytest.fixture
def client(shared_daemon):
    """Every file has one name, so each import replaces the one before."""
    return shared_daemon.client


def test_geojson_heights_holes_and_parts(client):
    two = {"type": "MultiPolygon", "coordinates": [
        [square(8, 47), square(8.001, 47.001, 0.001)], [square(8.01, 47)]]}
    point = {"type": "Point", "coordinates": [8, 47.5]}
    zones, warnings = read(client, features(
        (two, {"height": 30.5, "id": "hall"}), (point, {"radius": 50}), (point, {"name": "Mast"})))
    assert [zone["id"] for zone in zones] == ["file:hall", "file:hall~2", "file:3"]
    assert [limit(zone, "ceiling") for zone in zones] == [(30.5, "agl"), (30.5, "agl"), False]
    assert len(shape(zones[0]).interiors) == 1
    assert zones[2]["circle"] == {"lat": 47.5, "lon": 8, "radius_m": 50}
    assert "features[2] (Mast): a point without a radius" in warnings


def test_a_long_geojson_edge_holds_the_geodesic_and_the_parallel(client):
    corners = square(7, 46.5, 2)
    area = shape(read(client, polygon(corners))[0][0]).buffer(0.5)
    for a, b in zip(corners, corners[1:]):
        for line in np.linspace(a, b, 99), GEOD.npts(*a, *b, 99):
            assert area.contains(LineString(np.column_stack(PLANE(*np.transpose(line)))))


def test_ids_repeat_and_never_collide_between_files(client):
    content = features((polygon(square(20, 10)), {}))
    ids = {name: read(client, content, name=name)[0][0]["id"] for name in ("a b", "a_b", "a+b", "")}
    assert len(set(ids.values())) == 4
    assert read(client, content, name="a b")[0][0]["id"] == ids["a b"]
    for zone_id in ids.values():
        client.delete(f"/v1/zones/{zone_id}").expect(200, 204)


@pytest.mark.parametrize("content, cause", [
    (features((polygon([[8, 47], [8.1, 47.1], [8.1, 47], [8, 47.1]]), {"keep_in": True})),
     "crosses itself"),
    (features((polygon(square(47, 95)), {})), "features[0]: coordinates[0][0]: latitude"),
    (polygon(square(8, 47)) | {"crs": {"properties": {"name": "EPSG:1"}}}, "zone_crs"),
    ({"type": "Point", "coordinates": [8, 47]}, "no polygon or circle"),
    ({"features": [ed269(polygon([[-180, 60], [180, 60], [180, 80], [-180, 80]]))]}, "all round"),
    ({"zone": []}, "zone:"),
    (kml(kml_polygon(square(8, 47)))[:-9], "line 2: broken XML"),
    ('<!DOCTYPE kml [<!ENTITY a "b">]><kml/>', "DOCTYPE"),
    (kml(kml_polygon(square(8, 47)).replace(",", ";")), "line 2: coordinates must be"),
    (openair("DP 47:61:00 N 008:00:00 E"), "line 5"),
    (openair("DC 1"), "V X="),
    (openair("PD 47:00:00 N 008:00:00 E"), "line 5"),
    ("Dear Sir", "not JSON or KML"),
])
def test_bad_files_are_refused_with_the_cause_and_replace_nothing(client, content, cause):
    kept = read(client, openair())[0]
    assert cause in refusal(client, content)
    assert client.list("/v1/zones", "zones") == kept


@pytest.mark.parametrize("text, floor, ceiling", [
    ("1000ft GND", (304.8, "agl"), (304.8, "agl")),
    ("1500AGL", (457.2, "agl"), (457.2, "agl")),
    ("300 m/SFC", (300, "agl"), (300, "agl")),
    ("1000 FT (AGL)", (304.8, "agl"), (304.8, "agl")),
    ("2500MSL", (762, "amsl"), (762, "amsl")),
    ("2500", (762, "amsl"), (762, "amsl")),
    ("3000m amsl * remark", (3000, "amsl"), (3000, "amsl")),
    ("FL065", (1681.2, "amsl"), (2281.2, "amsl")),
    ("6500ft STD", (1681.2, "amsl"), (2281.2, "amsl")),
    ("FL 65 (MNM ALT 5500FT)", (5500 * FOOT_M, "amsl"), (2281.2, "amsl")),
    ("3000ft MSL / 1000ft AGL", False, False),
    ("SFC", (0, "agl"), False),
    ("UNLIM", False, False),
])
def test_openair_altitudes(client, text, floor, ceiling):
    zones, _ = read(client, openair(floor=text, ceiling="UNL") + openair(ceiling=text))
    assert (limit(zones[0], "floor"), limit(zones[1], "ceiling")) == (floor, ceiling)


def test_openair_options(client):
    text = openair(kind="P", floor="FL50", ceiling="FL90") + openair(kind="CTR") + openair(
        "AY TMA", CENTRE, "DC 1", kind="D") + openair(kind="C")
    zones, warnings = read(client, text, classes="p, TMA,C", flight_level_margin_m=0)
    assert [zone["category"] for zone in zones] == ["P", "D TMA", "C"]
    assert limit(zones[0], "floor") == (1524, "amsl")
    assert "1 records of other classes" in warnings
    assert refusal(client, text, classes="X").startswith("classes:")


def test_openair_keeps_both_circles_of_a_record(client):
    zones, _ = read(client, openair(CENTRE, "DC 1", "V X=46:30.5S 008:59:60 W", "DC 2.5"))
    assert [zone["circle"] for zone in zones] == [
        {"lat": 47, "lon": 8, "radius_m": MILE_M},
        {"lat": pytest.approx(-46.5 - 0.5 / 60), "lon": -9, "radius_m": 2.5 * MILE_M}]


def test_openair_reports_and_keeps_a_record_of_two_points(client):
    cable = openair("DP 47:00:00 N 008:00:00 E", "DP 47:01:00 N 008:00:00 E", name="Cable")
    zones, warnings = read(client, openair() + cable)
    assert "line 7 (Cable): a ring needs at least 3 different points, not 2" in warnings
    assert shape(zones[1]).contains(LineString([PLANE(8, 47), PLANE(8, 47 + 1 / 60)]))


def test_openair_encloses_both_loops_of_a_crossing_outline(client):
    corners = ["47:00N 8:00E", "47:02N 8:02E", "47:02N 8:00E", "47:00N 8:02E"]
    zones, warnings = read(client, openair(*(f"DP {corner}" for corner in corners)))
    assert "line 1 (Test): the polygon crosses itself" in warnings
    inside = [shape(zones[0]).contains(Point(PLANE(8 + east / 60, 47 + north / 60)))
              for east, north in [(1, 0.2), (1, 1.8), (0.2, 1)]]
    assert inside == [True, True, False]


def dms(bearing_deg, miles):
    lon, lat, _ = GEOD.fwd(8, 47, bearing_deg, miles * MILE_M)
    return f"{lat:.9f}N {lon:.9f}E"


@pytest.mark.parametrize("arcs", [
    ["DA 10,300,60", "V D=-", "DA 4,60,300"],
    ["V D=-", "DA 10,60,300", "V D=+", "DA 4,300,60"],
    [f"DB {dms(300, 10)}, {dms(60, 10)}", "V D=-", f"DB {dms(60, 4)},{dms(300, 4)}"],
])
def test_openair_arcs_hold_the_true_shape_and_little_more(client, arcs):
    bearings = np.radians(np.linspace(-60, 60, 4000))
    rim = np.column_stack([np.sin(bearings), np.cos(bearings)]) * MILE_M
    true = Polygon(np.concatenate([10 * rim, 4 * rim[::-1]]))
    drawn = shape(read(client, openair(CENTRE, *arcs))[0][0])
    assert drawn.buffer(0.01).contains(true) and true.buffer(2.01).contains(drawn)


def test_openair_airways_are_as_wide_as_given(client):
    points = ["DY 47:00N 8:00E", "DY 47:06N 8:06E", "DY 47:06N 8:18E"]
    drawn = shape(read(client, openair("V W=2", *points))[0][0])
    axis = LineString([PLANE(8, 47), PLANE(8.1, 47.1), PLANE(8.3, 47.1)])
    assert drawn.contains(axis.buffer(MILE_M)) and axis.buffer(1.03 * MILE_M).contains(drawn)


def test_openair_activation_times(client):
    times = ["AA 2030-01-01T12:00Z/2030-01-01T24:00Z", "AA 2031-01-01T00:00Z/NONE"]
    first, second = read(client, openair(*times, CENTRE, "DC 1"))[0][0]["schedule"]
    assert first["active_until"] == "2030-01-02T00:00:00Z" and "active_until" not in second


SAVED_ANOTHER_WAY = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Latin-1": lambda text: text.encode("latin-1"),
    "CRLF, spaces, blank lines": lambda text: ("\n" + text).replace("\n", " \r\n\r\n\t").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "lower case": lambda text: text.lower().encode(),
}


@pytest.mark.parametrize("text", [
    openair(CENTRE, "DP 47:00:00 N 008:00:00 E", "DA 1,0,90", name="zürich", kind="r"),
    '<?xml version="1.0" encoding="UTF-8"?>\n' + kml(kml_polygon(
        square(8, 47), alt_m=9, tags="<altitudeMode>relativeToGround</altitudeMode>")
    ).replace(">A<", ">zürich<"),
    json.dumps(features((polygon(square(8, 47)), {"name": "zürich", "height": 9})), indent=1,
               ensure_ascii=False),
    json.dumps({"UASZoneList": [ed269(name="zürich", identifier="z", restriction="prohibited")]},
               indent=1, ensure_ascii=False),
], ids=["OpenAir", "KML", "GeoJSON", "ED-269"])
def test_a_file_saved_another_way_gives_the_same_zones(client, text):
    expected = read(client, text)[0]
    assert expected[0]["name"] == "zürich" and "ceiling" in expected[0]
    for way, save in SAVED_ANOTHER_WAY.items():
        assert read(client, save(text))[0] == expected, way


def test_kml_holes_parts_and_altitude_modes(client):
    holes = square(8.001, 47.001, 0.0005), square(8.002, 47.002, 0.0005)
    parts = [kml_polygon(square(8, 47), alt_m=700, tags=f"<altitudeMode>{mode}</altitudeMode>")
             for mode in ("absolute", "relativeToGround", "clampToGround")]
    text = kml(kml_polygon(square(8, 47), *holes),
               f"<MultiGeometry>{''.join(parts)}</MultiGeometry>",
               "<Point><coordinates>8,47</coordinates></Point>")
    zones, warnings = read(client, text)
    assert len(shape(zones[0]).interiors) == 2
    assert [limit(zone, "ceiling") for zone in zones] == [False, (700, "amsl"), (700, "agl"), False]
    assert "line 4 (A): a point" in warnings

    kmz = io.BytesIO()
    with zipfile.ZipFile(kmz, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("files/icon.png", b"\0")
        archive.writestr("files/My Places.KML", text)
    assert read(client, kmz.getvalue())[0] == zones


@pytest.mark.parametrize("wrapper", ["features", "UASZoneList"])
def test_ed269_limits_units_and_restrictions(client, wrapper):
    circle = {"type": "Circle", "center": [8, 47], "radius": 1000}
    zones, warnings = read(client, {wrapper: [
        ed269(volume={"lowerLimit": "0", "upperLimit": None}),
        ed269(circle, {"uomDimensions": "FT", "upperVerticalReference": "AMSL"}),
        ed269(volume={"upperLimit": 99999}, restriction="REQ_AUTHORISATION"),
        ed269(restriction="NO_RESTRICTION", name="Park")]})
    assert limit(zones[0], "floor") == (0, "agl")
    assert [limit(zone, "ceiling") for zone in zones] == [False, (120 * FOOT_M, "amsl"), False]
    assert zones[1]["circle"]["radius_m"] == 304.8
    assert f"{wrapper}[3] (Park): it is marked NO_RESTRICTION" in warnings


def outcome(client, lat, lon, **fields):
    answer = client.plan(job(flight(goal=(300, 0), home={"lat": lat, "lon": lon}, **fields)))
    return answer.get("reason", {}).get("code", answer["state"])


@pytest.mark.parametrize("countries", [[square(7, 46, 2)], [square(7, 46, 2), square(12, 46, 1)]])
def test_ed269_world_but_for_one_country(client, countries):
    world = [[-180, -90], [180, -90], [180, 90], [-180, 90], [-180, -90]]
    read(client, {"features": [ed269(polygon(world, *countries))]})
    assert outcome(client, 47, 8) == "succeeded"
    assert outcome(client, 46.5, 12.5) == ("succeeded" if len(countries) == 2 else "start_blocked")
    for abroad in (47, 10), (45.99, 8), (-33, 151), (0, 179.9):
        assert outcome(client, *abroad) == "start_blocked"


def test_ed318_layers_and_weekly_hours(client):
    layer = {"lower": 0, "lowerReference": "AGL", "upper": 900, "upperReference": "WGS84"}
    geometry = {"type": "GeometryCollection", "geometries": [
        {"type": "Point", "coordinates": [8, 47], "extent": {"radius": 900}, "layer": layer},
        polygon(square(9, 47)) | {"layer": layer | {"uom": "ft"}}]}
    hours = {"day": ["SAT"], "startTime": "22:00:00+02:00", "endTime": "02:00:00+02:00"}
    zone = {"name": [{"text": "Fair"}], "limitedApplicability": [{"schedule": [hours]}]}
    zones, _ = read(client, features((geometry, zone)))
    assert [limit(each, "ceiling") for each in zones] == [
        (900, "ellipsoid"), (900 * FOOT_M, "ellipsoid")]
    assert outcome(client, 47, 8, depart_at="2030-06-01T23:30:00Z") == "start_blocked"
    assert outcome(client, 47, 8, depart_at="2030-06-02T00:01:00Z") == "succeeded"

    hours |= {"startTime": None, "startEvent": "SR"}
    assert "active day and night" in read(client, features((geometry, zone)))[1]
    assert outcome(client, 47, 8, depart_at="2030-06-02T00:01:00Z") == "start_blocked"
    broken = features((geometry, zone)) | {"metadata": {"validFrom": {}}}
    assert refusal(client, broken).startswith("metadata.validFrom:")


def test_qgroundcontrol_fences(client):
    fence = {"polygons": [{"inclusion": True, "polygon": square(47, 8)}],
             "circles": [{"inclusion": False, "circle": {"center": [47, 8], "radius": 25}}]}
    inside, outside = read(client, {"fileType": "Plan", "version": 1, "geoFence": fence})[0]
    assert inside["keep_in"] and not outside["keep_in"]
    assert inside["polygon"]["rings"][0]["points"][1] == {"lat": 47.004, "lon": 8}
    assert outside["circle"] == {"lat": 47, "lon": 8, "radius_m": 25}
