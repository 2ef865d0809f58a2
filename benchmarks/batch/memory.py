"""Does the main process grow with the number of recordings? Needs Linux."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks._common import publish

from ._studies import make_study

# Unlike getrusage, this peak is not inherited from the process that starts the run.
MEASURED_RUN = """
import pathlib, re, sys
from mne_tfbss.cli import main
assert main(sys.argv[1:]) == 0
print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""


def peak_mebibytes(sources, out, n_jobs):
    options = ["--out", out, "--n-jobs", str(n_jobs), "--no-report", "--quiet"]
    command = [sys.executable, "-c", MEASURED_RUN, "clean", *sources, *options]
    return int(subprocess.check_output(command)) / 1024


def main(folder):
    sources = make_study(folder / "in", 400, 16, 10.0, 128.0)
    peak_mebibytes(sources[:1], folder / "compile", 1)
    rows = []
    for n_jobs in (1, 2):
        few, many = (
            peak_mebibytes(sources[:count], folder / f"{n_jobs}-{count}", n_jobs)
            for count in (40, 400)
        )
        ratio = f"{many / few:.2f}x"
        rows.append(
            (n_jobs, f"{few:.0f} MiB", f"{many:.0f} MiB", ratio, "at most 1.2x")
        )
    header = ("n_jobs", "40 recordings", "400 recordings", "Ratio", "Target")
    publish("studies_memory", header, rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
