"""How long does a user wait for the command, and for a report? Needs POSIX."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks._common import publish, timed
from mne_tfbss import clean_files
from mne_tfbss.datasets import eegmmidb


def children_time():
    times = os.times()
    return times.children_user + times.children_system


def command(*arguments, cache):
    """Return the CPU seconds of the command, with its kernels cached in a folder."""
    return timed(
        subprocess.run,
        [sys.executable, "-m", "mne_tfbss", *arguments],
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache)},
        check=True,
        capture_output=True,
        clock=children_time,
    )[1]


def main(folder):
    source = folder / "S088R10_raw.fif"
    eegmmidb.read_raw(88, 10).save(source)
    cache = folder / "cache"
    seconds = {"``--help``": command("clean", "--help", cache=cache)}
    for name, out in (
        ("First ``clean``, compiling", "first"),
        ("Later ``clean``", "later"),
        ("The same again, skipped", "later"),
    ):
        seconds[name] = command("clean", source, "--out", folder / out, cache=cache)

    def clean(report):
        return timed(
            clean_files, source, folder / "out", report=report, overwrite=True
        )[1]

    clean(False)
    seconds["Its report alone"] = clean(True) - clean(False)
    rows = [(name, f"{taken:.1f}") for name, taken in seconds.items()]
    publish("studies_latency", ("Run", "CPU seconds"), rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
