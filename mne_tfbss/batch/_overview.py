"""One table and one page for all the recordings in an output folder."""

from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from ..report._tables import write_table
from ..report._templates import render
from ._job import KINDS, VERSION
from .inputs._finding import locate_source
from .ledger._records import Ledger, Record, read_recordings

Row = dict[str, Any]

FILES = ("overview.html", "overview.json", "overview.tsv")
FILE_COLUMNS = {
    "cleaned": "The cleaned recording, relative to this table.",
    "cleaner": "The fitted Cleaner, for read_cleaner.",
    "annotations": "What was repaired and what could not be, for read_annotations.",
    "ica": "The fitted estimator.",
    "components": "The table of components.",
    "report": "The HTML report.",
}
_COLUMNS = {
    "recording": "How the names of its files start.",
    "status": "cleaned, failed, or pending if no run has finished it yet.",
    "cause": "Why it failed.",
    "outlier": "How it differs from the rest of the study, if it does.",
    "duration": "Its length in seconds.",
    "n_channels": "The number of channels that were cleaned.",
    "n_components": "The number of components found.",
    "n_removed": "The number of components removed.",
    **{kind: f"Of those, the number labelled {kind}." for kind in KINDS},
    "variance_removed": "The power of what was removed over that of the recording, "
    "above 1 Hz.",
    "warnings": "The warnings that reading and cleaning it gave.",
    "source": "The original recording.",
    **FILE_COLUMNS,
}
# What is compared across a study, and the least spread assumed of each: where most
# recordings agree exactly, one more component is still no outlier.
_MEASURES = {
    "variance_removed": (0.05, "much variance", "little variance"),
    "n_removed": (1.0, "many components", "few components"),
}
_OUTLIER_SCORE = 3.5
_FEWEST_TO_COMPARE = 5


def _ledger(out: Path) -> Ledger:
    return Ledger(out, "/overview")


def refuse_foreign_overview(out: Path) -> None:
    """Fail before the work, not after it, if the overview has no place."""
    with (ledger := _ledger(out)).locked():
        ledger.refuse_foreign(FILES)


def write_overview(
    out: Path, current: Collection[str], *, overwrite: bool
) -> list[Row]:
    """Summarise the ``current`` recordings and those of earlier runs."""
    with (ledger := _ledger(out)).locked():
        rows = [
            _row(record, out)
            for record in read_recordings(out)
            # A mistyped name should not stay in the overview for ever.
            if record["name"] in current
            or "summary" in record
            or locate_source(record, out).exists()
        ]
        rows = rank(rows)
        counts = Counter(row["status"] for row in rows)

        def write(folder: Path) -> Record:
            write_table(folder / "overview.tsv", _COLUMNS, rows)
            page = render(
                "overview",
                title=out.name,
                rows=rows,
                counts=dict(sorted(counts.items())),
                kinds=KINDS,
                version=VERSION,
            )
            (folder / "overview.html").write_text(page, encoding="utf-8")
            return {}

        ledger.install(write, overwrite=overwrite)
    return rows


def _row(record: Record, out: Path) -> Row:
    row = dict.fromkeys(_COLUMNS) | {
        "recording": record["name"],
        "source": str(locate_source(record, out)),
    }
    if record.get("cause"):
        return row | {"status": "failed", "cause": record["cause"]}
    files = record.get("files", {})
    if not (files and all((out / name).exists() for name in files.values())):
        return row | {"status": "pending"}
    summary = record["summary"] | {"warnings": record["summary"]["warnings"] or None}
    return row | summary | files | {"status": "cleaned"}


def rank(rows: list[Row]) -> list[Row]:
    """Mark the outliers; sort unfinished rows first, then the least typical."""
    rows = sorted(rows, key=lambda row: (row["status"], row["recording"]))
    cleaned = [row for row in rows if row["status"] == "cleaned"]
    if not cleaned:
        return rows
    values = np.array([[row[key] for key in _MEASURES] for row in cleaned], float)
    deviations = values - np.median(values, axis=0)
    # The median deviation, scaled to be the standard one for normal values.
    spreads = 1.4826 * np.median(np.abs(deviations), axis=0)
    floors = [floor for floor, _, _ in _MEASURES.values()]
    scores = deviations / np.maximum(spreads, floors)
    for row, own in zip(cleaned, scores, strict=True):
        findings = [
            high if score > 0 else low
            for (_, high, low), score in zip(_MEASURES.values(), own, strict=True)
            if abs(score) > _OUTLIER_SCORE and len(cleaned) >= _FEWEST_TO_COMPARE
        ]
        if findings:
            row["outlier"] = f"Unusually {' and '.join(findings)} removed"
    order = np.argsort(-np.abs(scores).max(axis=1), kind="stable")
    return rows[len(cleaned) :] + [cleaned[index] for index in order]
