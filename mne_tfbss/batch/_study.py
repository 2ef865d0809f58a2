"""Clean the recordings of a study."""

from __future__ import annotations

import inspect
import os
import tempfile
from collections.abc import Iterable, Sequence
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import mne

from .._core.checks import check_float, check_int, check_option, name_some
from .._core.files import STATE_FOLDER
from .._core.log import warn
from .._core.parallel import count_jobs
from .._core.types import PathLike, Verbose
from ._command import spell_options
from ._config import write_config
from ._job import ESTIMATORS, Job, Outcome, Settings
from ._overview import FILE_COLUMNS, Row, refuse_foreign_overview, write_overview
from ._progress import announce, ticking_bar
from ._schedulers import Runner, open_runner
from ._sessions import run_by_session
from ._steps import choose_preset, choose_steps
from .bids._dataset import derivative_names, find_recordings, is_bids_root
from .bids._derivative import check_destination, describe_dataset
from .inputs._finding import (
    absolute,
    choose_names,
    describe_source,
    find_files,
)
from .inputs._formats import parts_of
from .inputs._montage import read_montage
from .ledger._edits import hand_out
from .ledger._records import Ledger
from .outputs._formats import check_format

_Names = str | Sequence[str] | None


@mne.verbose
def clean_files(
    inputs: PathLike | Iterable[PathLike],
    out: PathLike,
    *,
    preset: str | None = None,
    steps: _Names = None,
    fit_per: str = "recording",
    method: str = "tfbss",
    n_components: float | None = None,
    removal: str = "masked",
    threshold: float = 0.5,
    montage: PathLike | mne.channels.DigMontage | None = None,
    eog: _Names = None,
    ecg: _Names = None,
    misc: _Names = None,
    bads: _Names = None,
    line_freq: float | None = None,
    subjects: _Names = None,
    tasks: _Names = None,
    choices: PathLike | Iterable[PathLike] | None = None,
    format: str | None = None,
    report: bool = True,
    overwrite: bool = False,
    n_jobs: int | None = None,
    scheduler: Any = None,
    verbose: Verbose = None,
) -> list[dict[str, Any]]:
    """Clean many recordings, from files to files.

    Each recording is cleaned as by :func:`~mne_tfbss.clean`, but in blocks, so that
    memory does not depend on its length. One that fails does not stop the others.
    A second call skips whatever is finished with the same input and settings, so an
    interrupted study resumes. A recording whose tables were edited is cleaned again
    with those choices, and without a new fit; see :doc:`/review`.

    Parameters
    ----------
    inputs : path-like | iterable of path-like
        Files that :func:`mne.io.read_raw` opens, files of epochs, folders to search
        for those, or the root of one BIDS dataset.
    out : path-like
        The output folder, which is created if need be. For a BIDS dataset it
        becomes the root of a derivative.
    preset : "general" | "awake" | None
        "awake" if the people were awake and had no seizure, as in an ERP or resting
        study, and else "general"; see :class:`~mne_tfbss.Cleaner`. None is that of the
        results in ``out``, or "general" if there are none.
    steps : str | list of str | None
        Any of "bad_channels", "bad_spans", "line_noise", "components" and "bursts";
        see :class:`~mne_tfbss.Cleaner`. None is all of them, but "components" alone if
        ``removal`` is "whole", or if ``out`` has results from before there were steps.
    fit_per : "recording" | "session"
        Whether each recording has a fit of its own, or the runs of a BIDS session or
        of a folder share one, and one choice of components; see :ref:`sessions`.
    method : "tfbss" | "flos" | "copula"
        Whether to separate with :class:`~mne_tfbss.TFBSS`,
        :class:`~mne_tfbss.FLOS` or :class:`~mne_tfbss.CopulaBSS`.
    n_components : int | float | None
        The number of components, or the share of variance that they explain. None
        takes the rank of each recording.
    removal : "masked" | "whole"
        How components are removed; see :func:`~mne_tfbss.remove_artifacts`.
    threshold : float
        The confidence, from 0 to 1, that a component needs to be removed.
    montage : str | path-like | instance of DigMontage | None
        Electrode positions: the name of one of MNE's montages, or a file. Names
        match however they are spelt, so "Fp1" finds "EEG FP1-REF".
    eog, ecg, misc : str | list of str | None
        Channels to give these types. They are not cleaned, and the first two help
        to label components. Plain names such as "VEOG" and "EKG" are recognised
        anyway.
    bads : str | list of str | None
        Channels to mark as bad, besides those that a recording marks.
    line_freq : float | None
        The mains frequency in Hz. None takes it from the recording.
    subjects, tasks : str | list of str | None
        The labels to clean in a BIDS dataset. None cleans all.
    choices : path-like | iterable of path-like | None
        Tables that reports have saved, to take the place of those in ``out``. Tables
        that were edited there are found anyway.
    format : "fif" | "brainvision" | "edf" | "eeglab" | None
        That of the cleaned recordings; see :ref:`formats`. None is FIF, but
        BrainVision for the EEG and iEEG of a BIDS dataset.
    report : bool
        Whether to write an HTML report for each recording.
    overwrite : bool
        Whether to clean finished recordings again, and to replace files that an
        earlier call did not write or that were changed since. Inputs are never
        replaced, and the choices in edited tables never dropped.
    n_jobs : int | None
        The number of cores: a process for each recording, and if there are fewer
        of those, threads within them. None is one, and -1 is all.
    scheduler : str | instance of distributed.Client | None
        A Dask cluster to use in place of ``n_jobs``, or its scheduler's address.
        Its workers must see the inputs and ``out`` under the same paths.
    %(verbose)s

    Returns
    -------
    rows : list of dict
        One per recording, in the order of ``inputs``, with the columns of
        ``overview.tsv`` as keys. ``"status"`` is "cleaned", "skipped" or "failed",
        and ``"cause"`` says why it failed. ``"source"``, ``"cleaned"``,
        ``"cleaner"``, ``"annotations"``, ``"ica"``, ``"components"``, ``"repairs"``,
        ``"spared"`` and ``"report"`` are paths. What does not apply is None.

    Warns
    -----
    RuntimeWarning
        If a recording failed.

    Raises
    ------
    ValueError
        If no recording is found, or if a result would replace an input.
    ConnectionError
        If the scheduler does not answer.
    """
    check_option("fit_per", fit_per, ("recording", "session"))
    check_option("method", method, ESTIMATORS)
    check_option("removal", removal, ("masked", "whole"))
    if isinstance(n_components, Integral):
        n_components = check_int("n_components", n_components, minimum=2)
    elif n_components is not None:
        n_components = check_float("A fractional n_components", n_components, 0, 1)
    if scheduler is not None and n_jobs is not None:
        raise ValueError("Pass only one of n_jobs and scheduler.")
    n_jobs = count_jobs(n_jobs)
    out = Path(out).expanduser().resolve()
    sources, root = _find_sources(inputs, out, _as_names(subjects), _as_names(tasks))
    check_format(format, sources, bids=root is not None)
    if root is not None:
        check_destination(root, out, overwrite=overwrite)
    settings = Settings(
        preset=choose_preset(preset, out, sources),
        steps=choose_steps(steps, removal, out, sources, overwrite=overwrite),
        method=method,
        n_components=n_components,
        removal=removal,
        threshold=check_float("threshold", threshold, 0, 1, ends="(]"),
        montage=read_montage(montage),
        eog=_as_names(eog),
        ecg=_as_names(ecg),
        misc=_as_names(misc),
        bads=_as_names(bads),
        line_freq=None if line_freq is None else check_float("line_freq", line_freq),
        format=format,
        fit_per=fit_per,
    )
    options = vars(settings) | {"montage": montage}
    options |= {"subjects": _as_names(subjects), "tasks": _as_names(tasks)}
    used = options | {"no_report": not report}
    if steps is None and not overwrite:  # the folder will give the same again
        del options["steps"]
    parameters = inspect.signature(clean_files).parameters
    flags = spell_options(options, {k: v.default for k, v in parameters.items()})
    given = [choices] if isinstance(choices, str | os.PathLike) else choices or ()
    tables = [absolute(path) for path in given]

    def plan() -> list[Job]:
        if root is None:
            names = choose_names(sources, out)
        else:
            names = derivative_names(sources, root)
        jobs = [
            Job(
                source,
                root,
                out,
                name,
                settings,
                bool(report),
                bool(overwrite),
                flags=flags,
            )
            for source, name in zip(sources, names, strict=True)
        ]
        return hand_out(tables, jobs)

    _refuse_replacing_inputs(plan())
    with open_runner(n_jobs, scheduler) as run:
        _create(out)
        if not overwrite:
            refuse_foreign_overview(out)
        if root is not None:
            describe_dataset(root, out, settings, overwrite=overwrite)
        write_config(out, used)
        # Again under a lock, as runs side by side may want the same names.
        with Ledger(out, "/names").locked():
            jobs = {job.name: _enrol(job) for job in plan()}
        aloud, waiting = partial(_run_aloud, run), list(jobs.values())
        ended = (
            run_by_session(waiting, aloud) if fit_per == "session" else aloud(waiting)
        )
        outcomes = {outcome.name: outcome for outcome in ended}

    overview = write_overview(out, jobs, overwrite=overwrite)
    by_name = {row["recording"]: row for row in overview}
    rows = [_result(by_name[name], job, outcomes[name]) for name, job in jobs.items()]
    if failed := [row["recording"] for row in rows if row["status"] == "failed"]:
        warn(
            f"{len(failed)} of {len(rows)} recordings failed: {name_some(failed)}. "
            f"The causes are in {out / 'overview.html'}."
        )
    return rows


