"""The console in headless Chromium, driven as a user would: by clicks, keys and files."""

import os
import shutil

from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from harness import eventually

FLAGS = [
    "--headless", "--disable-gpu", "--disable-quic", "--disable-dev-shm-usage", "--no-first-run",
    "--disable-background-networking", "--disable-component-update", "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    # Chromium refuses to start its sandbox as root.
    *(["--no-sandbox"] if os.geteuid() == 0 else []),
]

WITH_MAP = """
    const [place, done] = arguments;
    import("/console/map.js").then(({ map }) => done(%s));
"""


class Browser:
    """Downloads go to `folder`."""

    def __init__(self, folder, size=(1280, 800), scale=1):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in FLAGS:
            options.add_argument(flag)
        options.add_experimental_option("prefs", {"download.default_directory": str(folder)})
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        self.folder = folder
        self.driver = webdriver.Chrome(
            service=Service(shutil.which("chromedriver")), options=options)
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": size[0], "height": size[1], "deviceScaleFactor": scale, "mobile": False})

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.driver.quit()

    def open(self, url):
        self.driver.get(url)
        self.await_text("#connection", "Live")

    def find(self, selector):
        return eventually(lambda: self.driver.find_elements(By.CSS_SELECTOR, selector))[0]

    def evaluate(self, expression):
        return self.driver.execute_script(f"return {expression}")

    def count(self, selector):
        return len(self.driver.find_elements(By.CSS_SELECTOR, selector))

    def text(self, selector):
        return self.evaluate(f"document.querySelector({selector!r})?.innerText") or ""

    def await_text(self, selector, expected):
        try:
            eventually(lambda: expected in self.text(selector))
        except AssertionError:
            raise AssertionError(f"no {expected!r} in {selector}: {self.text('body')}") from None

    def click(self, selector):
        self.find(selector).click()

    def type(self, selector, text):
        self.find(selector).clear()
        self.find(selector).send_keys(text)

    def add_file(self, path):
        self.find("#files").send_keys(str(path))

    def choose_tool(self, name):
        self.click(f"#tools label:has([value={name}])")

    def look_at(self, place, zoom):
        self.driver.execute_async_script(
            WITH_MAP % f"void map.setView([place.lat, place.lon], {zoom}, {{ animate: false }})",
            place)

    def point_at(self, place):
        """Actions that begin with the mouse over a place on the map."""
        x, y = self.driver.execute_async_script(WITH_MAP % """Object.values(
            map.latLngToContainerPoint([place.lat, place.lon]).subtract(map.getSize().divideBy(2)))
        """, place)
        actions = ActionChains(self.driver, duration=0)
        return actions.move_to_element_with_offset(self.find("#map"), x, y)

    def click_at(self, *places):
        for place in places:
            self.point_at(place).click().perform()

    def script_errors(self):
        """Exceptions and breaches of the content policy. Refused requests are not among them."""
        return [entry["message"] for entry in self.driver.get_log("browser")
                if entry["level"] == "SEVERE" and entry["source"] != "network"]
