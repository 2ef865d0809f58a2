"""Do schedulers agree, and does a study survive being killed? Needs POSIX."""

import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np
from distributed import Client

from benchmarks._common import publish
from mne_tfbss import clean_files
from mne_tfbss.batch.ledger._records import Ledger

from ._studies import compare, local_cluster, make_study

N_KILLS = 20  # of each kind
MOVING = 0.005  # seconds from the journal, in which half of the kills fall
JOURNAL = ".mne-tfbss/*/journal.json"
STAGING = ".mne-tfbss/*/new"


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


def count_damaged(out, *reference_folders):
    """Count the files that are whole copies of none of the references."""
    return sum(
        not any(is_copy(out / name, folder / name) for folder in reference_folders)
        for name in written(out)
    )


def is_copy(path, reference):
    """Tell whether two files differ only in their time stamps."""
    if not reference.exists() or path.stat().st_size != reference.stat().st_size:
        return False
    n_different = np.sum(np.fromfile(path, "u1") != np.fromfile(reference, "u1"))
    return n_different <= (200 if path.suffix in (".fif", ".h5") else 0)


def audit(rows, out, before, reference):
    """Return the recordings lost, and the files damaged, redone and left over."""
    n_same, worst = compare(rows, reference)
    after = written(out)
    return np.array(
        [
            len(reference) - n_same,
            count_damaged(out, reference[0]["ica"].parent) + (worst > 1e-6),
            sum(after[name] != when for name, when in before.items()),
            len(list(out.glob(STAGING))),
        ]
    )


def kill(job, out, delay, after_journal):
    """Start a job and kill it. Tell whether it was still running."""
    # A fork has nothing to import, so the kill falls in the work itself.
    run = multiprocessing.get_context("fork").Process(target=job, args=(out,))
    run.start()
    while after_journal and run.is_alive() and not any(out.glob(JOURNAL)):
        pass
    time.sleep(delay)
    run.kill()
    run.join()
    return run.exitcode == -signal.SIGKILL


def turn_a_switch(table, target):
    header, first, *rest = table.read_text().splitlines(keepends=True)
    old, new = ("\ttrue\t", "\tfalse\t")[:: 1 if "\ttrue\t" in first else -1]
    target.write_text("".join([header, first.replace(old, new, 1), *rest]))
    return target


def choices_of(out, rows):
    """List what the ledger takes for the user's, and the tables as they stand."""
    names = [row["recording"] for row in rows]
    edits = [Ledger(out, name).read().get("edits") for name in names]
    return edits, {path.name: path.read_bytes() for path in out.glob("sub*.tsv")}


def kill_often(job, start, rng):
    """Kill a job in copies of the folder ``start``, and rerun it. Count the faults."""

    def fresh():
        folder = tempfile.mkdtemp(dir=start.parent)
        return Path(shutil.copytree(start, folder, dirs_exist_ok=True))

    whole, began = fresh(), time.perf_counter()
    reference = job(whole)
    seconds = time.perf_counter() - began
    faults, n_killed, n_right = np.zeros(4, int), 0, 0
    while n_killed < N_KILLS:
        out, aimed = fresh(), n_killed % 2
        if not kill(job, out, rng.uniform(0, MOVING if aimed else seconds), aimed):
            continue
        damaged = count_damaged(out, whole, start)
        before = finished(out, reference) if not count_damaged(out, whole) else {}
        rows = job(out)
        if any(row["status"] == "failed" for row in rows):
            found = np.array([1, 0, 0, 0])
        else:
            found = audit(rows, out, before, reference) + np.array([0, damaged, 0, 0])
            n_right += not found[:2].any() and (
                choices_of(out, rows) == choices_of(whole, reference)
            )
        faults += found
        n_killed += 1
    return f"{n_right} of {n_killed}", *faults


def kill_in_every_kind_of_run(folder, sources):
    rng, rows = np.random.default_rng(0), []
    job = partial(clean_files, sources, report=False, verbose="error")
    (empty := folder / "empty").mkdir()
    done = folder / "done"
    tables = [row["components"] for row in job(done)]
    edited = Path(shutil.copytree(done, folder / "edited"))
    for table in tables:
        turn_a_switch(table, edited / table.name)
    saved = [turn_a_switch(table, folder / table.name) for table in tables]
    for event, start, options in [
        ("a first run", empty, {}),
        ("a run with edited tables", edited, {}),
        ("the same with a new threshold", edited, {"threshold": 0.9}),
        ("a run with ``--choices``", done, {"choices": saved}),
    ]:
        rows.append(
            (f"Killed in {event}", *kill_often(partial(job, **options), start, rng))
        )
    return rows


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

    kills = kill_in_every_kind_of_run(folder, sources[:2])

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
        (
            *("Event", "Right files and choices", "Recordings lost"),
            *("Files damaged", "Files redone", "Left over"),
        ),
        [
            *kills,
            (
                "One of two Dask workers killed",
                f"{int(not lost[:2].any())} of 1",
                *lost,
            ),
        ],
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
