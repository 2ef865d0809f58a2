"""Do a job, unless it is done already or would destroy something."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import mne
from threadpoolctl import threadpool_limits

from ...cleaning._names import order_steps
from .._job import VERSION, Job, Outcome, explain
from ..inputs._finding import describe_source, input_files, locate_source
from ._edits import Earlier, are_in_place, describe_given, find_edits, read_tables
from ._fingerprints import all_match
from ._records import Ledger, Record

# Warning filters, MNE's log level and matplotlib are shared by a process's threads.
_ONE_AT_A_TIME = threading.Lock()
_LONGEST_NAME = 255  # bytes, on the usual file systems


def run_job(job: Job, on_step: Callable[[str], None] | None = None) -> Outcome:
    """Do a job. Whatever goes wrong becomes the cause in its outcome."""
    ledger = Ledger(job.out, job.name)
    if not job.out.is_dir():
        cause = f"The worker cannot see {job.out}. Use a file system that all share."
        return Outcome(job.name, "failed", cause)
    try:
        with _ONE_AT_A_TIME, ledger.locked():
            if job.runs:
                return _run_session(job, ledger)
            _check_names(job)
            tables = read_tables(job)  # first, so that any later edit shows
            record, edits = ledger.read(), find_edits(job, ledger)
            edited = [job.files[role] for role in edits if role in job.files]
            if not job.overwrite:
                if _is_finished(job, record) and are_in_place(job, edits):
                    ledger.update(**describe_source(job.source, job.out), cause="")
                    return Outcome(job.name, "skipped")
                _refuse_other_source(job, record)
                ledger.refuse_foreign(n for n in job.files.values() if n not in edited)
            earlier = Earlier(record, edits, bool(edits) and _is_same_job(job, record))
            work = partial(_clean_into, job, earlier, on_step or (lambda step: None))
            ledger.install(work, overwrite=job.overwrite, read=tables)
    except Exception as error:
        return record_failure(job, explain(error))
    return Outcome(job.name, "cleaned")


def record_failure(job: Job, cause: str) -> Outcome:
    """Note a failure for the overview, if the disk still takes a note."""
    ledger = Ledger(job.out, job.name)
    with suppress(OSError), ledger.locked(recover=False):
        ledger.update(cause=cause)
    return Outcome(job.name, "failed", cause)


def _run_session(job: Job, ledger: Ledger) -> Outcome:
    record = ledger.read()
    if (
        not job.overwrite
        and record.get("settings") == job.settings.describe()
        and record["fits"].keys() == {run.name for run in job.runs}
        and all(_has_inputs(run, record["runs"][run.name]) for run in job.runs)
        and all_match(job.out, record["outputs"])
    ):
        return Outcome(job.name, "skipped")
    from .._fitting import fit_session  # late, as below

    with _working_on(job):
        ledger.install(lambda folder: fit_session(folder, job), overwrite=True)
    return Outcome(job.name, "cleaned")


def _clean_into(
    job: Job, earlier: Earlier, on_step: Callable[[str], None], folder: Path
) -> Record:
    # Imported late: SciPy and numba take seconds, which a process that only hands
    # out work, or skips it, need not wait for.
    from .._recording import clean_into

    given = describe_given(job)
    with _working_on(job):
        record = clean_into(folder, job, earlier, on_step)
    alone = job.settings.steps == ["components"]
    return record | {
        "given": given,
        "predates_steps": alone and predates_steps(earlier.record),
    }


@contextmanager
def _working_on(job: Job) -> Iterator[None]:
    from ..._core.jit import compilation_notice  # late, as above

    with (
        threadpool_limits(1),  # more would compete with workers, and change rounding
        mne.use_log_level("warning"),
        compilation_notice(insisting=job.tells_of_compiling),
    ):
        yield


def _check_names(job: Job) -> None:
    """Refuse at once a name that leaves no room for the endings of its files."""
    longest = max((Path(name).name for name in job.files.values()), key=len)
    # Only the .json beside a table is longer, by one letter.
    if len(os.fsencode(longest)) + 1 > _LONGEST_NAME:
        raise ValueError(
            "Its name is too long to take the endings of the results. Shorten it."
        )


def _is_finished(job: Job, record: Record) -> bool:
    return (
        settings_of(record) == job.settings.describe()
        and job.overruled is None
        and (not job.report or job.files["report"] in record["outputs"])
        and _has_same_input(job, record)
        and all_match(job.out, record["outputs"])
    )


def _is_same_job(job: Job, record: Record) -> bool:
    """Tell whether the record is of the work asked for, whichever version did it."""
    settings = settings_of(record) | {"version": VERSION}
    return settings == job.settings.describe() and _has_same_input(job, record)


def _has_same_input(job: Job, record: Record) -> bool:
    same_session = record.get("shared_fit") == (job.shared and job.shared.key)
    return same_session and _has_inputs(job, record["inputs"])


def _has_inputs(job: Job, inputs: Record) -> bool:
    return input_files(job).keys() <= inputs.keys() and all_match(
        job.source.parent, inputs
    )


def predates_steps(record: Record) -> bool:
    """Tell whether the results go on from the first release, with components alone."""
    began = "settings" in record and "steps" not in record["settings"]
    return began or record.get("predates_steps", False)


def settings_of(record: Record) -> dict[str, Any]:
    """Return the settings of a record as this version would describe them."""
    if "settings" not in record:
        return {}
    steps = order_steps(record["settings"].get("steps", ["components"]))
    earlier = {"preset": "general", "format": None, "fit_per": "recording"}
    return earlier | record["settings"] | {"steps": list(steps)}


def _refuse_other_source(job: Job, record: Record) -> None:
    """Keep a second BIDS dataset from replacing the results of the first."""
    if "outputs" in record:
        other = locate_source(record, job.out)
        if other != job.source and other.exists():
            raise FileExistsError(
                f"Results of the same name were made from {other}. Choose another "
                "output folder, or pass overwrite."
            )
