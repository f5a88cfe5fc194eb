"""Flown tracks against their plans. Each track is the plan with errors that the test put in."""

import json
import struct
import subprocess
from datetime import datetime, timezone

import numpy as np
import pytest

from harness import BINARY, MULTIROTOR, circle, flight, job, stop
from harness.command import run_plan
from oracle import Track, offset

DEPART_AT = "2030-06-01T12:00:00Z"
ERROR = {"horizontal_m": 10, "vertical_m": 5, "time_s": 5}
REQUEST = job(flight(vehicle=MULTIROTOR | {"error": ERROR}, via=[stop(400, 0, dwell_s=30)],
                     take_off=True, land=True, depart_at=DEPART_AT),
              zones=[circle("mast", 1000, 150, 100)], clearance={"min_agl_m": 50})


@pytest.fixture(scope="module")
def done(shared_daemon):
    return shared_daemon.client.plan(REQUEST)


@pytest.fixture
def compare(shared_daemon, done):
    return lambda body, **query: shared_daemon.client.post(f"/v1/jobs/{done['id']}/compare", body,
                                                           **query)


def flown(done, north_m=0, up_m=0, late_s=0):
    """Rows of Unix time, latitude, longitude and height. The errors peak halfway along."""
    plan = Track(done["plans"][0])
    t = np.append(np.arange(0, plan.t[-1] - 0.1, 0.5), plan.t[-1])
    lat, lon, alt = plan.at(t)
    middle = offset(done["plans"][0]["points"][0], 1000, 0)["lon"]
    share = np.exp(-((lon - middle) / 0.003) ** 2)
    moved = offset({"lat": lat, "lon": lon}, 0 * share, north_m * share)
    return np.column_stack([plan.depart_s + t + late_s * share, moved["lat"], moved["lon"],
                            alt + up_m * share])


def iso(unix_s):
    return datetime.fromtimestamp(unix_s, timezone.utc).isoformat()


def as_csv(rows, header="time,lat,lon,alt_amsl"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]).encode()


def as_gpx(rows):
    points = "".join(f'<trkpt lat="{lat}" lon="{lon}"><ele>{alt}</ele><time>{iso(t)}</time></trkpt>'
                     for t, lat, lon, alt in rows)
    return f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>".encode()


def as_tlog(rows, system=1):
    """GLOBAL_POSITION_INT in MAVLink 1 frames, with X.25 checksums."""
    log = b""
    for t, lat, lon, alt in rows:
        body = bytes([28, 0, system, 1, 33]) + struct.pack(
            "<Iiii12x", 0, round(lat * 1e7), round(lon * 1e7), round(alt * 1e3))
        crc = 0xFFFF
        for byte in [*body, 104]:
            crc ^= byte
            for _ in range(8):
                crc = crc >> 1 ^ 0x8408 * (crc & 1)
        log += struct.pack(">Q", round(t * 1e6)) + b"\xfe" + body + struct.pack("<H", crc)
    return log


@pytest.mark.parametrize("write", [as_csv, as_gpx, as_tlog])
def test_the_errors_are_those_that_were_put_in(done, compare, write):
    result = compare(write(flown(done, north_m=-7, up_m=3, late_s=4))).expect(200)
    assert result["deviations"] == pytest.approx(
        {"horizontal_m": 7, "above_m": 3, "below_m": 0, "late_s": 4, "early_s": 0}, abs=0.2)
    assert result["suggested_error"] == {"horizontal_m": 9, "vertical_m": 4, "time_s": 5}
    assert (result["in_tube"], result["breaches"], result["time_aligned"]) == (True, [], False)
    assert result["completed"] == pytest.approx(1, abs=0.01)


def test_broken_rules_are_listed(done, compare):
    result = compare(as_csv(flown(done, north_m=35, up_m=-40))).expect(200)
    worst = {each["kind"]: each["clearance_m"] for each in result["breaches"]}
    assert worst == pytest.approx({"zone": 15, "too_low": 40}, abs=0.3) and not result["in_tube"]


def test_a_clock_of_its_own_a_wait_on_the_pad_and_a_short_log(done, compare):
    rows = flown(done)
    waiting = [[rows[0, 0] - before_s, *rows[0, 1:]] for before_s in range(60, 0, -1)]
    rows = np.vstack([waiting, rows[:len(rows) * 2 // 3]]) - [rows[0, 0] - 500, 0, 0, 0]
    result = compare(as_csv(rows)).expect(200)
    assert result["time_aligned"] and max(result["deviations"].values()) < 0.3
    assert 0.5 < result["completed"] < 0.8 and "gets through only" in result["warnings"][0]


def test_what_is_unclear_is_asked_for(done, compare):
    rows = flown(done)
    feet = as_csv(rows / [1, 1, 1, 0.3048], "t,latitude,longitude,altitude (ft)")
    assert compare(feet).expect(400)["field"] == "alt_ref"
    assert compare(feet, alt_ref="agl").expect(200)["deviations"]["above_m"] < 0.01
    two = as_tlog(flown(done, up_m=3), 1) + as_tlog(rows, 2)
    assert compare(two).expect(400)["field"] == "system_id"
    assert compare(two, system_id=2).expect(200)["deviations"]["above_m"] < 0.1


@pytest.mark.parametrize("body, cause", [
    (b"hello", "not GPX"),
    (b"lat,lon,alt_amsl\n46.8,9.8,1\n", "no column for the time"),
    (b"t,lat,lon,alt_amsl\n0,46.8,9.8,1\n", "two positions"),
    (b"t,lat,lon,alt_amsl\n50,46.8,9.8,1\n0,46.8,9.8,1\n", "line 3: the time goes back"),
    (b"t,lat,lon,alt_amsl\n01/02/2030,46.8,9.8,1\n", "line 2: the time"),
    (b"t,lat,lon,alt_amsl\n0,46.9,9.8,1\n1,46.9,9.8,2\n", "never comes within"),
    (b"t,lat,lon,alt_amsl\n0,9.8,46.8,1\n1,9.8,46.8,2\n", "far from the plan"),
    (b'<gpx><trk><trkpt lat="1" lon="1"/></trk></gpx>', "needs a number as its ele")])
def test_bad_tracks_are_refused_with_the_cause(compare, body, cause):
    assert cause in compare(body).expect(400)["detail"]


def test_both_commands_agree_and_fail_on_a_breach(shared_daemon, done, tmp_path):
    (path := tmp_path / "flown.csv").write_bytes(as_csv(flown(done, north_m=35)))
    alone = run_plan(REQUEST, "--flown", path)
    served = subprocess.run([BINARY, "compare", done["id"], path, "--server", shared_daemon.url],
                            capture_output=True, check=False)
    assert alone.returncode == served.returncode == 1
    assert json.loads(alone.stdout) == json.loads(served.stdout)
