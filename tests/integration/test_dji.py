"""DJI WPML and Litchi missions, out and in."""

import csv
import io
import zipfile
from xml.etree import ElementTree

import pytest
from pyproj import Transformer

from harness import HOME, MULTIROTOR, circle, flight, job, stop
from harness.command import run_plan
from oracle import airspace_faults, distance_m

GROUND_M = 500
GEOID_M = 48.39  # at 47 N, 8 E, by the published EGM96 grid
ZONES = [circle("mast", 1500, 0, 200)]


@pytest.fixture
def client(shared_daemon):
    return shared_daemon.client


def sortie(dwell_s=45, goal=(5000, 0), **fields):
    return job(flight(goal=goal, vehicle=MULTIROTOR, via=[stop(300, 0, 110, dwell_s=dwell_s)],
                      **fields),
               zones=ZONES, flat_terrain_m=GROUND_M)


def exported(request, kind, *flags):
    done = run_plan(request, "--format", kind, *flags)
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_clear(waypoints):
    points = [{"t_s": 10 * i, "lat": lat, "lon": lon, "alt_m": alt_m}
              for i, (lat, lon, alt_m) in enumerate(waypoints)]
    plan = {"vehicle_id": "dji", "depart_at": "2030-01-01T00:00:00Z", "points": points}
    assert airspace_faults(plan, GROUND_M, ZONES) == []
    assert [points[0]["alt_m"], max(each["alt_m"] for each in points)] == pytest.approx([580, 610],
                                                                                        abs=0.02)


def stops(mission):
    every = [mission["flight"]["start"], *mission["flight"]["via"], mission["flight"]["goal"]]
    return [(each["lat"], each["lon"], each["alt_m"]) for each in every]


@pytest.mark.parametrize("ends", [{}, {"take_off": True, "land": True}])
def test_wpml_states_its_heights_in_the_mode_that_it_names(client, ends):
    body = exported(sortie(**ends), "wpml", "--dji-model", "m30t")
    assert body == exported(sortie(**ends), "wpml", "--dji-model", "m30t")
    archive = zipfile.ZipFile(io.BytesIO(body))
    assert archive.namelist() == ["wpmz/template.kml", "wpmz/waylines.wpml"]
    root = ElementTree.fromstring(archive.read("wpmz/waylines.wpml"))
    assert [root.findtext(f".//{{*}}{name}") for name in
            ("executeHeightMode", "finishAction", "droneEnumValue", "droneSubEnumValue",
             "hoverTime")] == [
        *(["relativeToStartPoint", "autoLand"] if ends else ["WGS84", "noAction"]), "67", "1", "45"]
    to_geoid, waypoints = Transformer.from_crs(4979, 9707, allow_ballpark=False), []
    for mark in root.iterfind(".//{*}Placemark"):
        lon, lat = map(float, mark.findtext(".//{*}coordinates").split(","))
        height_m = float(mark.findtext("{*}executeHeight"))
        waypoints.append((lat, lon, GROUND_M + height_m)
                         if ends else to_geoid.transform(lat, lon, height_m))
    assert_clear(waypoints)

    # Both members read back as the same mission.
    template = kmz(template=archive.read("wpmz/template.kml"))
    for file in body, template:
        mission = client.post("/v1/missions", file).expect(200)
        assert stops(mission) == [pytest.approx(each, abs=0.01) for each in waypoints]
        assert mission["flight"]["land"] == bool(ends)
        assert sum(each["dwell_s"] for each in mission["flight"]["via"]) == 45


def test_litchi_keeps_to_its_limits(client):
    body = exported(sortie(take_off=True), "litchi")
    rows = list(csv.DictReader(io.StringIO(body.decode())))
    waypoints = [(float(row["latitude"]), float(row["longitude"]), GROUND_M
                  + float(row["altitude(m)"]))
                 for row in rows]
    assert_clear(waypoints)
    places = [{"lat": lat, "lon": lon} for lat, lon, _ in waypoints]
    assert len(rows[0]) == 46 and max(map(distance_m, places, places[1:])) < 2000
    assert [row[f"actionparam{i}"] for row in rows for i in range(1, 16)
            if row[f"actiontype{i}"] == "0"] == ["32000", "13000"]
    mission = client.post("/v1/missions", body, home_alt_m=GROUND_M).expect(200)
    assert stops(mission) == [pytest.approx(each, abs=0.01) for each in waypoints]


@pytest.mark.parametrize("request_, kind, cause", [
    (sortie(dwell_s=500), "litchi", "stays at most 480 s"),
    (sortie(goal=stop(5000, 0, 600)), "litchi", "Litchi takes -200 to 500 m"),
    (job(), "wpml", "for a multirotor")])
def test_what_dji_cannot_fly_is_refused(request_, kind, cause):
    done = run_plan(request_, "--format", kind)
    assert done.returncode and not done.stdout and cause in done.stderr.decode()


def kmz(template=None, waylines=None):
    body = io.BytesIO()
    with zipfile.ZipFile(body, "w") as archive:
        for name, text in ("wpmz/template.kml", template), ("wpmz/waylines.wpml", waylines):
            if text:
                # With no time of writing, each process of a parallel run gives a test one name.
                archive.writestr(zipfile.ZipInfo(name), text)
    return body.getvalue()


def wpml(mode="WGS84", config="", height="<executeHeight>600</executeHeight>"):
    marks = "".join(f"\n<Placemark><Point><coordinates>8,{lat}</coordinates></Point>"
                    f"{height}</Placemark>"
                    for lat in (47, 47.001))
    return (f"<kml><Document><missionConfig>{config}</missionConfig><Folder>"
            f"<executeHeightMode>{mode}</executeHeightMode>{marks}</Folder></Document></kml>")


def test_heights_are_read_by_their_own_references(client):
    def read(body):
        return stops(client.post("/v1/missions", body).expect(200))
    assert read(kmz(waylines=wpml()))[0] == (47, 8, pytest.approx(600 - GEOID_M, abs=0.01))
    home = wpml(config=f"<takeOffRefPoint>47,8,{400 + GEOID_M}</takeOffRefPoint>")
    returns = "<finishAction>goHome</finishAction><globalRTHHeight>90</globalRTHHeight>"
    relative = wpml("relativeToStartPoint", returns, "<executeHeight>50</executeHeight>")
    assert read(kmz(home, relative)) == [pytest.approx(each, abs=0.01) for each in [
        (47, 8, 450), (47.001, 8, 450), (47.001, 8, 490), (47, 8, 490)]]
    feet = b"latitude;longitude;altitude(ft);altitudemode\n47,5;8;100;1\n47,6;8;200;1\n"
    assert read(feet) == [(47.5, 8, 30.48), (47.6, 8, 60.96)]


@pytest.mark.parametrize("body, cause", [
    (kmz(waylines=wpml("barometric")), 'waylines.wpml: line 2: the height mode "barometric"'),
    (kmz(waylines=wpml(height="")), "has no executeHeight"),
    (kmz(waylines=wpml("relativeToStartPoint")), "no home altitude"),
    (kmz(waylines=wpml(config="<finishAction>dance</finishAction>")), "dance"),
    (kmz(template="<kml><Document/></kml>"), "not a DJI mission"),
    (f"latitude,longitude,altitude(m)\n{HOME['lat']},x,30\n".encode(), 'line 2: longitude is "x"'),
    (b"latitude,longitude,altitude\n47,8,30\n", "altitude(m) or altitude(ft)")])
def test_bad_missions_are_refused_with_the_cause(client, body, cause):
    assert cause in client.post("/v1/missions", body).expect(400)["detail"]
