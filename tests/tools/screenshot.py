#!/usr/bin/python3
"""Takes docs/console.png: the quickstart's flight, replanned round a zone drawn across it.

The page looks best with fonts-inter installed.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))
from browser import Browser  # noqa: E402
from harness import ROOT, Daemon  # noqa: E402

DEMO = ROOT / "deploy/demo"
FADE_S = 2


def place(lat, lon):
    return {"lat": lat, "lon": lon}


def plan(page, start, goal):
    page.click_at(start, goal)
    page.click("#plan")
    page.await_text("#job", "Route verified")


def stage_scene(page):
    page.look_at(place(36.585, -84.246), 12)
    plan(page, place(36.655, -84.11), place(36.613, -84.345))
    page.click("#commit")
    page.await_text("#flights", "uav-1")

    page.choose_tool("circle")
    page.click_at(place(36.637, -84.205), place(36.637, -84.19))
    page.type("#new-zone [name=label]", "Wildfire")
    page.click("#add-zone")
    page.await_text("#flights", "revision 2")

    plan(page, place(36.585, -84.13), place(36.565, -84.35))
    time.sleep(FADE_S)


def main(output):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run([DEMO / "terrain.py", folder / "jacksboro.tif"], check=True)
        with Daemon("--data-dir", folder / "data") as daemon, Browser(folder, (1300, 860)) as page:
            daemon.client.add_terrain(folder / "jacksboro.tif")
            daemon.client.post("/v1/zones", (DEMO / "zones.json").read_bytes()).expect(201)
            page.open(daemon.url)
            stage_scene(page)
            page.driver.save_screenshot(str(folder / "page.png"))
        Image.open(folder / "page.png").convert("RGB").save(output, optimize=True)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else ROOT / "docs/console.png")
