"""How soon the viewer shows a moment, and how truly. Needs Chromium and its driver."""

import os
import shutil
import tempfile
from pathlib import Path

import mne
import numpy as np
from selenium import webdriver

from benchmarks._common import publish
from benchmarks.batch._long_files import LongRecording
from mne_tfbss import clean_files

CASES = (("8 h", 480, 16, 100.0), ("20 min", 20, 64, 500.0))
SPIKE = 400e-6  # volts, for one sample


class Spiked(LongRecording):
    """With the spike in the first channel, at the start of the third block."""

    def parts(self, index, degrees=0.0):
        brain, maps, courses = super().parts(index, degrees)
        if index == 2:
            brain = brain.copy()
            brain[0, 0] += SPIKE
        return brain, maps, courses


def open_browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = ["--headless", "--disable-gpu", "--disable-background-networking"]
    for flag in (
        *flags,
        "--window-size=1920,1080",
        *["--no-sandbox"] * (not os.geteuid()),
    ):
        options.add_argument(flag)
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    browser = webdriver.Chrome(options, service)
    source = Path(__file__).with_name("watch.js").read_text("utf-8")
    browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": source})
    return browser


def click(browser, selector):
    browser.execute_script(
        "document.querySelector(arguments[0]).click(); return painted()",
        f".tfbss-viewer {selector}",
    )


def spent(browser):
    """Return the CPU seconds of the page's process, all of its threads together."""
    metrics = browser.execute_cdp_cmd("Performance.getMetrics", {})["metrics"]
    return next(entry["value"] for entry in metrics if entry["name"] == "ProcessTime")


def time_moves(browser, page, seconds):
    """Return the median time to open the page and go somewhere, and those of jumps."""
    browser.get(page.as_uri())
    browser.execute_cdp_cmd("Performance.enable", {})
    costs, times = [], np.random.default_rng(0).uniform(0, seconds, 25).round(2)
    for index, time in enumerate(times.tolist()):
        began = spent(browser)
        if index < 5:
            browser.get(page.as_uri())
            browser.execute_script("return painted()")
        browser.execute_script(f"return goTo({time})")
        costs.append(spent(browser) - began)
    return np.median(costs[:5]), np.array(costs[5:])


def read_screen(browser):
    """Read the one trace that is drawn, in microvolts by its scale bar."""
    drawn = browser.execute_script("return drawn")
    spacing = next(float(t.split()[0]) for t in drawn["texts"] if t.endswith("µV"))
    heights = np.array(drawn["columns"] or [y for _, y in drawn["points"]])
    return -heights * spacing / drawn["bar"]


def shown_span(browser):
    label = browser.find_element("css selector", "[data-part=traces]").accessible_name
    times = label.removeprefix("Traces from ").replace(" s", "").split(" to ")
    return [np.polyval(np.array(time.split(":"), float), 60) for time in times]


def check_traces(browser, before, after, sfreq):
    """Return the largest error of a sample, and of the spike's top at each zoom."""
    browser.execute_script("watchDrawing()")
    for selector in (
        "[data-action=none]",
        "[value='0']",
        *["[data-action=shorter]"] * 2,
    ):
        click(browser, selector)
    errors = []
    for name, samples in (
        ("after", after),
        ("removed", before - after),
        ("before", before),
    ):
        click(browser, f"[value={name}]")
        for time in np.random.default_rng(1).integers(2, len(before) / sfreq - 2, 10):
            browser.execute_script(f"return goTo({time})")
            shown = read_screen(browser)
            wrong = shown - samples[round((time - 1) * sfreq) :][: len(shown)]
            errors.append(np.ptp(wrong) / 2)  # a trace has no zero line
    browser.execute_script("return goTo(240)")
    for _ in range(6):
        click(browser, "[data-action=shorter]")
    spike, seen, span = round(240 * sfreq), [], None
    while span != (span := shown_span(browser)):
        shown, (first, last) = read_screen(browser), np.multiply(span, sfreq)
        at = int((spike - first) / (last - first) * len(shown))
        near = shown[max(at - 2, 0) : at + 3]
        samples = before[int(first) : int(np.ceil(last)) + 1]
        seen.append(
            near.max() - shown.min() > 0.99 * (before[spike] - samples.min()) - 1
        )
        click(browser, "[data-action=longer]")
    return max(errors), seen


def measure(folder, browser, name, minutes, n_channels, sfreq):
    source = folder / f"{minutes}_raw.fif"
    if not source.exists():
        Spiked(n_channels, sfreq).write(source, minutes)
    (row,) = clean_files(source, folder / "out")
    opening, jumps = time_moves(browser, row["report"], 60 * minutes)
    files = (mne.io.read_raw(row[key]) for key in ("source", "cleaned"))
    error, seen = check_traces(browser, *(1e6 * f.get_data(0)[0] for f in files), sfreq)
    return (
        f"{name}, {n_channels} channels, {sfreq:g} Hz",
        f"{opening:.2f} s",
        f"{np.median(jumps):.2f} s; {jumps.max():.2f} s",
        f"{error:.2f} µV",
        f"{sum(seen)} of {len(seen)}",
    )


def main(folder):
    with open_browser() as browser:
        rows = [measure(folder, browser, *case) for case in CASES]
    header = ("Recording", "Open and go to a time", "Jump: median; slowest")
    publish(
        "report_viewer",
        (*header, "Largest error", "Zooms showing a one-sample spike"),
        rows,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