def _run_aloud(run: Runner, jobs: Sequence[Job]) -> list[Outcome]:
    if not jobs:
        return []
    by_name, outcomes = {job.name: job for job in jobs}, []
    words = ("Fitting", "session") if jobs[0].runs else ("Cleaning", "recording")
    with ticking_bar(len(jobs), *words) as bar:
        for outcome in run(jobs, lambda step: bar.set_postfix_str(step, False)):
            announce(bar, by_name[outcome.name], outcome)
            outcomes.append(outcome)
    return outcomes


def _as_names(names: _Names) -> list[str]:
    if isinstance(names, str):
        return [names]
    return [] if names is None else sorted(set(map(str, names)))


def _find_sources(
    inputs: PathLike | Iterable[PathLike],
    out: Path,
    subjects: list[str],
    tasks: list[str],
) -> tuple[list[Path], Path | None]:
    """Return the recordings, and the root of their BIDS dataset if there is one."""
    given = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    if isinstance(given, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError("inputs must be paths. For data in memory use clean.")
    paths = [absolute(path) for path in given]
    if not paths:
        raise ValueError("inputs is empty. Pass files, a folder or a BIDS root.")
    if any(map(is_bids_root, paths)):
        if len(paths) > 1:
            raise ValueError("A BIDS root must be the only input. Clean it on its own.")
        return find_recordings(paths[0], subjects, tasks), paths[0]
    if subjects or tasks:
        raise ValueError(
            "subjects and tasks select from a BIDS dataset, whose root has a "
            "dataset_description.json. Pass that folder, or leave them out."
        )
    return find_files(paths, out), None


def _refuse_replacing_inputs(jobs: Sequence[Job]) -> None:
    inputs = {_identity(part) for job in jobs for part in parts_of(job.source)}
    for job in jobs:
        for path in (job.out / name for name in (*job.files.values(), job.epochs_file)):
            # Unlike Path.exists, this takes a name that is too long.
            if os.path.exists(path) and _identity(path) in inputs:  # noqa: PTH110
                raise ValueError(
                    f"Cleaning {job.source.name} into {job.out} would replace the "
                    f"input {path.name}. Choose another output folder."
                )


def _identity(path: Path) -> tuple[int, int]:
    """Identify a file whatever the links, or the case, that lead to it."""
    status = path.stat()
    return status.st_dev, status.st_ino


def _create(out: Path) -> None:
    try:
        (out / STATE_FOLDER).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise OSError(
            error.errno,
            f"Cannot write to the output folder {out} ({error.strerror}). Choose "
            "another, or make this one writable.",
        ) from error


def _enrol(job: Job) -> Job:
    """Claim a new recording's name; it is pending until a worker says otherwise."""
    ledger = Ledger(job.out, job.name)
    if not ledger.read():
        with ledger.locked():
            ledger.update(name=job.name, **describe_source(job.source, job.out))
    return job


def _result(row: Row, job: Job, outcome: Outcome) -> Row:
    paths = {key: job.out / row[key] for key in FILE_COLUMNS if row[key]}
    ending = {"status": outcome.status, "cause": outcome.cause or None}
    return row | paths | ending | {"source": job.source}
