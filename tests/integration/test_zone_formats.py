"""Limits that are published as properties, tables from GIS programs, obstacles and fences."""

import io
import json
import sqlite3
import subprocess
import zipfile

import pytest
from pyproj import Transformer
from shapely.geometry import LineString, Polygon

from zone_files import (FOOT_M, MILE_M, PLANE, features, kml, kml_polygon, limit, openair, polygon,
                        read, refusal, shape, square)

AREA = polygon(square(8, 47))
POINT = {"type": "Point", "coordinates": [8, 47]}
TO_SWISS = Transformer.from_crs(4326, 2056, always_xy=True)
SWISS_SQUARE = [list(TO_SWISS.transform(*corner)) for corner in square(8, 47)]


@pytest.fixture
def client(shared_daemon):
    return shared_daemon.client


def is_the_square(zone, tolerance_m=0.05):
    true = Polygon([PLANE(*corner) for corner in square(8, 47)])
    return Polygon(shape(zone).exterior.coords).hausdorff_distance(true) < tolerance_m


def faa(lower, upper):
    sides = {"LOWER": lower, "UPPER": upper}
    return {"TYPE_CODE": "R"} | {f"{side}_{name}": value for side, values in sides.items()
                                 for name, value in zip(("VAL", "UOM", "CODE"), values)}


def openaip(value, unit, datum):
    return {"value": value, "unit": unit, "referenceDatum": datum}


ED_LAYER = {"uomDimensions": "FT", "lowerLimit": 500, "lowerVerticalReference": "AGL",
            "upperLimit": 4000, "upperVerticalReference": "AMSL"}


@pytest.mark.parametrize("properties, floor, ceiling", [
    (faa(("8000", "FT", "MSL"), ("230", "FL", "STD")),
     (8000 * FOOT_M, "amsl"), (23000 * FOOT_M + 300, "amsl")),
    (faa((0, "FT", "SFC"), (700, "FT", "SFC")), (0, "agl"), (700 * FOOT_M, "agl")),
    (faa((700, "FT", "SFC"), (-9998, None, "UNLTD")), (700 * FOOT_M, "agl"), False),
    ({"CEILING": 150, "UNIT": "Feet"}, (150 * FOOT_M, "agl"), False),
    ({"CEILING": 0, "UNIT": "Feet"}, (0, "agl"), False),
    ({"ceiling": 150, "unit": "feet"}, False, (150 * FOOT_M, "agl")),
    ({"Floor": "Surface", "Ceiling": "400' AGL"}, (0, "agl"), (400 * FOOT_M, "agl")),
    (ED_LAYER, (500 * FOOT_M, "agl"), (4000 * FOOT_M, "amsl")),
    ({"geometry": ED_LAYER}, (500 * FOOT_M, "agl"), (4000 * FOOT_M, "amsl")),
    ({"lowerLimit": openaip(300, 0, 0), "upperLimit": openaip(95, 6, 2)},
     (300, "agl"), (9500 * FOOT_M + 300, "amsl")),
    ({"lowerCeiling": openaip(900, "FT", "MSL")}, (900 * FOOT_M, "amsl"), False),
    ({"building:levels": "5"}, False, (24, "agl")),
    ({"building:levels": 5, "height": "17.5 m"}, False, (17.5, "agl")),
    ({"height": 100, "height_unit": "ft"}, False, (30.48, "agl")),
    ({"height": 900, "height_ref": "AMSL"}, False, (900, "amsl")),
    ({"floor": 3, "height": 12}, False, (12, "agl")),
    ({"floor": {"alt_m": 5, "alt_ref": "amsl"}, "height": 12}, (5, "amsl"), (12, "agl")),
])
def test_limits_in_properties(client, properties, floor, ceiling):
    (zone,), _ = read(client, features((AREA, properties)))
    assert (limit(zone, "floor"), limit(zone, "ceiling")) == (floor, ceiling)


def test_unknown_names_are_warned_of_and_can_be_mapped(client):
    content = features((AREA, {"BOT": 1000, "TOP": 3000, "DATUM": "MSL", "KIND": "TMA", "N": "x"}))
    (zone,), warnings = read(client, content)
    assert "ceiling" not in zone and "to any height" in warnings and '"TOP"' in warnings
    mapping = "floor=BOT,ceiling=TOP,unit=ft,floor_ref=agl,ceiling_ref=DATUM,category=KIND,name=N"
    (zone,), warnings = read(client, content, properties=mapping)
    assert (limit(zone, "floor"), limit(zone, "ceiling")) == ((304.8, "agl"), (914.4, "amsl"))
    assert (zone["category"], zone["name"], warnings) == ("TMA", "x", "")
    assert 'no record has the property "TPO"' in read(client, content, properties="ceiling=TPO")[1]
    assert refusal(client, content, properties="roof=TOP").startswith("properties:")


