"""Drive the map in headless Chromium, on local files alone."""

import io
import os
import shutil
from contextlib import contextmanager

import numpy as np
import pytest

_OFFLINE = "gpu quic background-networking component-update sync dev-shm-usage"


@contextmanager
def chromium():
    webdriver = pytest.importorskip("selenium.webdriver")
    binary = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if not binary or not shutil.which("chromedriver"):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    flags = ["--headless", "--no-first-run", "--window-size=1200,900"]
    flags += [f"--disable-{feature}" for feature in _OFFLINE.split()]
    # Chromium's sandbox refuses to start as root.
    for flag in flags + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def settle(driver):
    """Wait until the picture has caught up with the controls."""
    from selenium.webdriver.support.wait import WebDriverWait

    idle = "[aria-busy=false]"
    WebDriverWait(driver, 60, 0.05).until(lambda _: driver.find_elements("css selector", idle))


def text_of(driver, name, shown=True, kind=""):
    """Wait until the element with this id shows some text, or none, and return it."""
    from selenium.webdriver.support.wait import WebDriverWait

    def text():
        return "".join(x.text for x in driver.find_elements("css selector", f"#{name}{kind}"))

    WebDriverWait(driver, 20, 0.02).until(lambda _: bool(text()) == shown)
    return text()


def pixels_of(driver, colour):
    """Return x and y of the map's pixels that have this colour, the legend's aside."""
    from PIL import Image

    settle(driver)
    image = np.asarray(Image.open(io.BytesIO(driver.get_screenshot_as_png())).convert("RGB"))
    matches = (image == list(bytes.fromhex(colour[1:]))).all(axis=2)
    panel = driver.find_element("id", "side").rect
    matches[: int(panel["y"] + panel["height"]), : int(panel["x"] + panel["width"])] = False
    return np.argwhere(matches)[:, ::-1]
