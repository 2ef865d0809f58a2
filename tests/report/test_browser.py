"""The report in a real browser, from a click to the cleaned file."""

import json
import os
import re
import shlex
import shutil

import mne
import numpy as np
import pytest

from mne_tfbss import clean, clean_files, read_cleaner
from mne_tfbss.cli import main
from mne_tfbss.report import _tiles, _traces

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


def part(browser, name):
    return browser.find_element("css selector", f"[data-part={name}]")


def until(browser, condition):
    from selenium.webdriver.support.wait import WebDriverWait

    return WebDriverWait(browser, 30, 0.02).until(lambda _: condition())


def shown(browser):
    """Wait for the viewer, and return the times that it says it shows."""
    until(
        browser,
        lambda: browser.find_elements("css selector", "[aria-busy=false] canvas"),
    )
    return part(browser, "traces").get_attribute("aria-label")


def press(browser, keys):
    part(browser, "traces").send_keys(keys)
    return shown(browser)


def type_span(browser, start, stop):
    for name, text in (("start", start), ("stop", stop + "\n")):
        (field := browser.find_element("name", name)).clear()
        field.send_keys(text)
    return part(browser, "refusal").text


def listed(browser):
    items = browser.find_elements("css selector", "[data-part=list] li")
    return [item.text.split("\n")[:2] for item in items]


def save(browser, downloads):
    """Press the button, and return the arguments of the command that the page gives."""
    click(browser, "[data-part=save]")
    _, *arguments, path = shlex.split(part(browser, "command").text)
    saved = downloads / path.removeprefix("~/Downloads/")
    until(browser, lambda: saved.exists() and saved.stat().st_size)
    return [*arguments, str(saved), "--quiet"]


def test_from_a_click_to_the_cleaned_file(browser, downloads, raw, tmp_path):
    from selenium.webdriver import ActionChains

    raw.rename_channels(NAMES)
    raw.set_annotations(mne.Annotations([30, 2], [1, 0], ["BAD_<u>", "</script><u>"]))
    stem = "=é&lt; #" + ("<u>" if os.name == "posix" else "") + 60 * "x"
    raw.save(source := tmp_path / f"{stem}_raw.fif")
    out = tmp_path / "out"
    command = ["clean", str(source), "--out", str(out), "--threshold", "0.6"]
    assert main([*command, "--quiet"]) == 0
    cleaner = read_cleaner(out / f"{stem}-cleaner.h5")
    artifact = cleaner.estimator_.exclude.pop(0)
    assert cleaner.bad_channels_.pop() == NAMES["C3"]

    browser.get((out / "overview.html").as_uri())
    assert_well_behaved(browser)
    click(browser, "td.name a")
    assert shown(browser) == "Traces from 0 s to 10 s"
    click(browser, f"[data-component='{artifact}'] input")
    card = browser.find_element("css selector", f"[data-component='{artifact}'] label")
    assert card.text == "Kept"
    older = save(browser, downloads)
    click(browser, "details:has([data-what=channel]) summary")
    click(browser, "[data-what=channel]:checked")
    text = browser.find_element("tag name", "body").text
    assert all(name in text for name in (*NAMES.values(), source.name))
    assert type_span(browser, "0:20", "22,5") == ""
    assert "already" in type_span(browser, "20", "22.5")
    assert "ends at 40 s" in type_span(browser, "39", "41")
    assert "after it starts" in type_span(browser, "9", "8")
    assert "both times" in type_span(browser, "ten", "12")
    click(browser, "[data-part=traces]")
    drag = ActionChains(browser, 0).click_and_hold(part(browser, "traces"))
    drag.move_by_offset(80, 0).release().perform()
    assert_well_behaved(browser)

    browser.refresh()
    *choices, (dragged, _) = listed(browser)
    assert sorted(choices) == [
        [f"Do not interpolate {NAMES['C3']}", "new"],
        [f"Keep component {artifact}", "new"],
        ["Spare 20 s to 22.5 s", "new"],
    ]
    start, stop = map(float, re.findall(r"[\d.]+", dragged))
    assert (start, stop) == pytest.approx((5, 6), abs=0.2)
    assert part(browser, "status").text == "4 changes, not saved."
    assert main(save(browser, downloads)) == 0
    cleaner.spared = [(start, stop), (20, 22.5)]
    expected = clean(mne.io.read_raw(source), cleaner)[0].get_data()
    written = mne.io.read_raw(out / f"{stem}_raw.fif").get_data()
    np.testing.assert_array_equal(written, expected.astype(np.float32))

    assert main(older) == 1
    browser.refresh()
    assert [state for _, state in listed(browser)] == ["applied"] * 4
    assert "would undo" in until(browser, lambda: part(browser, "old").text)
    click(browser, "[aria-label='Undo: Spare 20 s to 22.5 s']")
    assert main(save(browser, downloads)) == 0
    (span,) = read_cleaner(out / f"{stem}-cleaner.h5").spared
    assert span == pytest.approx((start, stop))
    browser.refresh()
    assert part(browser, "status").text == "Nothing is changed."
    assert not part(browser, "old").is_displayed()
    assert_well_behaved(browser)


# How far the topmost pixel of "before" lies above the middle of its row, in scale bars.
PEAK = """
const canvas = document.querySelector("[data-part=traces]");
const { width, height } = canvas;
const copy = new OffscreenCanvas(width, height).getContext("2d");
copy.drawImage(canvas, 0, 0);
const { data } = copy.getImageData(0, 0, width, height);
const bar = [];
let top = Infinity;
for (let at = 0; at < data.length; at += 4) {
  const [x, y] = [(at / 4) % width, Math.floor(at / 4 / width)];
  if (data[at + 3] > 20 && data[at] > data[at + 2] + 30) top = Math.min(top, y);
  if (data[at + 3] > 128 && data[at] < 40 && x === width - 70) bar.push(y);
}
return ((bar[0] + bar.at(-1)) / 2 - top) / bar.length;
"""