def test_kml_data_gives_limits(client):
    data = "".join(f'<SimpleData name="{name}">{value}</SimpleData>'
                   for name, value in ED_LAYER.items())
    text = kml(f"<ExtendedData><SchemaData>{data}</SchemaData></ExtendedData>"
               + kml_polygon(square(8, 47)), kml_polygon(square(9, 47)))
    zones, warnings = read(client, text)
    assert limit(zones[0], "ceiling") == (4000 * FOOT_M, "amsl") and "1 of the 2 zones" in warnings


def test_flattened_ed269_keeps_its_restriction_and_times(client):
    times = [{"startDateTime": "2031-01-01T00:00:00Z", "endDateTime": "2031-02-01T00:00:00Z"}]
    (zone,), warnings = read(client, features(
        (AREA, ED_LAYER | {"identifier": "A1", "restriction": "PROHIBITED",
                           "applicability": times}),
        (AREA, ED_LAYER | {"restriction": "NO_RESTRICTION"})))
    assert (zone["id"], zone["category"]) == ("file:A1", "PROHIBITED")
    assert zone["active_until"] == "2031-02-01T00:00:00Z" and "NO_RESTRICTION" in warnings


@pytest.mark.parametrize("properties, radius_m", [
    ({"radius": 3, "radius_unit": "NM"}, 3 * MILE_M), ({"radius": "1.5 km"}, 1500),
    ({"radius": 2, "radiusUnits": "miles"}, 3218.688), ({"radius": 4, "units": "km"}, 4000),
    ({"radius_ft": 500}, 152.4), ({"radius": {"value": 2, "unit": "NM"}}, 2 * MILE_M),
    ({"radius": 500, "height": 90, "unit": "ft"}, 500),
    ({"radius": 2, "UnitOfDistance": "NM"}, 2 * MILE_M),
])
def test_a_radius_keeps_its_unit(client, properties, radius_m):
    (zone,), _ = read(client, features((POINT, properties)))
    assert zone["circle"]["radius_m"] == pytest.approx(radius_m)


def test_a_radius_in_an_unknown_unit_is_refused(client):
    content = features((POINT, {"radius": 2, "radius_unit": "leagues"}), (AREA, {}))
    assert "features[0].properties.radius:" in refusal(client, content)


@pytest.mark.parametrize("sign", [
    {"exceededTransferLimit": True}, {"properties": {"exceededTransferLimit": True}},
    {"numberMatched": 7, "numberReturned": 1}, {"totalFeatures": 2},
    {"links": [{"rel": "next", "href": "page-2"}]},
])
def test_a_download_that_is_cut_short_needs_consent(client, sign):
    page = features((AREA, {"height": 9})) | sign
    assert "cut short" in refusal(client, page)
    assert "cut short" in read(client, page, partial="true")[1]


def test_a_whole_download_passes_in_silence(client):
    counts = {"numberMatched": 1, "totalFeatures": "unknown", "exceededTransferLimit": False}
    assert read(client, features((AREA, {"height": 9})) | counts)[1] == ""


def test_openaip_lists_and_pages(client):
    records = [{"_id": "a1", "name": "Town", "type": 4, "icaoClass": 3, "geometry": AREA,
                "lowerLimit": openaip(0, 1, 0), "upperLimit": openaip(2500, 1, 1)},
               {"_id": "a2", "type": 10, "geometry": AREA, "lowerLimit": openaip(0, 1, 0)}]
    (zone,), _ = read(client, records, classes="CTR")
    assert (zone["id"], zone["category"]) == ("file:a1", "D CTR")
    assert limit(zone, "ceiling") == (762, "amsl")
    assert len(read(client, {"items": records, "totalCount": 2})[0]) == 2
    assert "cut short" in refusal(client, {"items": records, "totalCount": 3})


