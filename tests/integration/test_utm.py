"""ASTM F3548 volumes, out and in."""

from datetime import datetime

import numpy as np
import pytest
from pyproj import Proj, Transformer
from shapely.geometry import Point, Polygon

from harness import HOME, MULTIROTOR, circle, flight, job
from oracle import airspace_faults

NOON = "2030-06-01T12:00:00Z"
TO_ELLIPSOID = Transformer.from_crs("EPSG:4326+5773", 4979, always_xy=True, allow_ballpark=False)


@pytest.fixture
def client(shared_daemon):
    return shared_daemon.client


def unix_s(text):
    return datetime.fromisoformat(text).timestamp()


def intent(client, done, **buffers):
    return client.get(f"/v1/jobs/{done['id']}/export", format="f3548", **buffers).expect(200)


def volume(**changes):
    space = {"outline_circle": {"center": {"lat": 10, "lng": 20},
                                "radius": {"value": 300, "units": "M"}},
             "altitude_lower": {"value": 20, "reference": "W84", "units": "M"}}
    return {"volume": space | changes, "time_start": {"value": NOON, "format": "RFC3339"}}


@pytest.mark.parametrize("home, ends, side_m, up_m, wait_s", [
    (HOME, {}, 0, 0, 0),
    (HOME, {"vehicle": MULTIROTOR, "take_off": True, "land": True}, 25, 10, 60),
    ({"lat": 65, "lon": 179.99}, {}, 100, 5, 1),
])
def test_volumes_hold_the_whole_path_with_their_buffers(client, home, ends, side_m, up_m, wait_s):
    done = client.plan(job(flight(home=home, **ends), zones=[circle("z", 1000, 0, 400, home)]))
    plan, plane = done["plans"][0], Proj(proj="aeqd", lat_0=home["lat"], lon_0=home["lon"])
    t, lon, lat, alt = np.transpose([[point[key] for key in ("t_s", "lon", "lat", "alt_m")]
                                     for point in plan["points"]])
    corners = *plane(lon, lat), TO_ELLIPSOID.transform(lon, lat, alt)[2]
    times = np.union1d(t, np.arange(0, t[-1], 0.25))
    x, y, z = (np.interp(times, t, each) for each in corners)
    times += unix_s(plan["depart_at"])

    held = np.zeros(len(times), bool)
    for each in intent(client, done, horizontal_buffer_m=side_m, vertical_buffer_m=up_m,
                       time_buffer_s=wait_s)["volumes"]:
        vertices = each["volume"]["outline_polygon"]["vertices"]
        low, high = each["volume"]["altitude_lower"], each["volume"]["altitude_upper"]
        assert vertices[0] != vertices[-1] and (low["reference"], high["units"]) == ("W84", "M")
        inner = Polygon([plane(at["lng"], at["lat"]) for at in vertices]).buffer(-side_m)
        assert inner.area < 400 * 100
        fits = ((z - up_m >= low["value"]) & (z + up_m <= high["value"])
                & (times - wait_s >= unix_s(each["time_start"]["value"]))
                & (times + wait_s <= unix_s(each["time_end"]["value"])))
        held[fits] |= [inner.contains(Point(*place)) for place in zip(x[fits], y[fits])]
    assert held.all()


def test_a_very_long_flight_keeps_to_ten_thousand_vertices(client):
    slow = MULTIROTOR | {"speed_mps": 1}
    volumes = intent(client, client.plan(job(flight(goal=(40000, 0), vehicle=slow))))["volumes"]
    assert sum(len(each["volume"]["outline_polygon"]["vertices"]) for each in volumes) == 10000


def test_another_operators_intent_is_avoided(client):
    home, band = {"lat": 30, "lon": 40}, {"min_agl_m": 70, "max_agl_m": 90}
    theirs = client.plan(job(flight((1000, -1000), (1000, 1000), home=home, depart_at=NOON)))
    body = {"operational_intent": {"reference": {"id": "abc"}, "details": intent(client, theirs)}}
    ours = job(flight(home=home, depart_at=NOON), clearance=band)
    direct = client.plan(ours)["plans"][0]

    zones = client.post("/v1/zones", body, name="intent").expect(201)["zones"]
    assert zones[0]["id"] == "intent:abc"
    assert airspace_faults(direct, 0, zones, band) != []
    assert airspace_faults(client.plan(ours)["plans"][0], 0, zones, band) == []


@pytest.mark.parametrize("kind", ["operational_intent", "constraint"])
def test_a_notice_of_deletion_removes_that_entity_alone(start_daemon, kind):
    client = start_daemon().client
    gone, kept = (f"2f8343be-6482-4d1b-a474-16847e01af1{digit}" for digit in "01")

    def entity(entity_id):
        return {"reference": {"id": entity_id}, "details": {"volumes": [volume(), volume()]}}

    def notify(entity_id, name="", **members):
        body = {f"{kind}_id": entity_id, "subscriptions": []} | members
        return client.post("/v1/zones", body, name=name)

    notify(gone, **{kind: entity(gone)}).expect(201)
    client.post("/v1/zones", [entity(gone), entity(kept), entity("7")], name="feed").expect(201)
    notify(gone, **{kind + "s": {}}).expect(400)
    assert "removed 4 zones" in notify(gone, "feed").expect(201)["warnings"][0]
    assert "removed 0 zones" in notify("7", "another").expect(201)["warnings"][0]
    assert "removed 2 zones" in notify("7", "feed", **{kind: None}).expect(201)["warnings"][0]
    assert [zone["id"] for zone in client.list("/v1/zones", "zones")] == \
        [f"feed:{kept}", f"feed:{kept}~2"]


def test_a_constraint_may_be_a_circle_with_open_ends(client):
    body = {"constraint": {"details": {"volumes": [volume()]}}}
    zone, = client.post("/v1/zones", body, name="constraint").expect(201)["zones"]
    assert zone["circle"] == {"lat": 10, "lon": 20, "radius_m": 300}
    assert zone["floor"] == {"alt_m": 20, "alt_ref": "ellipsoid"} and zone["active_from"] == NOON
    assert "ceiling" not in zone and "active_until" not in zone


@pytest.mark.parametrize("bad, field, cause", [
    (volume(outline_polygon={"vertices": []}), "volume", "both"),
    (volume(outline_circle=None), "volume", "neither"),
    (volume(outline_circle=None, outline_polygon={"vertices": [{"lat": 1, "lng": 2}] * 2}),
     "volume.outline_polygon.vertices", "3 to 10000"),
    (volume(altitude_upper={"value": 90, "reference": "SFC", "units": "M"}),
     "volume.altitude_upper.reference", "W84"),
    (volume(altitude_upper={"value": 90, "reference": "W84", "units": "FT"}),
     "volume.altitude_upper.units", '"M"'),
    (volume(altitude_upper={"value": 9, "reference": "W84", "units": "M"}),
     "volume.outline_circle", "below the floor"),
    (volume() | {"time_end": {"value": "soon", "format": "RFC3339"}}, "time_end.value", "soon"),
])
def test_bad_volumes_are_refused_with_the_cause(client, bad, field, cause):
    problem = client.post("/v1/zones", {"extents": [volume(), bad]}).expect(400)
    assert problem["field"] == f"extents[1].{field}" and cause in problem["detail"]
