"""One table and one page for all the recordings in an output folder."""

import json
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from ..cleaning._names import KINDS
from ..report._concerns import find_concerns
from ..report._saved import key_of, storage_key
from ..report._tables import FORMAT_VERSION, write_table
from ..report._templates import link, printable, render
from ._job import VERSION
from .inputs._finding import locate_source
from .ledger._records import Ledger, Record, read_recordings

Row = dict[str, Any]

FILES = ("overview.html", "overview.js", "overview.json", "overview.tsv")
FILE_COLUMNS = {
    "cleaned": "The cleaned recording, relative to this table.",
    "cleaner": "The fitted Cleaner, for read_cleaner.",
    "annotations": "What was repaired and what could not be, for read_annotations.",
    "ica": "The fitted estimator.",
    "components": "The table of components.",
    "repairs": "The table of the channels to interpolate.",
    "spared": "The table of the spans to leave as they are.",
    "report": "The HTML report.",
}
_COLUMNS = {
    "recording": "How the names of its files start.",
    "status": "cleaned, failed, or pending if no run has finished it yet.",
    "cause": "Why it failed.",
    "attention": "How much it needs a look; from 1 on, it does.",
    "why": "What to look for.",
    "outlier": "How it differs from the rest of the study, if it does.",
    "duration": "Its length in seconds.",
    "n_channels": "The number of channels that were cleaned.",
    "n_rebuilt": "The number of those that were interpolated.",
    "n_unrepaired": "The number of bad ones that were not.",
    "n_components": "The number of components found.",
    "n_removed": "The number of components removed.",
    **{kind: f"Of those, the number labelled {kind}." for kind in KINDS},
    "n_close_calls": "The number of components that were removed or kept narrowly.",
    "variance_removed": "The power of what was removed over that of the recording, "
    "without drifts and bad spans.",
    "seconds_changed": "The time in which some channel lost over half of its usual "
    "size or 15 µV RMS, besides line noise and interpolation.",
    "seconds_repaired": "The time from which bursts were removed.",
    "seconds_large": "The time that is still large, though not beyond repair.",
    "seconds_lost": "The time that is beyond repair.",
    "conditions_differ": "What differs between its conditions by more than chance.",
    "steps_left_out": "The steps that the recording did not allow.",
    "n_overruled": "The number of components, channels and spans that a user chose.",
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
        records = [
            record
            for record in read_recordings(out)
            # A mistyped name should not stay in the overview for ever.
            if record["name"] in current
            or "summary" in record
            or locate_source(record, out).exists()
        ]
        rows = rank([_row(record, out) for record in records])
        # Also of failed recordings, whose earlier results stay.
        reports = {
            record["name"]: report
            for record in records
            if (report := record.get("files", {}).get("report"))
            and (out / report).exists()
        }
        counts = Counter(row["status"] for row in rows)

        def write(folder: Path) -> Record:
            write_table(folder / "overview.tsv", _COLUMNS, rows)
            page = render(
                "overview",
                title=out.name,
                rows=rows,
                counts=dict(sorted(counts.items())),
                reports=reports,
                keys={name: storage_key(out / name) for name in reports},
                version=VERSION,
            )
            (folder / "overview.html").write_text(page, encoding="utf-8")
            (folder / "overview.js").write_text(_for_reports(rows, reports), "ascii")
            return {}

        ledger.install(write, overwrite=overwrite)
    return rows


def _for_reports(rows: list[Row], reports: dict[str, str]) -> str:
    """Tell the reports their order, and which are old, in a script that they load."""
    entries = [
        {
            "key": key_of(name),
            "name": printable(name.rpartition("/")[2]),
            "link": link(reports[name]),
            "cause": row["cause"],
        }
        for row in rows
        if (name := row["recording"]) in reports
    ]
    study = json.dumps({"format": FORMAT_VERSION, "reports": entries}, indent=1)
    return f"document.currentScript.study = {study};\n"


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
    """Say why each needs a look; sort unfinished rows first, then by that need."""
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
        concerns = find_concerns(row)
        if findings:
            row["outlier"] = f"Unusually {' and '.join(findings)} removed"
            concerns.append(
                (np.abs(own).max() / _OUTLIER_SCORE, row["outlier"].lower())
            )
        concerns.sort(reverse=True)
        row["attention"] = round(float(sum(weight for weight, _ in concerns)), 2)
        row["why"] = "; ".join(text for _, text in concerns) or None
    needs = [row["attention"] for row in cleaned]
    order = np.lexsort((-np.abs(scores).max(axis=1), np.negative(needs)))
    return rows[len(cleaned) :] + [cleaned[index] for index in order]
