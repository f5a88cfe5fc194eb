"""One bad record never costs the file, and what is mended errs on the safe side."""

import pytest
from shapely.geometry import LineString, Point, Polygon

from harness import flight, job
from zone_files import (CENTRE, FOOT_M, GEOD, MILE_M, PLANE, ed269, features, kml, kml_polygon,
                        limit, openair, polygon, read, refusal, shape, square)

SOUND = polygon(square(8.5, 47)), {"height": 20}
BOW_TIE = [[8, 47], [8.01, 47.01], [8.01, 47], [8, 47.01], [8, 47]]


@pytest.fixture
def client(shared_daemon):
    return shared_daemon.client


def on_plane(points):
    return [PLANE(*point[:2]) for point in points]


def holds(zone, points):
    if "polygon" in zone:
        return shape(zone).buffer(0.01).contains(LineString(on_plane(points)))
    circle = zone["circle"]
    return all(GEOD.inv(circle["lon"], circle["lat"], *point)[2] <= circle["radius_m"]
               for point in points)


def is_blocked(client, lat, lon):
    answer = client.plan(job(flight(goal=(100, 0), home={"lat": lat, "lon": lon})))
    return answer.get("reason", {}).get("code") == "start_blocked"


def test_every_bad_feature_is_mended_and_listed_at_once(client):
    typo = square(8, 47)
    typo[2] = [8.004, 470.04]
    bad = [polygon(BOW_TIE), polygon(square(8, 47)[:2]), polygon(typo),
           {"type": "Polygon", "coordinates": [[square(8, 47)]]},
           {"type": "MultiPolygon", "coordinates": [square(8, 47)]}, polygon(), None]
    zones, warnings = read(client, features(*((each, {"height": 20}) for each in bad), SOUND))
    outlines = [BOW_TIE, square(8, 47)[:2], *[square(8, 47)] * 3, square(8.5, 47)]
    assert len(zones) == len(outlines) and all(map(holds, zones, outlines))
    assert all(limit(zone, "ceiling") == (20, "agl") for zone in zones)
    assert [f"features[{i}]:" in warnings for i in range(8)] == [True] * 7 + [False]


def test_a_hole_outside_its_outline_is_a_zone_and_a_sound_hole_stays(client):
    rings = square(8, 47), square(8.01, 47), square(8.001, 47.001, 0.001)
    (first, second), warnings = read(client, polygon(*rings))
    assert len(shape(first).interiors) == 1 and holds(second, rings[1])
    assert "ring 1 is no hole" in warnings


def test_a_file_that_mostly_cannot_be_placed_is_refused(client):
    swapped = [(polygon(square(40, 100 + i)), {}) for i in range(2)]
    assert "most of the file" in refusal(client, features(*swapped, SOUND))
    zones, warnings = read(client, features(swapped[0], SOUND))
    assert len(zones) == 1 and "features[0]" in warnings and "missing from the airspace" in warnings


def test_the_world_outside_a_crossing_border_grows(client):
    world = [[-180, -90], [180, -90], [180, 90], [-180, 90], [-180, -90]]
    border = [[7, 46], [9, 46], [9, 48], [6.9, 48], [6.9, 48.1], [7, 48.1], [7, 46]]
    read(client, polygon(world, border))
    assert [is_blocked(client, *place) for place in ((47, 8), (47, 10), (48.05, 6.95))] == [
        False, True, True]


def test_talwegs_own_json_stays_strict(client):
    points = [{"lon": lon, "lat": lat} for lon, lat in BOW_TIE]
    own = {"zones": [{"id": "a", "polygon": {"rings": [{"points": points}]}}]}
    assert "crosses itself" in refusal(client, own)


@pytest.mark.parametrize("content, floor, ceiling", [
    (openair(ceiling="3,500ft"), (0, "agl"), False),
    (openair(floor="2000ft AAL"), False, (1524, "amsl")),
    (openair(floor="6000ft"), False, False),
    ([ed269(volume={"upperVerticalReference": None})], (0, "agl"), False),
    ([ed269(volume={"uomDimensions": "STOREYS", "lowerLimit": 3})], False, False),
    ([ed269(volume={"lowerLimit": "low"})], False, (120, "agl")),
    (features((polygon(square(8, 47)), {"height": 3, "height_unit": "chains"})), False, False),
])
def test_a_limit_that_cannot_be_read_is_dropped_with_a_warning(client, content, floor, ceiling):
    (zone,), warnings = read(client, content)
    assert (limit(zone, "floor"), limit(zone, "ceiling")) == (floor, ceiling)
    assert "the zone has no" in warnings


@pytest.mark.parametrize("content", [
    [ed269(applicability=[{"startDateTime": "2031-03-01T00:00:00:00Z"}])],
    [ed269(applicability=[{"startDateTime": "2031-03-02T00:00Z",
                           "endDateTime": "2031-03-01T00:00Z"}])],
    [ed269(applicability=[{"schedule": [{"day": ["MONTAG"]}]}])],
    openair("AA 2031-13-01T00:00Z/NONE", CENTRE, "DC 1"),
    kml("<TimeSpan><begin>2031-03-01T00:00:00Z</begin><end>2031-03-01T00:00:00Z</end></TimeSpan>"
        + kml_polygon(square(8, 47))),
    features((polygon(square(8, 47)), {"active_until": "spring"})),
])
def test_a_time_that_cannot_hold_leaves_the_zone_always_active(client, content):
    (zone,), warnings = read(client, content)
    assert not (zone.get("active_from") or zone.get("active_until") or zone.get("schedule"))
    assert "always active" in warnings


