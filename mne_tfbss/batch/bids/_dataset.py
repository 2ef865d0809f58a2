"""Read a BIDS dataset, and write its cleaned recordings as a derivative."""

from __future__ import annotations

import json
import math
import re
import shutil
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import mne

from ..._core.checks import import_extra, name_some
from .._job import VERSION, Job, Settings
from .._tables import write_json, write_tsv
from ..ledger._records import Ledger, Record
from ._sidecars import REQUIRED_COLUMNS, check_description, check_table

_EXTENSIONS = {
    "eeg": (".bdf", ".edf", ".set", ".vhdr"),
    "ieeg": (".edf", ".mefd", ".set", ".vhdr"),
    "meg": (".con", ".ds", ".fif", ".pdf", ".sqd"),
}
# Sidecars that belong to one recording, and that a session's recordings share.
_OWN_SIDECARS = ("channels.tsv", "channels.json", "events.tsv", "events.json")
_SHARED_SIDECARS = ("electrodes.tsv", "electrodes.json", "coordsystem.json")
_DESCRIPTION = "dataset_description.json"
_NOT_BIDS = "overview.*\n*_components.*\n*_ica.fif\n*_report.html\n"


def _mne_bids() -> ModuleType:
    import_extra("pybv", "bids", "Cleaning a BIDS dataset")
    return import_extra("mne_bids", "bids", "Cleaning a BIDS dataset")


def is_bids_root(path: Path) -> bool:
    """Tell whether a folder is the root of a BIDS dataset."""
    return (path / _DESCRIPTION).is_file()


def find_recordings(
    root: Path, subjects: Sequence[str], tasks: Sequence[str]
) -> list[Path]:
    """List a dataset's recordings of people, of the given subjects and tasks."""
    _mne_bids()
    found = [
        path
        for sessions in ("", "ses-*/")
        for datatype, extensions in _EXTENSIONS.items()
        for path in root.glob(f"sub-*/{sessions}{datatype}/sub-*_{datatype}.*")
        if path.suffix.lower() in extensions and _is_of_a_person(_entities(path))
    ]
    if not found:
        raise ValueError(f"The BIDS dataset {root} has no EEG, MEG or iEEG recording.")
    for key, labels in (("sub", subjects), ("task", tasks)):
        wanted = {label.removeprefix(f"{key}-") for label in labels}
        present = {_entities(path).get(key, "") for path in found}
        if missing := sorted(wanted - present):
            raise ValueError(
                f"{root} has no recording for {key}-{missing[0]}. Choose from "
                f"{name_some(sorted(present), 20)}."
            )
        found = [
            path
            for path in found
            if _entities(path).get(key, "") in (wanted or present)
        ]
    return sorted(found)


def _entities(path: Path) -> dict[str, str]:
    return dict(re.findall(r"([a-z]+)-([^_.]+)", path.name))


def _is_of_a_person(entities: dict[str, str]) -> bool:
    """Leave out empty rooms, calibrations and the later parts of split files."""
    return (
        entities["sub"] != "emptyroom"
        and entities.get("task") != "noise"
        and entities.get("acq") not in ("calibration", "crosstalk")
        and entities.get("split", "1").lstrip("0") == "1"
    )


def derivative_names(sources: Sequence[Path], root: Path) -> list[str]:
    """Say how the paths of each recording's results start."""
    names: dict[str, Path] = {}
    for source in sources:
        entities = _entities(source)
        entities.pop("split", None)
        entities["desc"] = entities.pop("desc", "") + "clean"
        stem = "_".join(f"{key}-{label}" for key, label in entities.items())
        name = (source.parent.relative_to(root) / stem).as_posix()
        if names.setdefault(name, source) != source:
            raise ValueError(
                f"{names[name]} and {source.name} are one recording to BIDS. Move "
                "one of them out of the dataset, for example into sourcedata."
            )
    return list(names)


def check_destination(root: Path, out: Path, *, overwrite: bool) -> None:
    """Refuse an output folder that is part of this dataset, or is another one."""
    if out.is_relative_to(root) and root / "derivatives" not in out.parents:
        raise ValueError(
            f"The output folder {out} would mix results with the recordings of the "
            f"BIDS dataset. Choose {root / 'derivatives' / 'mne-tfbss'}, or a folder "
            "outside the dataset."
        )
    if is_bids_root(out) and not (overwrite or _dataset_ledger(out).read()):
        raise FileExistsError(
            f"The output folder {out} holds another BIDS dataset. Choose another, or "
            "pass overwrite."
        )


def _dataset_ledger(out: Path) -> Ledger:
    return Ledger(out, "/dataset")


def _applicable(source: Path, root: Path, ending: str) -> list[Path]:
    """List the sidecars that BIDS lets a recording inherit, the nearest last."""
    own = _entities(source)
    found = []
    for folder in reversed(source.relative_to(root).parents):
        candidates = [*(root / folder).glob(f"*_{ending}"), root / folder / ending]
        for path in sorted(candidates, key=lambda path: (len(path.name), path.name)):
            entities = _entities(path)
            if ending in _SHARED_SIDECARS:
                entities.pop("space", None)
            if entities.items() <= own.items() and path.is_file():
                found.append(path)
    return found


def sidecars(source: Path, root: Path) -> list[Path]:
    """List the files that describe a recording."""
    endings = (f"{source.parent.name}.json", *_OWN_SIDECARS, *_SHARED_SIDECARS)
    return [path for ending in endings for path in _applicable(source, root, ending)]


