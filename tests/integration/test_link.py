"""`talweg link` against an autopilot that is built on another MAVLink library."""

import os
import subprocess
import time
import tty

import pytest

from harness import BINARY, circle, eventually, flight, job, stop
from harness.link import Link, Peer, free_udp_port
from harness.waiting import TIMEOUT_S

COPTER = {"type": "multirotor", "speed_mps": 10, "max_speed_mps": 14, "max_climb_mps": 10,
          "max_descent_mps": 10, "max_accel_mps2": 5,
          "error": {"horizontal_m": 10, "vertical_m": 5, "time_s": 60}}
LOITER_FOREVER, SPEED, SET_CURRENT, SET_INTERVAL = 17, 178, 224, 511
LOSS = 0.1
CHANNEL = "udpin:127.0.0.1:0"


@pytest.fixture
def client(shared_daemon):
    return shared_daemon.client


class Sortie:
    """A committed flight, far from those of the other tests. It goes round a mast."""

    count = 0

    def __init__(self, client, length_m=3000, vehicle=COPTER, **fields):
        Sortie.count += 1
        self.client, self.name = client, f"uav-{Sortie.count}"
        self.place = {"lat": 40 + Sortie.count / 2, "lon": 9.0}
        self.home = self.place | {"alt_m": 100}
        ends = [stop(east_m, 0, 16, home=self.place) for east_m in (0, length_m)]
        masts = [circle("mast", length_m * 0.8, 20, length_m / 15, self.place)] * (length_m > 100)
        done = client.plan(job(flight(*ends, vehicle, self.name, take_off=True, land=True,
                                      **fields),
                               clearance={"min_agl_m": 10}, zones=masts, flat_terrain_m=100,
                               commit=True))
        self.id = done["plans"][0]["flight_id"]

    def flight(self):
        return self.client.get(f"/v1/flights/{self.id}").expect(200)

    def export(self, autopilot="ardupilot", part="items"):
        """The newest revision, as the peer lists items."""
        mission = self.client.get(f"/v1/flights/{self.id}/export", format="mission", force="true",
                                  autopilot=autopilot).expect(200)
        return [[item["command"], pytest.approx(item["lat"] * 1e7, abs=1),
                 pytest.approx(item["lon"] * 1e7, abs=1), pytest.approx(item["alt_m"], abs=0.06)]
                for item in mission[part]]

    def reports(self, **wanted):
        eventually(lambda: wanted.items() <= self.flight().get("telemetry", {}).items())

    def close_ahead(self, east_m):
        """Closes the airspace on the way, and gives the revision that avoids it."""
        before = self.flight()["revision"]
        self.client.add_zones(circle(f"{self.name}-{east_m}", east_m, 0, 150, self.place))
        return eventually(lambda: (now := self.flight()["revision"]) > before and now)


def over_udp(client, peer, sortie, *flags):
    return Link(client.url, f"udpout:127.0.0.1:{peer.port}", sortie.id, *flags)


def assert_never_armed_or_moded(peer):
    sent = {line["command"] for line in peer.lines if line.get("received") == "COMMAND_LONG"}
    assert sent <= {SPEED, SET_CURRENT, SET_INTERVAL}
    assert all(name.startswith("MISSION_") or name == "COMMAND_LONG"
               for name in peer.reported("received"))


@pytest.mark.parametrize("channel", ["udp", "tcp", "serial"])
def test_a_flight_is_put_on_board_whole_over_a_bad_radio(client, channel):
    sortie = Sortie(client)
    master, slave = os.openpty()
    tty.setraw(slave)
    with Peer(sortie.home, channel=channel, descriptor=master, loss=LOSS) as peer:
        name = {"udp": f"udpout:127.0.0.1:{peer.port}", "tcp": f"tcp:127.0.0.1:{peer.port}",
                "serial": f"serial:{os.ttyname(slave)}:115200"}[channel]
        with Link(client.url, name, sortie.id, "--fence") as link:
            link.awaits("fence_on_board")
            state = peer.tell()
            assert state["mission"] == sortie.export()
            assert state["fence"] == sortie.export(part="fence") != []
            assert all(mission == state["mission"] for mission in peer.reported("would_launch"))
            sortie.reports(status="on_ground", revision=1)
    assert not state["armed"]
    assert_never_armed_or_moded(peer)
    os.close(master)
    os.close(slave)


