"""The console's optional base map, from a tile server on loopback."""

import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from browser import Browser
from harness import BINARY, eventually

PICTURE = b'<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>'
CREDIT = "© <b>Maps</b> & friends"


class TileServer(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        self.send_response(200)
        self.send_header("Content-Type", "image/svg+xml")
        self.end_headers()
        self.wfile.write(PICTURE)

    def log_message(self, *_):
        pass


def test_the_browser_shows_the_base_map_with_its_credit(start_daemon, tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), TileServer) as server, Browser(tmp_path) as browser:
        server.paths = []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.svg"
        browser.open(start_daemon("--base-map-url", url, "--base-map-credit", CREDIT).url)
        eventually(lambda: browser.count("img.leaflet-tile-loaded"))
        eventually(lambda: "/2/2/1.svg" in server.paths)
        assert browser.text(".leaflet-control-attribution") == CREDIT
        assert browser.script_errors() == []
        server.shutdown()


def test_there_is_no_base_map_by_default(shared_daemon):
    answer = shared_daemon.client.get("/console/settings.js")
    assert answer.body == b"export const baseMap = null;\n"
    assert answer.headers["Content-Security-Policy"].endswith("img-src 'self' data:")


def test_an_address_that_would_widen_the_policy_is_refused(database):
    done = subprocess.run(
        [BINARY, "serve", "--database-url", database.url, "--http", "127.0.0.1:0", "--grpc",
         "127.0.0.1:0", "--base-map-url", "http://127.0.0.1; script-src */{z}/{x}/{y}"],
        capture_output=True, text=True, timeout=30, check=False)
    assert done.returncode != 0 and "--base-map-url" in done.stderr