def test_projected_geojson(client):
    content = features((polygon(SWISS_SQUARE), {}))
    named = content | {"crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::2056"}}}
    assert is_the_square(read(client, named)[0][0])
    assert is_the_square(read(client, content, zone_crs="EPSG:2056")[0][0])
    assert "latitude" in refusal(client, content)
    proj_string = content | {"crs": {"properties": {"name": "+proj=longlat +nadgrids=a.gsb"}}}
    assert refusal(client, proj_string).startswith("crs:")


def test_geojson_on_another_datum(client):
    named = polygon(square(150, -33)) | {"crs": {"properties": {"name": "EPSG:7844"}}}
    corner = read(client, named)[0][0]["polygon"]["rings"][0]["points"][0]
    assert corner == pytest.approx({"lat": -33, "lon": 150}, abs=2e-5)


def test_esri_json_tells_holes_by_their_winding(client):
    to_web = Transformer.from_crs(4326, 3857, always_xy=True)
    rings = [[list(to_web.transform(*corner)) for corner in ring] for ring in (
        square(8, 47)[::-1], square(8.001, 47.001, 0.001), square(8.01, 47)[::-1])]
    record = {"attributes": faa((0, "FT", "SFC"), (900, "FT", "MSL")), "geometry": {"rings": rings}}
    content = {"spatialReference": {"wkid": 102100, "latestWkid": 3857}, "features": [record]}
    zones, warnings = read(client, content)
    assert [len(shape(zone).interiors) for zone in zones] == [1, 0] and is_the_square(zones[0])
    assert limit(zones[1], "ceiling") == (900 * FOOT_M, "amsl") and warnings == ""
    assert "cut short" in refusal(client, content | {"exceededTransferLimit": True})


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    """One zone in the Swiss grid, as GDAL's own program writes it."""
    folder = tmp_path_factory.mktemp("tables")
    content = features((AREA, ED_LAYER | {"name": "Zürich"}))
    (folder / "in.geojson").write_text(json.dumps(content))
    for name in "zones.shp", "zones.gpkg":
        subprocess.run(["ogr2ogr", "-t_srs", "EPSG:2056", name, "in.geojson"], cwd=folder,
                       check=True, capture_output=True)
    return {path.suffix: path.read_bytes() for path in folder.glob("zones.*")}


def zipped(parts):
    result = io.BytesIO()
    with zipfile.ZipFile(result, "w") as archive:
        for ending, content in parts.items():
            archive.writestr(f"export/Zones{ending.upper()}", content)
    return result.getvalue()


def shapefile(tables, without=None):
    return {key: value for key, value in tables.items() if key not in (".gpkg", without)}


def test_shapefiles_and_geopackages(client, tables):
    for content in zipped(shapefile(tables)), tables[".gpkg"], zipped({".gpkg": tables[".gpkg"]}):
        (zone,), _ = read(client, content)
        assert is_the_square(zone) and zone["name"] == "Zürich"
        assert limit(zone, "floor") == (500 * FOOT_M, "agl")
        assert limit(zone, "ceiling") == (4000 * FOOT_M, "amsl")


def test_incomplete_tables_are_refused(client, tables):
    no_prj = zipped(shapefile(tables, without=".prj"))
    assert refusal(client, no_prj).startswith("zone_crs:")
    assert is_the_square(read(client, no_prj, zone_crs="EPSG:2056")[0][0])
    assert ".shx" in refusal(client, zipped(shapefile(tables, without=".shx")))
    for part in ".shp", ".dbf":
        cut = shapefile(tables) | {part: tables[part][:-30]}
        assert "truncated" in refusal(client, zipped(cut))
    assert "ZIP" in refusal(client, tables[".shp"])
    assert "truncated" in refusal(client, tables[".gpkg"][:-5000])


def test_a_geopackages_views_are_not_run(client, tables, tmp_path):
    path = tmp_path / "view.gpkg"
    path.write_bytes(tables[".gpkg"])
    db = sqlite3.connect(path)
    db.executescript('CREATE VIEW seen AS SELECT * FROM "in"; '
                     "UPDATE gpkg_geometry_columns SET table_name = 'seen'")
    db.close()
    assert "view" in refusal(client, path.read_bytes())


@pytest.mark.parametrize("text", [
    'name,lat,lon,height\n"Mast, old",47.5,8.25,45.72\n',
    "Old masts\n\nName;Longitude;Latitude;Height (ft)\r\nMast, old;8,25;47,5;150\r\n;;;\r\n",
    "name\tlat\tlng\theight\tunit\nMast, old\t47.5\t8.25\t150\tfeet",
])
def test_obstacle_lists(client, text):
    (zone,), _ = read(client, text, buffer_m=35)
    assert zone["circle"] == {"lat": 47.5, "lon": 8.25, "radius_m": 35}
    assert (zone["name"], limit(zone, "ceiling")) == ("Mast, old", (45.72, "agl"))