@pytest.mark.parametrize("settings", [{}, {"px4": True}])
def test_a_replan_is_flown_and_no_stale_item_is(client, settings):
    sortie, autopilot = Sortie(client), "px4" if settings else "ardupilot"
    with Peer(sortie.home, loss=LOSS, **settings) as peer, over_udp(client, peer, sortie) as link:
        link.awaits("on_board", revision=1)
        revisions = [sortie.export(autopilot)]
        peer.tell(launch=True)
        sortie.reports(status="airborne", revision=1)
        eventually(lambda: len(peer.reported("heading_for")) > 1)
        revision = sortie.close_ahead(1000)
        revisions.append(sortie.export(autopilot))
        link.awaits("on_board", revision=revision)
        sortie.reports(revision=revision)
        targets = peer.reported("heading_for")
        flown = [next(i for i, items in enumerate(revisions) if target in items)
                 for target in targets]
        assert flown == sorted(flown) and targets[-1] in revisions[1], targets

        # The aircraft is wound back to an item of the first revision.
        if not settings:
            peer.tell(go_to=5)
            eventually(lambda: peer.reported("heading_for")[-1] in revisions[1])
    assert_never_armed_or_moded(peer)


def test_a_link_that_is_killed_in_an_upload_leaves_the_flight_whole_and_resumes(client):
    sortie = Sortie(client)
    with Peer(sortie.home) as peer:
        with over_udp(client, peer, sortie) as link:
            link.awaits("on_board", revision=1)
            first = peer.tell(launch=True)["mission"]
            eventually(lambda: len(peer.reported("heading_for")) > 1)
            peer.tell(settings={"loss": 0.4})
            revision = sortie.close_ahead(1000)
            eventually(lambda: len(peer.tell()["mission"]) > len(first))
            link.kill()
        assert peer.tell(settings={"loss": 0})["mission"][:len(first)] == first
        with over_udp(client, peer, sortie) as link:
            link.awaits("on_board", revision=revision)
            assert peer.reported("heading_for")[-1] in sortie.export()
        # A third link finds its revision on board, and writes nothing.
        since = len(peer.lines)
        with over_udp(client, peer, sortie) as link:
            link.awaits("on_board", revision=revision)
        assert "MISSION_ITEM_INT" not in peer.reported("received", since)


def test_it_holds_the_timetable_until_a_pilot_takes_over(client):
    sortie = Sortie(client)
    with Peer(sortie.home) as peer, over_udp(client, peer, sortie) as link:
        link.awaits("on_board", revision=1)
        peer.tell(launch=True)
        assert 0 < eventually(lambda: peer.commands(SPEED))[0] <= COPTER["max_speed_mps"]

        peer.tell(mode="home")
        link.awaits("yielded")
        sortie.reports(status="returning")
        since = len(peer.lines)
        time.sleep(1.2)
        assert all(line.get("command") == SET_INTERVAL for line in peer.lines[since:])

        # The pilot changes the mission, and so keeps the aircraft even in its mission mode.
        changed = peer.tell(move_last_item=True, mode="auto")["mission"]
        link.awaits("yielded", reason="somebody else changed the mission on board")
        assert peer.tell()["mission"] == changed


