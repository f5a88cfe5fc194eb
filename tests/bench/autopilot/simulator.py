"""Runs ArduPilot's simulator, and plays the operator: it uploads, arms and watches.

It speaks MAVLink by itself, so that the product's own code is not what measures the product.
"""
import math
import os
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from harness import eventually
from oracle import ground_m

# A message's number, the last byte of its checksum, and its payload.
MESSAGES = {
    "heartbeat": (0, 50, "<IBBBBB"), "time": (2, 137, "<QI"), "position": (33, 104, "<IiiiihhhH"),
    "request": (40, 230, "<HBBB"), "current": (42, 28, "<H"), "count": (44, 221, "<HBBB"),
    "ack": (47, 153, "<BBBB"), "item": (73, 38, "<ffffiifHHBBBBBB"),
    "command": (76, 152, "<7fHBBB"), "truth": (108, 32, "<21fii"),
    "terrain_request": (133, 6, "<QiiH"), "terrain": (134, 229, "<iiH16hB"),
    "landed": (245, 130, "<BB"), "text": (253, 83, "<B50s")}
NAMES = {number: name for name, (number, *_) in MESSAGES.items()}
# The binary, the airframe, the stock parameters that come with it, and the number of mode AUTO.
KINDS = {"fixed_wing": ("arduplane", "plane", "models/plane.parm", 10),
         "multirotor": ("arducopter", "+", "default_params/copter.parm", 3),
         "vtol": ("arduplane", "quadplane", "default_params/quadplane.parm", 10)}
SET_MODE, START_MISSION, ARM, SET_INTERVAL, GUIDED = 176, 300, 400, 511, 4
ARMING_S = 4
METRES_PER_DEG = 111318.845


def isolate():
    """The simulator listens on every address, so carry on in a network that has only loopback."""
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
        os.execvp("unshare", ["unshare", "--net", *as_root, sys.executable, *sys.argv])
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)


def checksum(data):
    crc = 0xFFFF
    for byte in data:
        byte = (byte ^ crc) & 0xFF
        byte = (byte ^ byte << 4) & 0xFF
        crc = crc >> 8 ^ byte << 8 ^ byte << 3 ^ byte >> 4
    return crc