def test_obstacle_lists_of_the_faa_and_in_a_grid(client):
    text = "OAS,LATDEC,LONDEC,AGL,AMSL\n01-0001,41.5,-72.5,00200,00500\n01-0002,41,5,-72,5,1,2\n"
    (zone,), warnings = read(client, text)
    assert (zone["id"], limit(zone, "ceiling")) == ("file:01-0001", (152.4, "amsl"))
    assert "reach 20 m" in warnings and "line 3: the row has 7 cells" in warnings
    (zone,), _ = read(client, "x,y\n{},{}".format(*SWISS_SQUARE[0]), zone_crs="EPSG:2056")
    assert zone["circle"] == pytest.approx({"lat": 47, "lon": 8, "radius_m": 20}, abs=1e-6)


def test_an_openair_comment_is_no_header(client):
    assert len(read(client, "* name, lat, lon\n" + openair())[0]) == 1


LINE = [[8, 47], [8.01, 47], [8.01, 47.01]]


@pytest.mark.parametrize("content", [
    features(({"type": "LineString", "coordinates": LINE}, {"power": "line"})),
    {"spatialReference": {"wkid": 4326}, "features": [{"geometry": {"paths": [LINE]}}]},
    kml("<LineString><coordinates>8,47 8.01,47 8.01,47.01</coordinates></LineString>"),
    "<gpx><rte>" + "".join(f'<rtept lat="{lat}" lon="{lon}"/>' for lon, lat in LINE)
    + "</rte></gpx>",
], ids=["GeoJSON", "Esri JSON", "KML", "GPX"])
def test_lines_get_a_buffer(client, content):
    assert "buffer_m" in refusal(client, content)
    (zone,), _ = read(client, content, buffer_m=25, default_height_m=60)
    axis = LineString([PLANE(*point) for point in LINE])
    assert shape(zone).contains(axis.buffer(25)) and axis.buffer(26).contains(shape(zone))
    assert limit(zone, "ceiling") == (60, "agl")


def wpl(*items):
    return "QGC WPL 110\n" + "".join(
        f"{i}\t0\t0\t{command}\t{value}\t0\t0\t0\t{lat}\t{lon}\t0\t1\n"
        for i, (command, value, (lon, lat)) in enumerate(items))


def test_ardupilot_fences(client):
    corners = square(8, 47)[:4]
    items = [(5000, 0, (8, 47)), *((5001, 4, each) for each in corners),
             *((5002, 3, each) for each in corners[:3] + corners[1:]), (5004, 40, (8, 47))]
    zones, _ = read(client, wpl(*items))
    assert [zone["keep_in"] for zone in zones] == [True, False, False, False]
    assert is_the_square(zones[0]) and zones[3]["circle"]["radius_m"] == 40
    assert "line 3: a polygon needs 3 vertices" in refusal(client, wpl(*items[:4]))
    assert "command 22" in refusal(client, wpl((22, 0, (8, 47))))

    lines = [f"{lat} {lon}\n" for lon, lat in [(8.002, 47.002)] + square(8, 47)]
    (zone,), _ = read(client, "#saved by a ground station\n" + "".join(lines))
    assert zone["keep_in"] and is_the_square(zone)
    assert "return point" in refusal(client, "".join(lines[1:]))


def test_a_gpx_route_is_a_mission(client):
    points = "".join(f'<rtept lat="{lat}" lon="{lon}"><ele>{500 + 10 * i}</ele></rtept>'
                     for i, (lon, lat) in enumerate(LINE))
    text = f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><rte>{points}</rte></gpx>'

    def stops(content, **query):
        path = client.post("/v1/missions", content.encode(), **query).expect(200)["flight"]
        return [[each[key] for key in ("lon", "lat", "alt_m", "alt_ref")]
                for each in (path["start"], *path["via"], path["goal"])]

    assert stops(text) == [[*point, 500 + 10 * i, "amsl"] for i, point in enumerate(LINE)]
    bare = text.replace("<ele>510</ele>", "")
    assert stops(bare, route_agl_m=70) == [[*point, 70, "agl"] for point in LINE]
    assert client.post("/v1/missions", bare.encode()).expect(400)["field"] == "route_agl_m"
