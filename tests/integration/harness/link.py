"""`talweg link`, and the stand-in autopilot that the tests connect it to."""

import json
import socket
import subprocess
import threading

from .daemon import BINARY, ROOT
from .waiting import TIMEOUT_S, eventually


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class _Process:
    """`lines` holds the JSON objects that it has printed."""

    def __init__(self, command, output, **popen):
        self.lines = []
        self.process = subprocess.Popen(command, text=True, **{output: subprocess.PIPE}, **popen)
        self._reader = threading.Thread(target=self._read, args=[getattr(self.process, output)])
        self._reader.start()

    def _read(self, stream):
        for line in stream:
            self.lines.append(json.loads(line) if line.startswith("{") else {"text": line})

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._reader.join()


class Link(_Process):
    def __init__(self, url, *arguments):
        super().__init__([BINARY, "link", "--server", url, *map(str, arguments)], "stderr")

    def __exit__(self, failure, *_):
        """It must end well, or on a signal."""
        self.process.terminate()
        try:
            assert failure or self.process.wait(TIMEOUT_S) in (0, -9), self.lines
        finally:
            self.kill()
            if failure:
                print(*self.lines, sep="\n")

    def logged(self, event, **fields):
        return [line for line in self.lines
                if line.get("event") == event and fields.items() <= line.items()]

    def awaits(self, event, **fields):
        def seen():
            assert self.process.poll() is None and not self.logged("export_failed")
            return self.logged(event, **fields)
        return eventually(seen)[-1]


class Peer(_Process):
    """See autopilot_peer.js."""

    def __init__(self, home, **settings):
        script = ROOT / "tests/integration/autopilot_peer.js"
        super().__init__(["node", script, json.dumps(settings | {"home": home})], "stdout",
                         stdin=subprocess.PIPE,
                         pass_fds=[settings["descriptor"]] if "descriptor" in settings else [])
        self._orders = 0
        self.port = eventually(lambda: self.reported("port"))[0]

    def reported(self, kind, since=0):
        return [line[kind] for line in self.lines[since:] if kind in line]

    def tell(self, **order):
        """Its state once it has obeyed."""
        self._orders += 1
        print(json.dumps(order | {"number": self._orders}), file=self.process.stdin, flush=True)
        return eventually(lambda: [state for state in self.reported("state")
                                   if state["order"] == self._orders])[0]

    def commands(self, number):
        """The second parameter of each COMMAND_LONG of this number."""
        return [line["value"] for line in self.lines
                if line.get("received") == "COMMAND_LONG" and line["command"] == number]