class Simulator:
    """`track` has a row for each quarter second: its own clock, the true place, and Unix time."""

    def __init__(self, options, kind, home, heading_deg=0, wind=None, terrain=None, speedup=1,
                 instance=0, link_port=None):
        binary, frame, stock, self._auto = KINDS[kind]
        self.kind, self.terrain = kind, terrain
        self.track, self.texts, self.latest, self.items = [], [], {}, []
        self._folder = tempfile.TemporaryDirectory(prefix="talweg-simulator-")
        east, north = (wind or {}).get("east_mps", 0), (wind or {}).get("north_mps", 0)
        # These describe the simulated world. No parameter of the autopilot's control is changed.
        world = {"SIM_WIND_SPD": math.hypot(east, north), "SIM_WIND_T": 1,
                 "SIM_WIND_DIR": math.degrees(math.atan2(-east, -north)) % 360,
                 "LOG_BACKEND_TYPE": 0}
        if not options.warm_barometer:
            world |= {"SIM_TEMP_BRD_OFF": 0, "SIM_TEMP_TCONST": 0.1}
        Path(self._folder.name, "world.parm").write_text(
            "".join(f"{name} {value}\n" for name, value in world.items()))
        self._process = subprocess.Popen(
            [options.binaries / binary, "--model", frame, "--speedup", str(speedup), "--wipe",
             "--instance", str(instance), "--defaults", f"{options.parameters / stock},world.parm",
             "--home", f"{home['lat']},{home['lon']},{home['alt_m']},{heading_deg}",
             *(["--serial1", f"udpclient:127.0.0.1:{link_port}"] if link_port else [])],
            cwd=self._folder.name, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        self._socket = eventually(lambda: self._connect(5760 + 10 * instance))
        threading.Thread(target=self._listen, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()
        self._folder.cleanup()

    @staticmethod
    def _connect(port):
        try:
            connection = socket.create_connection(("127.0.0.1", port))
        except ConnectionRefusedError:
            return None
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection

    def send(self, name, *values):
        number, last_byte, layout = MESSAGES[name]
        payload = struct.pack(layout, *values)
        body = bytes([len(payload), 0, 0, 0, 255, 190, number, 0, 0]) + payload
        self._socket.sendall(b"\xfd" + body + struct.pack("<H", checksum([*body, last_byte])))

    def command(self, command, *parameters):
        self.send("command", *(list(parameters) + [0] * 7)[:7], command, 1, 1, 0)

    def _listen(self):
        stream = self._socket.makefile("rb")
        try:
            while first := stream.read(1):
                if first == b"\xfd" and len(header := stream.read(9)) == 9:
                    payload = stream.read(header[0] + 2)[:-2]
                    if name := NAMES.get(int.from_bytes(header[6:], "little")):
                        self._take(name, struct.unpack_from(MESSAGES[name][2],
                                                            payload + bytes(255)))
        except OSError:
            pass

    def _take(self, name, values):
        self.latest[name] = values
        if name == "truth" and "position" in self.latest:
            self.track.append((self.clock_s, values[21] / 1e7, values[22] / 1e7, values[15],
                               time.time(), self.latest.get("current", [0])[0]))
        elif name == "text":
            self.texts.append(values[1].rstrip(b"\0").decode(errors="replace"))
        elif name == "request" and values[1] == 255 and values[0] < len(self.items):
            self.send("item", *self.items[values[0]])
        elif name == "terrain_request" and self.terrain is not None:
            self._send_terrain(*values)

    def _send_terrain(self, mask, lat_e7, lon_e7, spacing_m):
        """The simulator takes its own ground from these heights, which come in squares of 4 x 4."""
        north, east = np.mgrid[:28, :32] * spacing_m / METRES_PER_DEG
        lat = lat_e7 / 1e7 + north
        lon = lon_e7 / 1e7 + east / np.cos(np.radians(lat))
        heights = np.nan_to_num(ground_m(self.terrain, lat.ravel(), lon.ravel())).reshape(28, 32)
        for bit in range(56):
            if mask >> bit & 1:
                square = heights[bit // 8 * 4:, bit % 8 * 4:][:4, :4]
                self.send("terrain", lat_e7, lon_e7, spacing_m,
                          *np.rint(square).astype(int).ravel(), bit)

    @property
    def clock_s(self):
        return self.latest.get("position", [0])[0] / 1e3

    @property
    def armed(self):
        return bool(self.latest["heartbeat"][3] & 128)

    def wait(self, condition, timeout_s=600, interval_s=0.05):
        try:
            eventually(lambda: condition() or self._process.poll() is not None, timeout_s,
                       interval_s)
        except AssertionError as error:
            raise AssertionError(f"{error}: {self.texts[-8:]}") from None
        assert self._process.poll() is None, self.texts[-8:]

    def boot(self):
        """Returns once the autopilot navigates by its satellite receiver."""
        def is_ready():
            for name in "position", "truth", "current", "landed":
                self.command(SET_INTERVAL, MESSAGES[name][0], 250e3)
            return sum("EKF3" in text and "using GPS" in text for text in self.texts) >= 2
        self.wait(lambda: "heartbeat" in self.latest)
        self.wait(is_ready, interval_s=0.2)

    def upload(self, wpl):
        """Uploads a WPL 110 file as it stands."""
        rows = [[float(cell) for cell in line.split()] for line in wpl.splitlines()[1:]]
        self.items = [(*row[4:8], round(row[8] * 1e7), round(row[9] * 1e7), row[10], int(row[0]),
                       int(row[3]), 1, 1, int(row[2]), 0, 1, 0) for row in rows]

        def is_stored():
            self.latest.pop("ack", None)
            self.send("count", len(rows), 1, 1, 0)
            self.wait(lambda: self.latest.get("ack", [13] * 3)[2] != 13)  # 13 is "out of turn"
            assert self.latest["ack"][2] in (0, 15), f"refused: {self.latest['ack']}"
            return self.latest["ack"][2] == 0  # 15 is "timed out"
        self.wait(is_stored)

    def launch(self, at_s=0):
        """Arms, and starts the mission at a Unix time. Gives the length of the track before it."""
        def is_armed():
            if self.kind == "multirotor":
                self.command(SET_MODE, 1, GUIDED)
            self.command(ARM, 1)
            return self.armed
        time.sleep(max(at_s - ARMING_S - time.time(), 0))
        self.wait(is_armed, interval_s=0.02 if not at_s else 0.5)
        time.sleep(max(at_s - time.time(), 0))
        before = len(self.track)
        self.command(START_MISSION)
        self.wait(lambda: self.latest["heartbeat"][0] == self._auto, timeout_s=60)
        return before