def test_two_aircraft_share_a_port_and_one_restarts(client):
    sorties, port = [Sortie(client), Sortie(client, 2000)], free_udp_port()
    with (Peer(sorties[0].home, system=1, port=port) as first,
          Peer(sorties[1].home, system=7, port=port) as second,
          Link(client.url, f"udpin:127.0.0.1:{port}", sorties[0].id, f"{sorties[1].id}@7") as link):
        for peer, sortie in zip((first, second), sorties):
            link.awaits("on_board", flight_id=sortie.id)
            assert peer.tell()["mission"] == sortie.export()
        assert second.tell(restart=True)["mission"] == []
        mission = sorties[1].export()
        eventually(lambda: second.tell()["mission"] == mission)

        # A cancelled flight is taken off its aircraft, and then the link has nothing left to do.
        for sortie in sorties:
            client.delete(f"/v1/flights/{sortie.id}").expect(200)
        assert link.process.wait(TIMEOUT_S) == 0
        assert first.tell()["mission"] == [[LOITER_FOREVER, 0, 0, 0]]


def test_it_reports_the_landing_and_the_battery_and_ends(client):
    battery = {"capacity_wh": 500, "mass_kg": 3, "cruise_w": 400, "hover_w": 420}
    sortie = Sortie(client, 8, COPTER | {"energy": battery})
    with Peer(sortie.home) as peer, over_udp(client, peer, sortie) as link:
        sortie.reports(remaining_wh=400, revision=1)
        peer.tell(launch=True)
        assert link.process.wait(TIMEOUT_S) == 0
    assert sortie.flight()["state"] == "completed" and not link.logged("report_failed")


def test_only_signed_messages_count(client, tmp_path):
    sortie = Sortie(client)
    (key := tmp_path / "key").write_text("correct horse\n")
    for passphrase in "", "another horse", "correct horse":
        port = free_udp_port()
        with (Peer(sortie.home, passphrase=passphrase, port=port) as peer,
              Link(client.url, f"udpin:127.0.0.1:{port}", sortie.id, "--signing-key-file", key)
              as link):
            if passphrase == "correct horse":
                link.awaits("on_board")
                assert not peer.reported("rejected")
            else:
                link.awaits("untrusted_messages")
                assert not link.logged("connected") and not peer.reported("received")


@pytest.mark.parametrize("settings, shift, event, reason", [
    ({"wings": True}, 0, "not_uploaded", "the flight was planned for another type of aircraft"),
    ({}, 0.01, "not_uploaded", "the aircraft stands more than 100 m from the flight's start"),
    ({"corrupts": True}, 0, "transfer_failed", "an item was read back changed")])
def test_a_mission_that_would_be_wrong_cannot_be_launched(client, settings, shift, event, reason):
    sortie = Sortie(client)
    home = sortie.home | {"lat": sortie.home["lat"] + shift}
    with Peer(home, **settings) as peer, over_udp(client, peer, sortie) as link:
        link.awaits(event, reason=reason)
    assert not peer.reported("would_launch") and not link.logged("on_board")


def test_an_autopilot_without_partial_lists_gets_whole_ones(client):
    sortie = Sortie(client)
    with Peer(sortie.home, no_partial_lists=True) as peer, over_udp(client, peer, sortie) as link:
        link.awaits("on_board")
        assert peer.tell()["mission"] == sortie.export()


@pytest.mark.parametrize("operands, cause", [
    (["a", "b"], "a channel comes first"),
    ([CHANNEL, "a", CHANNEL], "no flight follows"),
    ([CHANNEL, "a@0"], "from 1 to 255"),
    ([CHANNEL, "a", "b"], "already has a flight"),
    (["serial:/dev/null:1234", "a"], "not a standard baud rate"),
    (["serial:/dev/null", "a"], "not a serial port"),
    ([CHANNEL, "a"], "HTTP 404")])
def test_bad_arguments_are_named(client, operands, cause):
    done = subprocess.run([BINARY, "link", "--server", client.url, *operands], capture_output=True,
                          text=True, check=False)
    assert done.returncode == 2 and cause in done.stderr
