"""Runs the commands in docs/tutorial.md, which must print what the page shows."""

import os
import re
import shlex
import subprocess

from harness import BINARY, ROOT, Daemon
from harness.waiting import TIMEOUT_S


def blocks(language):
    page = (ROOT / "docs/tutorial.md").read_text()
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.MULTILINE | re.DOTALL)


def test_the_tutorial_works_as_written(database, tmp_path):
    serve, *steps = blocks("sh")
    # The harness starts the service, on a free port and the test's own database.
    assert shlex.split(serve)[:3] == ["build/talweg", "serve", "--data-dir"]
    (tmp_path / "build").symlink_to(BINARY.parent)
    with Daemon(database=database) as daemon:
        variables = {"TALWEG_SERVER": daemon.url.rstrip("/"), "TMPDIR": str(tmp_path),
                     "no_proxy": "127.0.0.1"}
        done = subprocess.run(["bash", "-euo", "pipefail", "-c", "".join(steps)], cwd=tmp_path,
                              env=os.environ | variables, capture_output=True, text=True,
                              timeout=TIMEOUT_S, check=False)
    assert done.returncode == 0, done.stderr
    shown = "".join(blocks("text")).splitlines()
    assert shown and done.stdout.splitlines()[-len(shown):] == shown
