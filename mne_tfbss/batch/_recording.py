"""Clean one recording and write its files."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mne
from mne.preprocessing import ICA

from .. import separation
from .._core.electrodes import with_positions
from ..artifacts import ArtifactLabels
from ..artifacts._removal import clean
from ._job import ESTIMATORS, KINDS, Job
from ._measures import compare_spectra, variance_shares
from ._report import write_report
from ._tables import write_table
from .bids import _dataset as _bids
from .inputs._finding import describe_source, input_files, input_name
from .inputs._reading import load_whole, prepare_channels, read_file, respell_in_ascii
from .ledger._records import Record, fingerprint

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
    settings, root = job.settings, job.bids_root
    paths = {role: folder / name for role, name in job.files.items()}
    paths["cleaned"].parent.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RuntimeWarning)
        on_step("reading")
        raw, inputs = _read(job)
        # FIF and BIDS state their types; the readers of other formats assume EEG.
        typed = root is not None or isinstance(raw, mne.io.Raw)
        guessed = prepare_channels(raw, settings, guess_types=not typed)
        original_names = respell_in_ascii(raw)

        on_step("separating")
        cleaned, estimator, labels = clean(
            raw,
            getattr(separation, ESTIMATORS[settings.method])(settings.n_components),
            picks=None,
            removal=settings.removal,
            threshold=settings.threshold,
        )
        assert labels is not None  # as the estimator was not fitted
        spectra = compare_spectra(raw, cleaned, estimator.ch_names)
        components = _describe_components(estimator, labels)

        on_step("writing")
        estimator.info = with_positions(estimator.info)  # so that its maps plot
        estimator.save(paths["ica"])
        if root is None:
            cleaned.save(paths["cleaned"])
        else:
            _bids.write_recording(cleaned, original_names, job, root, folder)
    write_table(
        paths["components"],
        _COMPONENT_COLUMNS,
        components,
        Source=str(job.source),
        CleaningSettings=settings.describe(),
    )
    removed = [row["kind"] for row in components if row["removed"]]
    summary = {
        "duration": raw.n_times / raw.info["sfreq"],
        "n_channels": len(estimator.ch_names),
        "n_components": len(components),
        "n_removed": len(removed),
        **{kind: removed.count(kind) for kind in KINDS},
        "variance_removed": spectra.variance_removed,
        "warnings": " ".join(dict.fromkeys(_sentence(w.message) for w in caught)),
    }
    if job.report:
        on_step("drawing the report")
        write_report(
            paths["report"],
            job,
            before=raw,
            after=cleaned,
            estimator=estimator,
            components=components,
            spectra=spectra,
            summary=summary,
            guessed_types=guessed,
        )
    return describe_source(job.source, job.out) | {
        "name": job.name,
        "settings": settings.describe(),
        "inputs": inputs,
        "files": job.files,
        "summary": summary,
        "cause": "",
    }


def _read(job: Job) -> tuple[mne.io.BaseRaw, Record]:
    """Load a recording, with the fingerprints of the files that it came from."""
    # Taken first, so that a file which changes meanwhile is cleaned again.
    inputs = {path: fingerprint(path) for path in input_files(job).values()}
    if job.bids_root is None:
        raw = load_whole(job.source, read_file)
    else:
        _bids.check_sidecars(job.source, job.bids_root)
        raw = load_whole(job.source, partial(_bids.read_recording, root=job.bids_root))
    for path in map(Path, filter(None, raw.filenames)):
        if path.is_file() and not any(map(path.samefile, inputs)):
            inputs[path] = fingerprint(path)
    return raw, {input_name(job, path): entry for path, entry in inputs.items()}


def _describe_components(
    estimator: ICA, labels: ArtifactLabels
) -> list[dict[str, Any]]:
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


def _sentence(message: object) -> str:
    return " ".join(str(message).split()).removesuffix(".") + "."
