"""Do schedulers agree, and does a study survive being killed? Needs POSIX."""

import multiprocessing
import os
import signal
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from distributed import Client

from benchmarks._common import publish
from mne_tfbss import clean_files

from ._studies import compare, local_cluster, make_study

N_KILLS = 20


def written(out):
    """Map each visible file of the recordings to when it was written."""
    return {path.name: path.stat().st_mtime_ns for path in out.glob("sub*")}


def finished(out, reference):
    """List the files of the recordings that have all of theirs."""
    present, complete = written(out), {}
    for row in reference:
        names = [path.name for path in row["ica"].parent.glob(f"{row['recording']}*")]
        if all(name in present for name in names):
            complete |= {name: present[name] for name in names}
    return complete


def count_damaged(out, reference_folder):
    """Count the files that are not whole. Only their time stamps may differ."""
    damaged = 0
    for name in written(out):
        ours, theirs = (out / name).read_bytes(), (reference_folder / name).read_bytes()
        stamped = 200 if name.endswith((".fif", ".h5")) else 0
        n_different = np.count_nonzero(
            np.frombuffer(ours[: len(theirs)], np.uint8)
            != np.frombuffer(theirs[: len(ours)], np.uint8)
        )
        damaged += len(ours) != len(theirs) or n_different > stamped
    return damaged


def audit(rows, out, before, reference):
    """Return the recordings lost, and the files damaged, redone and left over."""
    n_same, worst = compare(rows, reference)
    after = written(out)
    return np.array(
        [
            len(reference) - n_same,
            count_damaged(out, reference[0]["ica"].parent) + (worst > 1e-6),
            sum(after[name] != when for name, when in before.items()),
            len(list(out.rglob(".mne-tfbss-partial-*"))),
        ]
    )


def kill_and_restart(sources, out, reference, delay):
    # A fork has nothing to import, so the kill falls in the work itself.
    run = multiprocessing.get_context("fork").Process(
        target=clean_files, args=(sources, out), kwargs={"report": False}
    )
    run.start()
    time.sleep(delay)
    run.kill()
    run.join()
    damaged = count_damaged(out, reference[0]["ica"].parent)
    before = finished(out, reference)
    rows = clean_files(sources, out, report=False)
    faults = audit(rows, out, before, reference) + np.array([0, damaged, 0, 0])
    return run.exitcode == -signal.SIGKILL, faults


def lose_a_worker(client, sources, out, reference):
    victim = next(iter(client.run(os.getpid).values()))
    before = {}

    def kill_midway():
        while len(written(out)) < 2 * len(sources):
            time.sleep(0.01)
        os.kill(victim, signal.SIGKILL)
        before.update(finished(out, reference))

    killer = threading.Thread(target=kill_midway, daemon=True)
    killer.start()
    rows = clean_files(sources, out, report=False, scheduler=client)
    killer.join()
    return audit(rows, out, before, reference)


def main(folder):
    sources = make_study(folder / "in", 12, 16, 40.0, 128.0)
    reference = clean_files(sources, folder / "serial", report=False)

    few, faults, n_killed = sources[:4], np.zeros(4, int), 0
    began = time.perf_counter()
    clean_files(few, folder / "paced", report=False)
    seconds = time.perf_counter() - began
    rng = np.random.default_rng(0)
    while n_killed < N_KILLS:
        out = Path(tempfile.mkdtemp(dir=folder))
        killed, found = kill_and_restart(
            few, out, reference[:4], rng.uniform(0, seconds)
        )
        n_killed += killed
        faults += found

    runs = {"joblib": clean_files(sources, folder / "joblib", report=False, n_jobs=2)}
    with local_cluster(2) as cluster, Client(cluster) as client:
        runs["Dask"] = clean_files(
            sources, folder / "dask", report=False, scheduler=client
        )
        lost = lose_a_worker(client, sources, folder / "lost", reference)

    agreement = []
    for name, rows in runs.items():
        n_same, worst = compare(rows, reference)
        agreement.append((name, f"{n_same} of {len(rows)}", f"{worst:.1g}"))
    header = ("Two workers", "Same components removed", "Largest relative difference")
    publish("studies_agreement", header, agreement)
    publish(
        "studies_resilience",
        ("Event", "Recordings lost", "Files damaged", "Files redone", "Left over"),
        [
            (f"Killed at a random moment and restarted, {N_KILLS} times", *faults),
            ("One of two Dask workers killed midway", *lost),
        ],
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
