import dataclasses
import os
import shutil

import pytest

import adversary
from adversary.loading import resolve
from tests.helpers import stream

HOSTILE = "</script><img src=x onerror=\"document.title='run'\">$\\frac{"


@pytest.fixture(scope="module")
def hostile_result():
    return adversary.replay(stream(8, 10_000), dataclasses.replace(resolve("ra"), name=HOSTILE))[0]


@pytest.fixture
def browser(tmp_path):
    from selenium import webdriver

    binary, driver = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
    if not binary or not driver:
        pytest.skip("chromium and chromedriver are not on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*flags.split(), "disable-sync", f"user-data-dir={tmp_path / 'profile'}", *["no-sandbox"] * root]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


def test_the_page_in_a_real_browser(browser, tmp_path, hostile_result):
    from selenium.webdriver import Keys

    def text(name):
        return browser.find_element("id", name).text

    hostile_result.report(tmp_path / "page.html")
    browser.get((tmp_path / "page.html").as_uri())
    assert text("headline") == "ratio 80007/20007 = 3.9989 (proved for this input)"
    assert HOSTILE in browser.find_element("tag name", "h1").text and not browser.find_elements("tag name", "img")
    assert (text("serves0"), text("serves1")) == ("serves 1 × need 8", "serves 7 × need 1 (1 idle)")
    browser.find_element("tag name", "body").send_keys(Keys.RIGHT, Keys.RIGHT, Keys.LEFT)
    assert (text("slot"), text("holds0"), text("holds1")) == ("slot 2", "jobs present: 8", "jobs present: 2")
    browser.find_element("id", "slider").send_keys(Keys.END)
    assert (text("slot"), text("serves0")) == ("slot 10,001", "serves 7 × need 1 (1 idle)")
    browser.find_element("id", "slider").click()
    assert 4800 < int(text("slot")[5:].replace(",", "")) < 5200
    inked = "return arguments[0].getContext('2d').getImageData(0, 0, 600, 130).data.filter(v => v).length"
    assert all(browser.execute_script(inked, canvas) > 3000 for canvas in browser.find_elements("tag name", "canvas"))
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.get_log("browser") == []


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_pictures(tmp_path, hostile_result, kind, start):
    hostile_result.report(tmp_path / f"plot.{kind}")
    assert (tmp_path / f"plot.{kind}").read_bytes().startswith(start)


def test_notebook_display_escapes_names(hostile_result):
    shown = hostile_result._repr_html_()
    assert "&lt;/script&gt;" in shown and shown.count("<img") == 1


def test_the_command_skips_idle_gaps_and_spares_its_input(cli, tmp_path):
    (tmp_path / "far.csv").write_text(f"arrival,need\n1,1\n1,8\n{10**12},3\n")
    cli("report", "far.csv", "-K", 8)
    assert f'"slots":[1,2,3,{10**12}]' in (tmp_path / "far.html").read_text()
    assert ".html, .png" in cli("report", "far.csv", "-K", 8, "--out", "far.doc", status=2)[1]
