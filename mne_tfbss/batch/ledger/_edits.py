"""Find the tables in which a user has overruled a cleaning."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ..._core.tables import read_table
from ...report._saved import is_saved, key_of
from .._job import TABLES, VERSION, Job
from ._records import Ledger, Record, read_if_present


class Edit(NamedTuple):
    """A table that holds, or may hold, a user's choices."""

    path: Path
    content: bytes


class Earlier(NamedTuple):
    """What a recording's last run left, and what the user has made of it."""

    record: Record
    edits: dict[str, Edit]  # by the table's role; "saved" is a report's, of all three
    same_job: bool  # whether neither the input nor the settings have changed

    @property
    def same_fit(self) -> bool:
        """Whether, besides, this version of the package has made it."""
        return self.same_job and self.record["settings"]["version"] == VERSION


def find_edits(job: Job, ledger: Ledger) -> dict[str, Edit]:
    """Read the tables that were edited, whether since the last run or before it."""
    record, edits = ledger.read(), {}
    fitted = any((job.out / job.files[role]).exists() for role in ("cleaner", "ica"))
    for role in TABLES:
        path = job.out / (name := job.files[role])
        # Without a fit or a record, a file of that name is only in the way.
        is_ours = path.is_file() and (fitted or name in record.get("outputs", {}))
        changed = is_ours and bool(ledger.foreign([name]))
        if changed or (is_ours and role in record.get("edits", {})):
            edits[role] = Edit(path, path.read_bytes())
        if given := job.choices.get(role):
            content = given.read_bytes()
            is_taken_in = record.get("given", {}).get(role) == _digest(content)
            if is_taken_in and role in edits and not changed:
                continue  # and since rewritten, if the fit has changed
            if changed and content != edits[role].content:
                raise FileExistsError(
                    f"{path} has new edits, which {given} would replace. Leave out one "
                    "of the two: delete the first, or do not pass the second."
                )
            edits[role] = Edit(given, content)
    if given := job.choices.get("saved"):
        content = given.read_bytes()
        is_taken_in = record.get("given", {}).get("saved") == _digest(content)
        if not is_taken_in or None in read_tables(job).values():
            edits["saved"] = Edit(given, content)
    return edits


def are_in_place(job: Job, edits: dict[str, Edit]) -> bool:
    """Tell whether the output folder has these very tables."""
    return "saved" not in edits and all(
        read_if_present(job.out / job.files[role]) == edit.content
        for role, edit in edits.items()
    )


def read_tables(job: Job) -> dict[str, bytes | None]:
    """Read a recording's tables as they are now."""
    names = (job.files[role] for role in TABLES)
    return {name: read_if_present(job.out / name) for name in names}


def describe_given(job: Job) -> dict[str, str]:
    """Identify the tables from elsewhere, so that a rerun knows them again."""
    return {role: _digest(path.read_bytes()) for role, path in job.choices.items()}


def hand_out(paths: Iterable[Path], jobs: Sequence[Job]) -> list[Job]:
    """Give each table that a report saved to the job of its recording."""
    choices: dict[str, dict[str, Path]] = {}
    fits: dict[str, list[Job]] = {}
    for path in paths:
        if not fits:
            for job in jobs:
                record = Ledger(job.out, job.name).read()
                for key in (record.get("fit", ""), *record.get("given", {}).values()):
                    fits.setdefault(key, []).append(job)
        if not path.is_file():
            raise FileNotFoundError(f"The table of choices {path} does not exist.")
        table = read_table(path, ["fit"], ["component"])
        role = "components" if "component" in table.columns else "repairs"
        line, row = next(iter(table.rows.items()), (2, {"fit": "no fit"}))
        owners = fits.get(row["fit"].lower()) or fits.get(
            _digest(path.read_bytes()), []
        )
        if is_saved(table):
            role = "saved"
            owners = [job for job in owners if key_of(job.name) == row.get("recording")]
        if len(owners) > 1:  # copies of one recording
            stems = [PurePosixPath(job.files[role]).stem for job in owners]
            owners = [
                job
                for job, stem in zip(owners, stems, strict=True)
                if path.name.startswith(stem)
            ]
        if len(owners) != 1:
            raise ValueError(
                f"Line {line} of {path} is from another recording or fit: it names "
                f"{row['fit']}, which is not that of exactly one of these recordings "
                f"in {jobs[0].out}. Save the table from its present report, and name "
                "its recording as an input."
            )
        other = choices.setdefault(owners[0].name, {}).setdefault(role, path)
        if other != path:
            raise ValueError(
                f"{other} and {path} are the same table. Pass only the newer."
            )
    return [replace(job, choices=choices.get(job.name, {})) for job in jobs]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
