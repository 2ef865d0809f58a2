"""Does the main process grow with the number of recordings? Needs Linux."""

import tempfile
from pathlib import Path

from benchmarks._common import publish

from ._long_files import run_command
from ._studies import make_study


def peak_megabytes(sources, out, n_jobs):
    return run_command(sources, out, "--n-jobs", str(n_jobs), "--no-report").megabytes


def main(folder):
    sources = make_study(folder / "in", 200, 16, 10.0, 128.0)
    peak_megabytes(sources[:1], folder / "compile", 1)
    rows = []
    for n_jobs in (1, 2):
        few, many = (
            peak_megabytes(sources[:count], folder / f"{n_jobs}-{count}", n_jobs)
            for count in (20, 200)
        )
        ratio = f"{many / few:.2f}x"
        rows.append((n_jobs, f"{few:.0f} MB", f"{many:.0f} MB", ratio))
    header = ("n_jobs", "20 recordings", "200 recordings", "Ratio")
    publish("studies_memory", header, rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
