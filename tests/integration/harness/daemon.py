"""One `talweg serve` process, on free loopback ports."""

import json
import os
import re
import signal
import subprocess
import tempfile
from pathlib import Path

from .client import Client
from .waiting import TIMEOUT_S, eventually

ROOT = Path(__file__).resolve().parents[3]
BINARY = Path(os.environ.get("TALWEG_BINARY", ROOT / "build/talweg")).resolve()
# gRPC, GDAL and the other libraries are not built with ThreadSanitizer.
TSAN_OPTIONS = "ignore_noninstrumented_modules=1 second_deadlock_stack=1"


class Daemon:
    """Without a `database`, the flags must give --data-dir. `popen` goes to subprocess.Popen.

    Once started it has `url`, `http_port`, `grpc_port`, `grpc_address` and `client`. They change
    with every start.
    """

    def __init__(self, *flags, database=None, env=None, wait=True, binary=BINARY, **popen):
        self.database = database
        storage = ["--database-url", database.url] if database else []
        self._command = [binary, "serve", "--http", "127.0.0.1:0", "--grpc", "127.0.0.1:0",
                         *storage, *map(str, flags)]
        inherited = {name: value for name, value in os.environ.items()
                     if not name.startswith("TALWEG_")}
        self._popen = popen | {"env": {"TSAN_OPTIONS": TSAN_OPTIONS} | inherited | (env or {})}
        self._log = tempfile.NamedTemporaryFile("a", prefix="talweg-log-")
        self.client = None
        self.start(wait)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def start(self, wait=True):
        self._earlier_starts = len(self.logged("listening"))
        self.process = subprocess.Popen(self._command, stderr=self._log, **self._popen)
        if wait:
            self.await_listening()

    def _new_listening_line(self):
        assert self.process.poll() is None, self.log_text()
        return self.logged("listening")[self._earlier_starts:]

    def await_listening(self):
        try:
            line = eventually(self._new_listening_line)[0]
        except AssertionError:
            self.kill()
            raise
        self.url, self.http_port = line["url"], line["http_port"]
        self.grpc_port = line["grpc_port"]
        self.grpc_address = f"127.0.0.1:{self.grpc_port}"
        self.client = Client(self.url)

    def log_text(self):
        return Path(self._log.name).read_text(errors="replace")

    def logged(self, event):
        """The log lines of one event, from all starts."""
        lines = self.log_text().split("\n")[:-1]
        return [json.loads(line) for line in lines if f'"event":"{event}"' in line]

    def memory_mib(self, field="VmRSS"):
        """Resident memory; with "VmHWM", its peak."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(rf"{field}:\s*(\d+)", status)[1]) / 1024

    def kill(self):
        self.process.kill()
        self.process.wait()

    def freeze(self):
        """Returns once every thread has stopped, which on a busy machine takes a while."""
        self.process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.process.pid, os.WSTOPPED)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def stop(self):
        """Shuts down gracefully, which must succeed."""
        self.process.terminate()
        self.thaw()
        try:
            assert self.process.wait(TIMEOUT_S) == 0, self.log_text()[-8000:]
        finally:
            self.kill()

    def close(self):
        """Stops the daemon if it runs. It must not have crashed or upset a sanitizer."""
        if self.process.poll() is None:
            self.stop()
        text = self.log_text()
        self._log.close()
        report = re.search(r"\w+Sanitizer|runtime error:", text)
        assert not report, text[report.start():][:8000]
        assert self.process.returncode >= 0 or self.process.returncode == -signal.SIGKILL, \
            text[-8000:]
