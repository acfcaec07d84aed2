"""index.html in a real browser."""

import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest
from selenium import webdriver

from platecheck_reports import render
from tests.harness.examine.codes import Code
from tests.plates import square
from tests.reports.conftest import NASTY

pytestmark = pytest.mark.reports
_QUIET = ("disable-background-networking", "disable-component-update", "disable-sync", "disable-quic")


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "no-first-run", *_QUIET, *["no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def show(browser, folder, width=1200, scheme="light"):
    metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.execute_cdp_cmd(
        "Emulation.setEmulatedMedia", {"features": [{"name": "prefers-color-scheme", "value": scheme}]}
    )
    browser.get((folder / "index.html").as_uri())
    return lambda expression: browser.execute_script(f"return {expression}")


@pytest.mark.parametrize("width", [375, 1200])
def test_the_first_screen_has_the_verdict_the_failures_and_the_matrix(browser, folder, width):
    ask = show(browser, folder, width)
    assert ask("document.querySelector('h1').innerText") == "✗ Failed"
    assert "fail" in ask("document.querySelector('.findings').innerText")
    assert ask("document.querySelector('#matrix').getBoundingClientRect().top") < 800
    assert ask("document.documentElement.scrollWidth") <= width


def test_needs_nothing_else_and_keeps_text_as_text(browser, folder):
    ask = show(browser, folder)
    assert ask("[document.scripts.length, performance.getEntriesByType('resource').length]") == [0, 0]
    assert ask("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 3
    assert ask("document.querySelectorAll('figure svg').length") == 5
    assert ask("document.querySelector('#matrix tbody th').innerText") == NASTY
    assert ask("document.querySelector('pre').innerText").startswith("platecheck verify")
    assert browser.get_log("browser") == []


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_plots_contrast_with_the_page(browser, folder, scheme):
    ask = show(browser, folder, scheme=scheme)
    colours = "document.body).backgroundColor", "document.querySelector('svg text')).fill"
    page, ink = (int(ask(f"getComputedStyle({colour}")[4:].split(",")[1]) for colour in colours)
    assert (page - ink if scheme == "light" else ink - page) > 180


def test_a_thousand_rows_stay_under_5_mb(folder, tmp_path):
    shutil.copytree(folder, large := tmp_path / "large")
    manifest = json.loads((large / "manifest.json").read_text())
    for name in ("runs.csv", "checks.csv"):
        table = pd.concat(pd.read_csv(folder / name).assign(case=f"case {n}") for n in range(84))
        table.to_csv(large / name, index=False)
        manifest["rows"][name] = len(table)
    (large / "manifest.json").write_text(json.dumps(manifest | {"pictures": manifest["pictures"] * 12}))
    assert manifest["rows"]["runs.csv"] > 1000
    assert len(render(large)["index.html"]) < 5e6


@pytest.mark.parametrize("width", [375, 1200])
def test_an_examination_opens_with_the_boundary_drawn_and_its_legend(browser, tmp_path, width):
    mesh = square()
    Code(mesh, boundary=np.arange(len(mesh.edges)) % 4).examine(out=tmp_path / "out")
    (tmp_path / "index.html").write_bytes(render(tmp_path / "out")["index.html"])
    ask = show(browser, tmp_path, width)
    names = ask("[...document.querySelectorAll('#boundary li')].map(item => item.innerText)")
    assert names == ["clamped", "simply supported", "free", "guided"]
    assert ask("document.querySelector('#boundary img').naturalWidth") > 0
    assert width < 1200 or ask("document.querySelector('#boundary').getBoundingClientRect().bottom") < 800
    assert ask("document.documentElement.scrollWidth") <= width
