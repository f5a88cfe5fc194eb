"""`talweg fetch-terrain`, against a stand-in for the publisher's server on loopback."""

import json
import os
import subprocess
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from harness import BINARY, flight, job
from oracle import Grid

EAST, WEST = "Copernicus_DSM_COG_10_N46_00_E008_00_DEM", "Copernicus_DSM_COG_10_N46_00_E007_00_DEM"


class Publisher(BaseHTTPRequestHandler):
    """Serves `files` with ranges. Each number in `cuts` ends one answer after that many bytes."""

    def do_GET(self):
        self.server.requests.append(self.headers)
        _, folder, name = self.path.split("/")
        body = self.server.files.get(folder) if name == folder + ".tif" else None
        if body is None:
            self.send_error(404)
            return
        version = f'"{zlib.crc32(body)}"'
        resumes = self.headers["If-Range"] == version
        first = int(self.headers["Range"].removeprefix("bytes=").rstrip("-")) if resumes else 0
        self.send_response(206 if resumes else 200)
        self.send_header("ETag", version)
        self.send_header("Content-Length", str(len(body) - first))
        if resumes:
            self.send_header("Content-Range", f"bytes {first}-{len(body) - 1}/{len(body)}")
        self.end_headers()
        self.wfile.write(body[first:][:self.server.cuts.pop(0) if self.server.cuts else None])

    def log_message(self, *_):
        pass


def tile(tmp_path, west, height_m):
    grid = Grid(np.full((60, 60), height_m), west, 47, 1 / 60, 1 / 60)
    return grid.write(tmp_path / "made.tif").read_bytes()


@pytest.fixture
def publisher(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.files = {WEST: tile(tmp_path, 7, 700), EAST: tile(tmp_path, 8, 800)}
        server.requests, server.cuts = [], []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def fetch(publisher, tmp_path):
    def run(*flags, status=0):
        done = subprocess.run(
            [BINARY, "fetch-terrain", "--source", f"http://127.0.0.1:{publisher.server_port}/",
             *map(str, flags)], capture_output=True, text=True, timeout=60, check=False,
            env=os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "TALWEG_TOKEN": "secret",
                              "no_proxy": "127.0.0.1"})
        assert done.returncode == status, done.stderr
        return done

    return run


def test_a_box_is_saved_once_with_its_credit(fetch, publisher, tmp_path):
    folder = tmp_path / "new" / "terrain"
    done = fetch("--box", "46,7.5,47,9.5", "--save", folder)
    assert {path.name for path in folder.iterdir()} == {
        EAST + ".tif", WEST + ".tif", "COPERNICUS.txt"}
    assert (folder / (EAST + ".tif")).read_bytes() == publisher.files[EAST]
    assert "Airbus" in done.stderr and "Airbus" in (folder / "COPERNICUS.txt").read_text()
    assert "no Copernicus_DSM_COG_10_N46_00_E009_00_DEM" in done.stderr
    assert not any(each["Authorization"] for each in publisher.requests)

    fetch("--box", "46,7.5,47,9", "--save", folder)
    assert len(publisher.requests) == 3
    assert "no tile" in fetch("--box", "0,0,1,1", "--save", folder, status=1).stderr


def test_a_request_gets_its_ground_on_the_server(fetch, daemon, tmp_path):
    request = job(flight((-900, 0), (900, 0), home={"lat": 46.5, "lon": 8}), flat_terrain_m=None)
    (tmp_path / "request.json").write_text(json.dumps(request))
    fetch(tmp_path / "request.json", "--server", daemon.url)
    heights = [daemon.client.get("/v1/elevation", lat=46.5, lon=lon).expect(200)["alt_m"]
               for lon in (7.5, 8.5)]
    assert heights == [700, 800]
    assert not list((tmp_path / "cache" / "talweg").iterdir())


@pytest.mark.parametrize("replaced", [False, True])
def test_a_broken_download_goes_on_unless_the_file_changed(fetch, publisher, tmp_path, replaced):
    flags = "--box", "46.2,8.2,46.3,8.3", "--save", tmp_path
    publisher.cuts = [100, 50, 0, 0, 0]
    fetch(*flags, status=1)
    assert not (tmp_path / (EAST + ".tif")).exists()
    if replaced:
        publisher.files[EAST] = tile(tmp_path, 8, 900)
    fetch(*flags)
    assert publisher.requests[-1]["Range"] == "bytes=150-"
    assert (tmp_path / (EAST + ".tif")).read_bytes() == publisher.files[EAST]


def test_what_is_not_the_tile_is_not_kept(fetch, publisher, tmp_path):
    publisher.files = {EAST: publisher.files[WEST], WEST: b"<html>Please sign in</html>"}
    done = fetch("--box", "46,7,47,9", "--save", tmp_path / "kept", status=1)
    assert done.stderr.count("is not that tile") == 2
    assert [path.name for path in (tmp_path / "kept").iterdir()] == ["COPERNICUS.txt"]


def test_tiles_are_named_by_their_south_west_corner(fetch, publisher):
    listed = fetch("--box", "-0.5,179.5,0.5,-179.5", "--resolution-m", 90, "--list").stdout
    assert [line.rsplit("COG_", 1)[1] for line in listed.split()] == [
        f"30_{lat}_00_{lon}_00_DEM.tif" for lat in ("S01", "N00") for lon in ("E179", "W180")]
    assert "at least 100" in fetch("--box", "40,0,50,10", status=2).stderr
    assert "--box" in fetch("--box", "47,8,46,9", status=2).stderr
    assert publisher.requests == []
