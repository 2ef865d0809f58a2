"""The report in a real browser, from a click to the cleaned file."""

import json
import os

import mne
import numpy as np
import pytest

from mne_tfbss import clean, read_cleaner
from mne_tfbss.cli import main

pytestmark = pytest.mark.slow

NAMES = {"Fp1": "</script><u>", "Fp2": "=1+1", "C3": "\"'><u>&amp;", "O1": r"@$\x$"}
OFFLINE = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
    *(
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ),
)


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module")
def browser(program, downloads):
    binary = program("chromium", "chromium-browser", "google-chrome")
    driver = program("chromedriver")
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in (*OFFLINE, "--window-size=1280,900", *["--no-sandbox"] * is_root):
        options.add_argument(flag)
    options.add_experimental_option(
        "prefs",
        {
            "download.default_directory": str(downloads),
            "profile.default_content_setting_values.automatic_downloads": 1,
        },
    )
    options.set_capability(
        "goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"}
    )
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def click(browser, selector):
    element = browser.find_element("css selector", selector)
    scroll = "arguments[0].scrollIntoView({block: 'center', behavior: 'instant'})"
    browser.execute_script(scroll, element)
    element.click()


def assert_well_behaved(browser):
    width, needed, shown = browser.execute_script(
        "const page = document.documentElement;"
        "return [innerWidth, page.scrollWidth, page.clientWidth]"
    )
    assert width == 1280
    assert needed <= shown
    assert not browser.find_elements("tag name", "u")
    assert browser.get_log("browser") == []
    events = [
        json.loads(e["message"])["message"] for e in browser.get_log("performance")
    ]
    schemes = {
        event["params"]["request"]["url"].partition(":")[0]
        for event in events
        if event["method"] == "Network.requestWillBeSent"
    }
    assert "file" in schemes
    assert schemes <= {"file", "data", "blob", "chrome"}


def test_from_a_click_to_the_cleaned_file(browser, downloads, raw, tmp_path):
    from selenium.webdriver.support.wait import WebDriverWait

    raw.rename_channels(NAMES)
    raw.set_annotations(mne.Annotations(30, 1, "BAD_<u>"))
    stem = "=é&lt; #" + ("<u>" if os.name == "posix" else "") + 60 * "x"
    raw.save(source := tmp_path / f"{stem}_raw.fif")
    out = tmp_path / "out"
    command = ["clean", str(source), "--out", str(out), "--quiet"]
    assert main(command) == 0
    cleaner = read_cleaner(out / f"{stem}-cleaner.h5")
    artifact = cleaner.estimator_.exclude.pop(0)
    assert cleaner.bad_channels_.pop() == NAMES["C3"]

    browser.get((out / "overview.html").as_uri())
    assert_well_behaved(browser)
    click(browser, "td.name a")
    cards = browser.find_elements("class name", "tfbss-card")
    assert len(cards) == cleaner.estimator_.n_components_
    click(browser, f"[data-component='{artifact}'] input")
    click(browser, "[data-table=components] button")
    click(browser, "[data-table=repairs] summary")
    click(browser, "[data-table=repairs] input:checked")
    click(browser, "[data-table=repairs] button")
    text = browser.find_element("tag name", "body").text
    assert all(name in text for name in (*NAMES.values(), source.name))
    assert_well_behaved(browser)

    def both(_):
        found = sorted(downloads.glob("*.tsv"))
        return len(found) == 2 and all(path.stat().st_size for path in found) and found

    saved = WebDriverWait(browser, 30, 0.1).until(both)
    for path, role in zip(saved, ("components", "repairs"), strict=True):
        ours = (out / f"{stem}_{role}.tsv").read_text("utf-8").split("\n")
        pairs = zip(ours, path.read_text("utf-8").split("\n"), strict=True)
        ((was, now),) = [pair for pair in pairs if pair[0] != pair[1]]
        assert now == was.replace("\ttrue\t", "\tfalse\t")
    assert "\t'=1+1\t" in saved[1].read_text("utf-8")

    assert main([*command, "--no-report", "--choices", *map(str, saved)]) == 0
    expected = clean(mne.io.read_raw(source), cleaner)[0].get_data()
    written = mne.io.read_raw(out / f"{stem}_raw.fif").get_data()
    np.testing.assert_array_equal(written, expected.astype(np.float32))


def test_a_users_report_spells_the_choice_in_python(browser, raw, cleaner, tmp_path):
    report = cleaner.add_to_report(mne.Report(), raw)
    report.save(tmp_path / "report.html", open_browser=False)
    browser.get((tmp_path / "report.html").as_uri())
    click(browser, "[data-component='9'] input")
    line = browser.find_element("css selector", "[data-table=components] code").text
    assert line == f"cleaner.estimator_.exclude = {[*cleaner.estimator_.exclude, 9]}"
    assert_well_behaved(browser)