def _merged_json(source: Path, root: Path, ending: str) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for path in _applicable(source, root, ending):
        try:
            merged.update(json.loads(path.read_bytes()))
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"{path} is not a JSON object in UTF-8 ({error}). Correct it."
            ) from error
    return merged


def check_sidecars(source: Path, root: Path) -> None:
    """Say which of a recording's sidecars is malformed, and how."""
    description = f"{source.parent.name}.json"
    for ending in (description, "channels.json", "events.json", "coordsystem.json"):
        _merged_json(source, root, ending)
    for path in _applicable(source, root, description)[-1:]:
        check_description(path)
    for ending in REQUIRED_COLUMNS:
        for path in _applicable(source, root, ending)[-1:]:
            check_table(path, ending)


def read_recording(source: Path, root: Path) -> mne.io.BaseRaw:
    """Open a recording with the types, bad marks, positions and events of BIDS."""
    mne_bids = _mne_bids()
    datatype = source.parent.name
    # MNE-BIDS reads only the nearest sidecar, and this is often stated at the root.
    mains = _merged_json(source, root, f"{datatype}.json").get("PowerLineFrequency", 0)
    path = mne_bids.get_bids_path_from_fname(source, check=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Did not find any events.tsv")
        warnings.filterwarnings("ignore", "Unable to map the following column")
        raw = mne_bids.read_raw_bids(path.update(root=root, datatype=datatype))
    with suppress(TypeError, ValueError):  # it may be null, or "n/a"
        if 0 < float(mains) < math.inf:
            raw.info["line_freq"] = float(mains)
    return raw


def write_recording(
    cleaned: mne.io.BaseRaw,
    original_names: Mapping[str, str],
    job: Job,
    root: Path,
    out: Path,
) -> None:
    """Write a cleaned recording under ``out``, with copies of its sidecars."""
    source, datatype = job.source, job.source.parent.name
    path = out / job.files["cleaned"]
    if datatype == "meg":
        cleaned.save(path, split_naming="bids")
    else:
        names = [original_names.get(name, name) for name in cleaned.ch_names]
        _write_brainvision(cleaned, names, path)
    description = _merged_json(source, root, f"{datatype}.json") | {
        "PowerLineFrequency": cleaned.info["line_freq"] or "n/a",
        "Description": "Cleaned of artifacts by mne-tfbss.",
        "Sources": [f"bids:raw:{source.relative_to(root).as_posix()}"],
        "CleaningSettings": job.settings.describe(),
    }
    write_json(path.with_suffix(".json"), description)
    for ending in _OWN_SIDECARS:
        target = out / f"{job.name}_{ending}"
        if not (found := _applicable(source, root, ending)):
            if ending == "events.tsv" and len(cleaned.annotations):
                _write_events(cleaned, target)
        elif ending.endswith(".json"):
            write_json(target, _merged_json(source, root, ending))
        else:
            shutil.copyfile(found[-1], target)
    for ending in _SHARED_SIDECARS:
        for sidecar in _applicable(source, root, ending):
            shutil.copyfile(sidecar, out / sidecar.relative_to(root))


def _write_brainvision(raw: mne.io.BaseRaw, ch_names: list[str], path: Path) -> None:
    """Write EEG as BIDS asks. MNE's exporter would scale, and so round, triggers."""
    import pybv

    volts = [
        channel["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V and kind != "stim"
        for channel, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported non-voltage units")
        pybv.write_brainvision(
            data=raw.get_data(),
            sfreq=raw.info["sfreq"],
            ch_names=ch_names,
            fname_base=path.stem,
            folder_out=path.parent,
            unit=["µV" if is_voltage else "n/a" for is_voltage in volts],
            resolution=1.0,
            meas_date=raw.info["meas_date"],
        )


def _write_events(raw: mne.io.BaseRaw, path: Path) -> None:
    """Keep the annotations that only the original's data file held."""
    events = raw.annotations
    rows = zip(
        events.onset - raw.first_time, events.duration, events.description, strict=True
    )
    write_tsv(path, ("onset", "duration", "trial_type"), rows)


def describe_dataset(
    root: Path, out: Path, settings: Settings, *, overwrite: bool
) -> None:
    """Write the files at the root of the derivative, except those a user edited."""
    ledger = _dataset_ledger(out)
    generator = {
        "Name": "mne-tfbss",
        "Version": VERSION,
        "Description": "Artifact removal by blind source separation.",
        "Settings": settings.describe(),
    }
    description = {
        "Name": f"{root.name}, cleaned",
        "BIDSVersion": "1.9.0",
        "DatasetType": "derivative",
        "GeneratedBy": [generator],
        "DatasetLinks": {"raw": root.as_uri()},
    }

    def write(staging: Path) -> Record:
        write_json(staging / _DESCRIPTION, description)
        (staging / ".bidsignore").write_text(_NOT_BIDS, encoding="utf-8")
        for name in ("participants.tsv", "participants.json"):
            if (root / name).is_file():
                shutil.copyfile(root / name, staging / name)
        if not overwrite:
            for name in ledger.foreign([path.name for path in staging.iterdir()]):
                (staging / name).unlink()
        return {}

    with ledger.locked():
        ledger.install(write, overwrite=overwrite)