def test_openair_records_of_colours_and_early_centres(client):
    text = f"{CENTRE}\n" + openair("DC 2") + "AC W\nSP 0,1,0,0,255\nSB 9,9,9\n" + openair()
    zones, warnings = read(client, text)
    assert [zone["circle"] for zone in zones] == [
        {"lat": 47, "lon": 8, "radius_m": miles * MILE_M} for miles in (2, 1)]
    assert "line 7: a record with no points" in warnings


def test_openair_mistyped_lines(client):
    corners = ["DP 47:00N 8:00E", "DP 47:02N 8:00E", "PD 47:02N 8:02E", "DP 47:00N 8:02E"]
    no_class = openair(CENTRE, "DC 3", name="Next", ceiling="900m")[len("AC R\n"):]
    zones, warnings = read(client, openair(*corners) + openair(CENTRE, "DC 1,5") + no_class)
    assert holds(zones[0], square(8, 47, 2 / 60)) and "line 7" in warnings
    assert zones[1]["circle"]["radius_m"] >= 1.5 * MILE_M and "line 14" in warnings
    assert (zones[2]["name"], limit(zones[2], "ceiling")) == ("Next", (900, "amsl"))
    assert limit(zones[1], "ceiling") == (1524, "amsl")


def test_a_region_too_large_for_one_zone_is_cut_into_pieces(client):
    region = openair("DP 55:00N 70:00W", "DP 55:00N 30:00E", "DP 10:00S 30:00E", "DP 10:00S 70:00W")
    zones, warnings = read(client, region)
    assert len(zones) > 1 and "cut into" in warnings
    for place in (20, -20), (-9, 29.9), (54, -69.9), (0, 0), (40, -50), (60, -20):
        assert is_blocked(client, *place), place
    for place in (20, 30.1), (20, -70.1), (-20, -20):
        assert not is_blocked(client, *place), place


def face(points, mode="relativeToGround"):
    text = " ".join(",".join(map(str, point)) for point in points)
    return (f"<Polygon><altitudeMode>{mode}</altitudeMode><outerBoundaryIs><LinearRing>"
            f"<coordinates>{text}</coordinates></LinearRing></outerBoundaryIs></Polygon>")


def level(outline, alt_m):
    return face([(*point, alt_m) for point in outline])


def walls(outline, low_m, high_m):
    return "".join(face([(*a, low_m), (*b, low_m), (*b, high_m), (*a, high_m), (*a, low_m)])
                   for a, b in zip(outline, outline[1:]))


BASE = square(8, 47)
PYRAMID = "".join(face([(*a, 0), (*b, 0), (8.002, 47.002, 250), (*a, 0)])
                  for a, b in zip(BASE, BASE[1:]))


@pytest.mark.parametrize("faces, floor", [
    (level(BASE, 250) + level(BASE, 0), False),
    (walls(BASE, 0, 250) + level(BASE, 0) + level(BASE[::-1], 250), False),
    (walls(BASE, 90, 250) + level(BASE, 90) + level(BASE, 250), (90, "agl")),
    (walls(BASE, 90, 250), False),
    (PYRAMID + level(BASE, 0), False),
], ids=["top and bottom", "box", "floating box", "walls alone", "pyramid"])
def test_the_faces_of_a_kml_solid_are_one_volume(client, faces, floor):
    (zone,), _ = read(client, kml(f"<MultiGeometry>{faces}</MultiGeometry>"))
    assert (limit(zone, "floor"), limit(zone, "ceiling")) == (floor, (250, "agl"))
    true = Polygon(on_plane(BASE))
    assert shape(zone).buffer(0.01).contains(true) and true.buffer(2.5).contains(shape(zone))


def test_solids_and_roofs_of_one_placemark_keep_their_own_heights(client):
    far, beside = square(8.1, 47), [[8, 47], [8, 47.004], [7.99, 47], [8, 47]]
    faces = level(BASE, 30) + level(beside, 10) + level(far, 0) + level(far, 70)
    zones, _ = read(client, kml(f"<MultiGeometry>{faces}</MultiGeometry>"))
    assert [zone["ceiling"]["alt_m"] for zone in zones] == [30, 10, 70]


def test_a_solids_stated_datum_outranks_its_drawing(client):
    text = "<description>Upper limit: FL70&lt;br/&gt;Lower limit: 3000 FT MSL</description>"
    faces = level(BASE, 3000 * FOOT_M) + level(BASE, 7000 * FOOT_M)
    (zone,), _ = read(client, kml(f"{text}<MultiGeometry>{faces}</MultiGeometry>"))
    assert limit(zone, "floor") == (3000 * FOOT_M, "amsl")
    assert limit(zone, "ceiling") == (7000 * FOOT_M + 300, "amsl")


def test_a_lone_wall_is_a_thin_zone(client):
    ends = [8.0021675, 47.0068017], [8.0054157, 46.9999694]
    (zone,), _ = read(client, kml(walls(ends, 0, 450)))
    assert holds(zone, ends) and limit(zone, "ceiling") == (450, "agl")
    assert LineString(on_plane(ends)).buffer(2.5).contains(shape(zone))
    assert shape(zone).contains(Point(PLANE(*ends[0])).buffer(1.99))
