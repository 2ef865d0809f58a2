"""Time, memory and size of a report with every component, at 10 minutes and 8 hours."""

import tempfile
from pathlib import Path

import mne

from benchmarks._common import peak_memory, publish, timed
from mne_tfbss import Cleaner
from mne_tfbss.cleaning._interface import pipeline_of
from mne_tfbss.simulation import make_eeg

CASES = (("10 min", 250, 1), ("8 h", 250, 48), ("10 min", 500, 1))


def write_report(cleaner, raw, path):
    report = cleaner.add_to_report(mne.Report(), raw)
    report.save(path, open_browser=False, overwrite=True)


def measure(folder, sfreq, n_runs):
    """Join runs of ten minutes that stay on disk, clean them, and report on that."""
    source, page = folder / f"{sfreq}_raw.fif", folder / "report.html"
    if not source.exists():
        make_eeg(64, 600.0, sfreq=sfreq, rng=100).raw.save(source)
    raw = mne.concatenate_raws([mne.io.read_raw(source) for _ in range(n_runs)])
    cleaner = Cleaner().fit(raw)
    stream = pipeline_of(cleaner).stream(raw)
    stream.survey()  # as the command does while it writes the cleaned file
    pipeline_of(cleaner).adopt(stream)
    _, seconds = timed(write_report, cleaner, raw, page, repeats=2)
    _, memory = peak_memory(write_report, cleaner, raw, page)
    shown = page.read_text("utf-8").count('class="tfbss-card"')
    return (
        f"{shown} of {cleaner.estimator_.n_components_}",
        f"{seconds:.1f} s",
        f"{memory / 1e6:.0f} MB",
        f"{page.stat().st_size / 1e6:.1f} MB",
    )


def main(folder):
    rows = [
        (f"{length} at {sfreq} Hz", *measure(folder, sfreq, n_runs))
        for length, sfreq, n_runs in CASES
    ]
    header = ("Recording", "Components shown", "CPU time", "Peak memory", "File")
    publish("report_cost", header, rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