def test_any_moment_is_shown_as_the_files_have_it(browser, raw, tmp_path, monkeypatch):
    from selenium.webdriver import Keys

    monkeypatch.setattr(_traces, "_FIT_BESIDE_FOLDER", 0)
    monkeypatch.setattr(_tiles, "_TILE_SAMPLES", (1024, 1024))
    data = np.tile(raw.get_data(), 8)
    data[0] = 1e-6 * np.sin(np.arange(data.shape[1])) + 0.05
    data[0, 25_601] += 190e-6
    for folder, inst in (("a", mne.io.RawArray(data, raw.info)), ("b", raw)):
        (tmp_path / folder).mkdir()
        inst.save(tmp_path / folder / "rest_raw.fif")
    sources = sorted(tmp_path.glob("*/rest_raw.fif"))
    row, other = clean_files(sources, tmp_path / "out", steps="line_noise")
    browser.get(other["report"].as_uri())
    title = browser.title
    until(browser, lambda: browser.find_elements("css selector", "nav a[rel][href]"))
    click(browser, "nav a[rel][href]")
    assert browser.current_url == row["report"].as_uri()
    assert browser.title != title

    browser.find_element("name", "time").send_keys("6:00\n")
    assert "from 0 to 320 s" in part(browser, "message").text
    browser.find_element("name", "time").send_keys(Keys.BACKSPACE * 4, "3:20\n")
    assert shown(browser) == "Traces from 195 s to 205 s"
    assert press(browser, Keys.RIGHT) == "Traces from 200 s to 210 s"
    press(browser, Keys.LEFT + "iiiiii")
    files = [
        mne.io.read_raw(row[key]).get_data() * 1e6 for key in ("source", "cleaned")
    ]
    click(browser, "[data-part=traces]")
    time, name, *values = re.fullmatch(
        r"(.+) s · (.+): before (.+), after (.+), removed (.+) µV",
        part(browser, "readout").text,
    ).groups()
    before, after = (
        x[raw.ch_names.index(name), round(float(time) * 128)] for x in files
    )
    assert list(map(float, values)) == pytest.approx(
        [before, after, before - after], abs=1
    )

    click(browser, ".tfbss-viewer summary")
    for selector in ("[data-action=none]", "[value='0']", "[value=before]"):
        click(browser, f".tfbss-viewer {selector}")
    press(browser, "+" * 20 + "-" * 16)  # to 200 µV, from the least
    peaks = []
    while "0 s to 320 s" not in press(browser, "o"):
        peaks.append(200 * browser.execute_script(PEAK))
    peaks.append(200 * browser.execute_script(PEAK))
    assert len(peaks) > 10
    np.testing.assert_allclose(peaks, 190, atol=4)
    assert not part(browser, "lacking").is_displayed()
    assert_well_behaved(browser)

    # Of another recording, and then none.
    ours, theirs = (tmp_path / "out" / f"{name}_rest_traces" for name in "ab")
    shutil.copy(theirs / "0-0.js", ours)
    for _ in range(2):
        browser.refresh()
        shown(browser)
        assert "a_rest_traces" in part(browser, "lacking").text
        shutil.rmtree(ours, ignore_errors=True)
    assert all(
        "FILE_NOT_FOUND" in line["message"] for line in browser.get_log("browser")
    )


def test_a_users_report_has_the_same_controls(browser, raw, cleaner, tmp_path):
    from selenium.webdriver import ActionChains, Keys

    report = cleaner.add_to_report(mne.Report(), raw)
    report.save(tmp_path / "report.html", open_browser=False)
    browser.get((tmp_path / "report.html").as_uri())
    press(browser, "nn")
    time = re.match(
        r"Change 2 of \d+, at (.+) s, most in Fp", part(browser, "message").text
    )
    removed = (raw.get_data("Fp1") - clean(raw, cleaner)[0].get_data("Fp1"))[0]
    assert np.abs(removed[round(float(time[1]) * 128) - 16 :][:32]).max() > 30e-6
    click(browser, "[data-axis]")
    assert float(shown(browser).split()[2]) == pytest.approx(14.2, abs=0.2)

    click(browser, "[data-component='9'] input")
    assert type_span(browser, "1", "2") == ""
    assert part(browser, "command").text.splitlines() == [
        f"cleaner.estimator_.exclude = {[*cleaner.estimator_.exclude, 9]}",
        "cleaner.spared = [(1, 2)]",
    ]
    click(browser, ".tfbss-card:last-of-type input")
    for _ in range(12):
        keys = ActionChains(browser, 0).key_down(Keys.SHIFT).send_keys(Keys.TAB)
        keys.key_up(Keys.SHIFT).perform()
        assert browser.execute_script(
            "const {x, y, width} = document.activeElement.getBoundingClientRect();"
            "const uppermost = document.elementFromPoint(x + width / 2, y + 2);"
            "return uppermost === document.activeElement"
        )
    click(browser, "#show-hide-tags")
    click(browser, "label.tag input")
    until(browser, lambda: browser.find_elements("css selector", "#content > .d-none"))
    browser.execute_script("dispatchEvent(new Event('scroll'))")
    assert_well_behaved(browser)
