"""Stored zones: imports, ids, lists, and that no job misses one."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import oracle
from harness import HOME, circle, flight, job

NOON = "2030-06-01T12:00:00Z"


def stored(client, **query):
    return {zone["id"]: zone for zone in client.list("/v1/zones", "zones", **query)}


def polygon(zone_id, corners, **fields):
    points = [{"lat": lat, "lon": lon} for lat, lon in corners]
    return {"id": zone_id, "polygon": {"rings": [{"points": points}]}} | fields


def test_importing_a_source_again_replaces_its_zones(client, database):
    client.add_zones(circle("other", 0, 0, 10), name="other.json")
    client.add_zones(*(circle(name, 0, 0, 10) for name in ("same", "grown", "gone")), name="a.json")
    revisions = dict(database.query("SELECT id, revision FROM zones"))

    zones = [circle("same", 0, 0, 10), circle("grown", 0, 0, 20), circle("new", 0, 0, 10)]
    answer = client.post("/v1/zones", {"zones": zones}, name="a.json").expect(201)
    assert "removed 1 zone" in answer["warnings"][0]
    assert list(stored(client, limit=1)) == ["grown", "new", "other", "same"]
    assert stored(client, source="a.json")["grown"]["circle"]["radius_m"] == 20
    assert database.value("SELECT revision FROM zones WHERE id = 'same'") == revisions["same"]

    assert client.delete("/v1/zones", source="a.json").expect(200)["count"] == 3
    assert client.delete("/v1/zones").expect(400)["field"] == "source"
    assert list(stored(client)) == ["other"]


def test_an_id_is_never_taken_over_by_an_import(client):
    client.add_zones(circle("a", 0, 0, 10))
    client.add_zones(circle("a", 0, 0, 10))
    client.add_zones(circle("b", 0, 0, 10), name="b.json")
    before = stored(client)
    for query, taken in [({}, "a"), ({}, "b"), ({"name": "b.json"}, "a"), ({"name": "c"}, "b")]:
        zones = [circle("fresh", 0, 0, 10), circle(taken, 0, 0, 99)]
        problem = client.post("/v1/zones", {"zones": zones}, **query).expect(409)
        assert (problem["code"], problem["field"]) == ("zone_exists", "zones[1].id")
    assert stored(client) == before

    unnamed = [client.add_zones({"circle": HOME | {"radius_m": size}})[0] for size in (5, 6)]
    assert len({zone["id"] for zone in unnamed} & set(stored(client))) == 2


def test_one_zone_is_put_read_and_deleted(client):
    name = "O'Hare; \\ ü --"
    client.add_zones(circle("a", 0, 0, 10), name="a.json")
    put = client.put("/v1/zones/a", circle("", 0, 0, 50, name=name)).expect(200)
    assert (put["id"], put["name"], put["source"]) == ("a", name, "a.json")
    assert client.get("/v1/zones/a").expect(200) == put
    assert client.put("/v1/zones/a", circle("b", 0, 0, 50)).expect(400)["field"] == "id"
    client.put("/v1/zones/a", circle("a", 0, 0, -1)).expect(400)
    assert stored(client) == {"a": put}
    client.delete("/v1/zones/a").expect(200, 204)
    client.get("/v1/zones/a").expect(404)
    client.delete("/v1/zones/a").expect(404)


def test_lists_are_filtered_and_refuse_bad_parameters(client):
    client.add_zones(circle("home", 0, 0, 100),
                     polygon("dateline", [(-1, 179), (-1, -179), (1, -179), (1, 179)]))
    assert list(stored(client, bbox="9,46,10,47")) == ["home"]
    for bbox in ("179.5,0,179.6,1", "-179.6,0,-179.5,1", "170,-5,-170,5"):
        assert list(stored(client, bbox=bbox)) == ["dateline"]
    for field, value in [("bbox", "1,2,3"), ("bbox", "0,5,1,4"), ("bbox", "0,0,1,nan"),
                         ("limit", 1001), ("page_token", "zz"), ("page_token", "abc")]:
        assert client.get("/v1/zones", **{field: value}).expect(400)["field"] == field
    client.get("/v1/zones", page_token="ff").expect(400)


def test_zones_can_be_queried_as_geography(client, database):
    client.add_zones(circle("home", 0, 0, 100),
                     polygon("dateline", [(-1, 179), (-1, -179), (1, -179), (1, 179)]))
    near = "SELECT id FROM zones WHERE ST_DWithin(shape, ST_Point(%s, %s)::geography, radius_m)"
    assert database.query(near, 180, 0) == [("dateline",)]
    assert database.query(near, 0, 0) == []
    assert database.query(near, HOME["lon"], HOME["lat"] + 0.0008) == [("home",)]


FAR_REACHING = {
    "continent": (HOME, polygon("z", [(30, -40), (30, 50), (70, 50), (70, -40)])),
    "geodesic bulge": (HOME, polygon("z", [(44, -20), (44, 40), (20, 10)])),
    "round the pole": ({"lat": 85, "lon": 100}, polygon("z", [(70, 0), (70, 120), (70, -120)])),
    "wide circle": (HOME, {"id": "z", "circle": {"lat": 44, "lon": 6, "radius_m": 490_000}}),
    "inverted": (HOME, circle("z", 400_000, 0, 1000, inverted=True)),
    "distant fence": (HOME, circle("z", 400_000, 0, 1000, keep_in=True)),
    "drifting": (HOME, circle("z", -108_000, 0, 5000, active_from="2030-06-01T11:00:00Z",
                              velocity={"east_mps": 30})),
    "east of 180": ({"lat": 0, "lon": -179.5},
                    polygon("z", [(-1, 179), (-1, -179), (1, -179), (1, 179)])),
    "west of 180": ({"lat": 0, "lon": 179.99},
                    {"id": "z", "circle": {"lat": 0, "lon": -179.99, "radius_m": 3000}}),
}


@pytest.mark.parametrize("home, zone", FAR_REACHING.values(), ids=FAR_REACHING)
def test_a_zone_is_found_from_wherever_it_matters(shared_daemon, home, zone):
    client = shared_daemon.client
    client.add_zones(zone, name="case")
    answer = client.plan(job(flight(home=home, depart_at=NOON)))
    assert answer["reason"]["code"] == "start_blocked"


@pytest.mark.tsan
def test_a_job_on_another_replica_sees_every_acknowledged_change(start_daemon):
    client = start_daemon("--role", "api").client
    start_daemon("--role", "worker")
    client.add_zones(*(circle(f"still-{i}", 200 * i, 900, 50) for i in range(10)))

    def move_zone_and_plan(north_m):
        request = job(flight((0, north_m), (2000, north_m)))
        for step in range(8):
            zone = circle(f"moving-{north_m}", 600 + 100 * step, north_m + (-1)**step * 80, 120)
            client.put(f"/v1/zones/{zone['id']}", zone).expect(200)
            assert oracle.faults(request, client.plan(request), [], [zone]) == []
        client.delete(f"/v1/zones/{zone['id']}").expect(200, 204)
        assert client.plan(request)["plans"][0]["length_m"] == pytest.approx(2000, abs=1)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(move_zone_and_plan, (0, -1000, -2000)))


def test_a_large_import_is_all_or_nothing(client):
    zones = [{"id": f"z{i:04}", "circle": {"lat": i / 100, "lon": 0, "radius_m": 5}}
             for i in range(2100)]
    client.add_zones(circle("z2099", 0, 0, 10))
    problem = client.post("/v1/zones", {"zones": zones}).expect(409)
    assert problem["field"] == "zones[2099].id"
    assert list(stored(client)) == ["z2099"]
