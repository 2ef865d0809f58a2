"""Are two workers twice as fast as one? Wall-clock time: needs two idle cores."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dask

from benchmarks._common import publish, timed

from ._studies import local_cluster, make_study

N_RECORDINGS = 20


def clean(source, out, *options):
    """Return the seconds of the whole command, and of all but its first recordings."""
    command = [sys.executable, "-m", "mne_tfbss", "clean", source, "--out", out]
    command += ["--quiet", *options]
    _, whole = timed(subprocess.run, command, check=True, clock=time.perf_counter)
    ends = sorted(path.stat().st_mtime for path in out.glob("*_raw.fif"))
    return whole, ends[-1] - ends[:2][-1]


def with_joblib(study, out, n_workers, *options):
    return clean(study, out, "--n-jobs", str(n_workers), *options)


def with_dask(study, out, n_workers, *options):
    # As the manual advises.
    no_trim = {"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}
    with dask.config.set(no_trim), local_cluster(n_workers) as cluster:
        return clean(study, out, "--scheduler", cluster.scheduler_address, *options)


def main(folder):
    sources = make_study(folder / "in", N_RECORDINGS, 32, 120.0, 250.0)
    clean(sources[0], folder / "compile")
    rows = []
    for name, run, options in (
        ("joblib", with_joblib, []),
        ("joblib, no reports", with_joblib, ["--no-report"]),
        ("Dask, no reports", with_dask, ["--no-report"]),
    ):
        one, two = (
            run(folder / "in", folder / f"{name}{n}", n, *options) for n in (1, 2)
        )
        ratios = [f"{slow / fast:.2f}x" for slow, fast in zip(one, two, strict=True)]
        rows.append((name, f"{one[0]:.1f} s", f"{two[0]:.1f} s", *ratios))
    header = ("Scheduler", "One worker", "Two workers", "Speed-up")
    publish("studies_speed", (*header, "Once the workers are up"), rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
