"""Clean one recording and write its files."""

import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .. import separation
from .._core.electrodes import with_positions
from .._core.types import Array
from ..cleaning import Cleaner
from ..report._tables import write_table
from ._job import ESTIMATORS, KINDS, Job, Settings
from ._measures import variance_shares
from ._report import write_report
from ._source import Source, open_source
from .inputs._finding import describe_source
from .ledger._records import Record
from .outputs._cleaned import check_room, write_cleaned

_COMPONENT_COLUMNS = {
    "component": "Its index in the ICA file, from 0.",
    "kind": f"One of {', '.join(KINDS)}, or other.",
    "confidence": "How sure the labeller is of the kind, from 0 to 1.",
    "removed": "Whether it was removed.",
    "variance": "Its share of the variance of the high-passed data, from 0 to 1.",
    "reason": "The evidence for the kind.",
}


def clean_into(folder: Path, job: Job, on_step: Callable[[str], None]) -> Record:
    """Write a recording's files under ``folder``, and return its record."""
    (folder / job.name).parent.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory(dir=folder) as scratch,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RuntimeWarning)
        on_step("reading")
        source = open_source(job, Path(scratch))
        check_room(folder, source.inst)

        on_step("learning")
        cleaner = _make_cleaner(job.settings).fit(source.inst)

        cleaned = write_cleaned(folder, job, source, cleaner, on_step)
        files = job.files | {"cleaned": cleaned.relative_to(folder).as_posix()}
        components = _describe_components(cleaner)
        _write_decisions(folder, job, cleaner, components)
        if cleaner.estimator_ is None:
            del files["ica"]
        summary = _summarise(source, cleaner, components)
        summary["warnings"] = " ".join(
            dict.fromkeys(_sentence(warning.message) for warning in caught)
        )
        if job.report:
            on_step("drawing the report")
            path = folder / files["report"]
            write_report(path, job, source.inst, cleaner, components, summary)
    return describe_source(job.source, job.out) | {
        "name": job.name,
        "settings": job.settings.describe(),
        "inputs": source.inputs,
        "files": files,
        "summary": summary,
        "cause": "",
    }


def _make_cleaner(settings: Settings) -> Cleaner:
    estimator = None  # which lets the Cleaner choose a size that suits the recording
    if (settings.method, settings.n_components) != ("tfbss", None):
        method = getattr(separation, ESTIMATORS[settings.method])
        estimator = method(settings.n_components)
    return Cleaner(
        estimator,
        steps=settings.steps,
        removal=settings.removal,
        threshold=settings.threshold,
    )


def _write_decisions(
    folder: Path, job: Job, cleaner: Cleaner, components: list[dict[str, Any]]
) -> None:
    paths = {role: folder / name for role, name in job.files.items()}
    cleaner.save(paths["cleaner"])
    cleaner.annotations_.save(paths["annotations"])
    if cleaner.estimator_ is not None:
        estimator = cleaner.estimator_.copy()
        estimator.info = with_positions(estimator.info)  # so that its maps plot
        estimator.save(paths["ica"])
    write_table(
        paths["components"],
        _COMPONENT_COLUMNS,
        components,
        Source=str(job.source),
        CleaningSettings=job.settings.describe(),
    )


def _describe_components(cleaner: Cleaner) -> list[dict[str, Any]]:
    estimator, labels = cleaner.estimator_, cleaner.labels_
    if estimator is None or labels is None:
        return []
    return [
        {
            "component": index,
            "kind": str(labels.kinds[index]),
            "confidence": float(labels.confidences[index]),
            "removed": index in estimator.exclude,
            "variance": float(share),
            "reason": str(labels.reasons[index]),
        }
        for index, share in enumerate(variance_shares(estimator))
    ]


def _summarise(
    source: Source, cleaner: Cleaner, components: list[dict[str, Any]]
) -> dict[str, Any]:
    record = cleaner._record
    assert record is not None  # as the cleaner has been applied
    removed = [row["kind"] for row in components if row["removed"]]
    return {
        "duration": record.n_samples / record.sfreq,
        "n_channels": len(record.ch_names),
        "n_components": len(components),
        "n_removed": len(removed),
        **{kind: removed.count(kind) for kind in KINDS},
        "variance_removed": _variance_removed(
            record.energy, source.inst.info, record.ch_names
        ),
    }


def _variance_removed(
    energy: dict[str, Array], info: mne.Info, ch_names: list[str]
) -> float:
    """Relate what the steps took to what was there, each channel type alike."""
    types = np.array(info.get_channel_types(ch_names))
    shares = []
    for kind in set(types):
        sums = {name: cells[types == kind].sum() for name, cells in energy.items()}
        before, _ = sums.pop("before", 0), sums.pop("after", 0)
        shares.append(sum(sums.values()) / before if before else 0.0)
    return float(np.mean(shares))


def _sentence(message: object) -> str:
    return " ".join(str(message).split()).removesuffix(".") + "."
