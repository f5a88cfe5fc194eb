"""Runs `talweg plan`."""

import json
import subprocess

from .daemon import BINARY
from .waiting import TIMEOUT_S


def run_plan(request, *flags):
    """The finished process, with its output as bytes. `request` is a dictionary or bytes."""
    body = request if isinstance(request, bytes) else json.dumps(request).encode()
    return subprocess.run([BINARY, "plan", "-", *map(str, flags)], input=body, capture_output=True,
                          timeout=2 * TIMEOUT_S, check=False)


def planned(request, *flags):
    """The Job for a valid request."""
    done = run_plan(request, *flags)
    assert done.stdout, done.stderr
    job = json.loads(done.stdout)
    assert done.returncode == (job["state"] != "succeeded"), done.stderr
    return job
