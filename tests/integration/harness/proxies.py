"""The real pgbouncer and nginx, on loopback and for the length of a `with` block."""

import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from .daemon import ROOT
from .postgres import ACCOUNT, Database
from .waiting import eventually


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def _running(command, folder, is_ready, **account):
    log = folder / "output"
    with open(log, "w") as output, \
            subprocess.Popen(command, stdout=output, stderr=output, **account) as process:
        def started():
            assert process.poll() is None, log.read_text()
            return is_ready()
        try:
            eventually(started)
            yield
        finally:
            process.terminate()


@contextmanager
def pgbouncer(postgres, database, **settings):
    """Gives the database as it is seen through the pooler."""
    with tempfile.TemporaryDirectory(prefix="talweg-pool-") as name:
        folder = Path(name)
        if ACCOUNT:
            shutil.chown(folder, ACCOUNT["user"])
        settings |= {"unix_socket_dir": folder, "auth_type": "any", "default_pool_size": 40}
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\npooled = host={postgres.folder} user=talweg"
            f" dbname={urlsplit(database.url).path[1:]}\n[pgbouncer]\n"
            + "".join(f"{key} = {value}\n" for key, value in settings.items()))
        with _running(["/usr/sbin/pgbouncer", folder / "pgbouncer.ini"], folder,
                      (folder / ".s.PGSQL.6432").exists, **ACCOUNT):
            yield Database(f"postgresql:///pooled?host={folder}&port=6432&user=talweg")


@contextmanager
def nginx(daemon, folder, default_timeout_s=60):
    """Runs deploy/nginx.conf with the certificate in `folder`, and gives its HOST:PORT.

    `default_timeout_s` replaces the 60 s that nginx allows wherever that file sets no timeout.
    """
    port = _free_port()
    site = (ROOT / "deploy/nginx.conf").read_text()
    for documented, actual in {"127.0.0.1:8080": f"127.0.0.1:{daemon.http_port}",
                               "127.0.0.1:50051": daemon.grpc_address, "/etc/talweg": str(folder),
                               "listen 443": f"listen 127.0.0.1:{port}"}.items():
        assert documented in site
        site = site.replace(documented, actual)
    paths = "".join(f"{kind}_temp_path {folder}/{kind};"
                    for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    timeouts = "".join(f"{kind}_timeout {default_timeout_s}s;" for kind in (
        "grpc_read", "grpc_send", "proxy_read", "proxy_send", "client_body", "send"))
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}}\n"
        f"http {{ access_log off; {paths} {timeouts}\n{site}}}")
    with _running(["/usr/sbin/nginx", "-e", "stderr", "-c", folder / "nginx.conf"], folder,
                  (folder / "nginx.pid").exists):
        yield f"localhost:{port}"
