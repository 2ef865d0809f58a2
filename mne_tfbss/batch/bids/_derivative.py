"""The files at the root of a derivative dataset."""

import shutil
from pathlib import Path
from typing import Any

from ..._core.log import warn
from ...report._tables import write_json
from .._job import VERSION, Settings
from ..ledger._records import Ledger, Record
from ._dataset import DESCRIPTION, is_bids_root
from ._sidecars import link_name, read_json

_NOT_BIDS = (
    *("overview.*", "*_annot.fif", "*_cleaner.h5", "*_components.*", "*_epo*.*"),
    *("*_ica.fif", "*_repairs.*", "*_report.html", "*_spared.*", "*_traces/"),
    "settings*.toml",
)


def check_destination(root: Path, out: Path, *, overwrite: bool) -> None:
    """Refuse an output folder that is part of this dataset, or is another one."""
    if out.is_relative_to(root) and root / "derivatives" not in out.parents:
        raise ValueError(
            f"The output folder {out} would mix results with the recordings of the "
            f"BIDS dataset. Choose {root / 'derivatives' / 'mne-tfbss'}, or a folder "
            "outside the dataset."
        )
    if is_bids_root(out) and not (overwrite or _ledger(out).read()):
        raise FileExistsError(
            f"The output folder {out} holds another BIDS dataset. Choose another, or "
            "pass overwrite."
        )


def describe_dataset(
    root: Path, out: Path, settings: Settings, *, overwrite: bool
) -> None:
    """Write the files at the root of the derivative, except those a user edited."""
    ledger = _ledger(out)
    try:
        original = read_json(root / DESCRIPTION)
    except ValueError as error:
        warn(f"{error} Until then, the derivative inherits nothing from it.")
        original = {}
    generator = {
        "Name": "mne-tfbss",
        "Version": VERSION,
        "Description": "Artifact removal.",
        "Settings": settings.describe(),
    }
    links = {
        name: link if ":" in link else (root / link).resolve().as_uri()
        for name, link in original.get("DatasetLinks", {}).items()
    }
    description: dict[str, Any] = {
        "Name": f"{root.name}, cleaned",
        "BIDSVersion": "1.9.0",
        **{key: original[key] for key in ("HEDVersion", "License") if key in original},
        "DatasetType": "derivative",
        "GeneratedBy": [generator],
        "SourceDatasets": [{"URL": f"bids:{link_name(root)}:"}],
        "DatasetLinks": links | {link_name(root): root.as_uri()},
    }

    def write(staging: Path) -> Record:
        write_json(staging / DESCRIPTION, description)
        (staging / ".bidsignore").write_text("\n".join([*_NOT_BIDS, ""]), "utf-8")
        for name in ("participants.tsv", "participants.json"):
            if (root / name).is_file():
                shutil.copyfile(root / name, staging / name)
        if not overwrite:
            for name in ledger.foreign([path.name for path in staging.iterdir()]):
                (staging / name).unlink()
        return {}

    with ledger.locked():
        ledger.install(write, overwrite=overwrite)


def _ledger(out: Path) -> Ledger:
    return Ledger(out, "/dataset")
