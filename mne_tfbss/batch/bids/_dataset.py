"""Find the recordings of a BIDS dataset, and name their derivatives."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..._core.checks import name_some

DESCRIPTION = "dataset_description.json"
# All that BIDS allows, so that what MNE cannot read fails rather than goes unseen.
# A recording of BTi is a folder without an extension.
_EXTENSIONS = {
    "eeg": (".bdf", ".cdt", ".edf", ".set", ".vhdr"),
    "ieeg": (".edf", ".mefd", ".nwb", ".set", ".vhdr"),
    "meg": ("", ".con", ".ds", ".fif", ".kdf", ".pdf", ".raw", ".sqd"),
}


def is_bids_root(path: Path) -> bool:
    """Tell whether a folder is the root of a BIDS dataset."""
    return (path / DESCRIPTION).is_file()


def find_recordings(
    root: Path, subjects: Sequence[str], tasks: Sequence[str]
) -> list[Path]:
    """List a dataset's recordings of people, of the given subjects and tasks."""
    found = [
        path
        for sessions in ("", "ses-*/")
        for datatype, extensions in _EXTENSIONS.items()
        for path in root.glob(f"sub-*/{sessions}{datatype}/sub-*_{datatype}*")
        if path.suffix.lower() in extensions
        and path.stem.endswith(datatype)
        and _is_of_a_person(entities_of(path), datatype)
    ]
    if not found:
        raise ValueError(f"The BIDS dataset {root} has no EEG, MEG or iEEG recording.")
    for key, labels in (("sub", subjects), ("task", tasks)):
        present = {entities_of(path).get(key, "") for path in found}
        typed = [word for label in labels for word in re.findall(r"[^\s,;]+", label)]
        wanted = {_find_label(word, key, present) for word in typed}
        if missing := sorted(wanted - present):
            raise ValueError(
                f"{root} has no recording for {key}-{missing[0]}. Choose from "
                f"{name_some(sorted(present), 20)}."
            )
        found = [
            path
            for path in found
            if entities_of(path).get(key, "") in (wanted or present)
        ]
    return sorted(found)


def _find_label(typed: str, key: str, present: set[str]) -> str:
    """Find "01" for "1" or "SUB-01", unless the dataset tells those apart."""
    label = re.sub(rf"(?i)^{key}-", "", typed.strip("/"))
    alike = [
        own for own in present if own.lower().lstrip("0") == label.lower().lstrip("0")
    ]
    return alike[0] if len(alike) == 1 else label


def entities_of(path: Path) -> dict[str, str]:
    """Read the keys and labels in a file's name."""
    return dict(re.findall(r"([a-z]+)-([^_.]+)", path.name))


def _is_of_a_person(entities: dict[str, str], datatype: str) -> bool:
    """Leave out MEG's empty rooms and calibrations, and later parts of split files."""
    is_empty = entities.get("task") == "noise" or entities.get("acq") in (
        "calibration",
        "crosstalk",
    )
    return (
        entities["sub"] != "emptyroom"
        and not (datatype == "meg" and is_empty)
        and entities.get("split", "1").lstrip("0") == "1"
    )


def derivative_names(sources: Sequence[Path], root: Path) -> list[str]:
    """Say how the paths of each recording's results start."""
    names: dict[str, Path] = {}
    for source in sources:
        entities = entities_of(source)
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
