"""Fit a Cleaner to a recording or a session, or read the one that a session has."""

import hashlib
import json
import tempfile
import warnings
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

import mne

from .. import separation
from .._core.checks import name_some
from .._core.files import STATE_FOLDER
from .._core.log import warn
from ..cleaning import Cleaner, read_cleaner
from ..cleaning._interface import cap_difference
from ._job import ESTIMATORS, Job, Settings, SharedFit
from ._source import Source, open_source
from .ledger._records import Record


def fit_for(job: Job, inst: mne.io.BaseRaw | mne.BaseEpochs) -> Cleaner:
    """Return the fit of a job's recording, which may be that of its session."""
    if job.shared is None:
        return _make_cleaner(job.settings).fit(inst)
    for message in job.shared.warnings:
        warn(message)
    return read_cleaner(job.out / job.shared.file)


def fit_session(folder: Path, session: Job) -> Record:
    """Write a fit under ``folder`` for each cap among the runs; return the record."""
    with (
        tempfile.TemporaryDirectory(dir=folder) as scratch,
        warnings.catch_warnings(),
        ExitStack() as stack,
    ):
        warnings.simplefilter("ignore")  # each run's own job gives those of reading it
        sources, inputs = {}, {}
        for job in session.runs:
            with suppress(Exception):  # and says why it fails
                own = Path(tempfile.mkdtemp(dir=scratch))
                source = stack.enter_context(open_source(job, own))
                inputs[job.name], sources[job.name] = source.fingerprint(job), source
        fits: Record = {}
        for names in _by_cap(sources):
            cleaner, names, said = _fit(session.settings, names, sources)
            if cleaner is None:
                continue
            key = _digest(inputs[name] for name in names)
            file = f"{STATE_FOLDER}/fits/{_digest([], session.name)}-{key}.h5"
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            cleaner.save(folder / file, overwrite=True)
            said += _apart(names, sources)
            fits |= dict.fromkeys(names, SharedFit(file, key, names, said)._asdict())
    return {"settings": session.settings.describe(), "runs": inputs, "fits": fits}


def _by_cap(sources: dict[str, Source]) -> Iterable[list[str]]:
    groups: dict[str, list[str]] = {}
    for name, source in sources.items():
        alike = (n for n in groups if not cap_difference(source.inst, sources[n].inst))
        groups.setdefault(next(alike, name), []).append(name)
    return groups.values()


def _fit(
    settings: Settings, names: list[str], sources: dict[str, Source]
) -> tuple[Cleaner | None, list[str], list[str]]:
    """Return the fit, the runs that did not spoil it, and its warnings."""

    def attempt(some: list[str]) -> tuple[Cleaner, list[str], list[str]]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            cleaner = _make_cleaner(settings).fit([sources[name].inst for name in some])
        return cleaner, some, [str(warning.message) for warning in caught]

    with suppress(ValueError):
        return attempt(names)
    sound = []
    for name in names:
        with suppress(ValueError):
            sound += attempt([name])[1]
    return attempt(sound) if sound else (None, [], [])


def _apart(names: list[str], sources: dict[str, Source]) -> list[str]:
    """Say from which other runs of their session some were fitted apart, and why."""
    reasons: dict[str, list[str]] = {}
    for other, source in sources.items():
        if reason := cap_difference(sources[names[0]].inst, source.inst):
            reasons.setdefault(reason, []).append(other)
    return [
        f"It is fitted apart from {name_some(others)} of its session: {reason}."
        for reason, others in reasons.items()
    ]


def _digest(inputs: Iterable[Record], name: str = "") -> str:
    contents = [sorted(file["sha256"] for file in own.values()) for own in inputs]
    return hashlib.sha256(json.dumps([name, contents]).encode()).hexdigest()[:12]


def _make_cleaner(settings: Settings) -> Cleaner:
    estimator = None  # which lets the Cleaner choose a size that suits the recording
    if (settings.method, settings.n_components) != ("tfbss", None):
        method = getattr(separation, ESTIMATORS[settings.method])
        estimator = method(settings.n_components)
    return Cleaner(
        estimator,
        preset=settings.preset,
        steps=settings.steps,
        removal=settings.removal,
        threshold=settings.threshold,
    )
