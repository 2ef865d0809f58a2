"""The one file in which a report saves all of a user's choices."""

import hashlib
import os
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from .._core.files import check_format_version
from .._core.tables import Table, parse_number, read_table
from ._choices import check_fit, read_span, read_status

if TYPE_CHECKING:
    from ..cleaning._interface import Decisions

FORMAT_VERSION = 1
# A row for each choice that the page lists, which includes those that it takes back.
COLUMNS = (
    *("what", "index", "onset", "duration", "chosen"),
    *("recording", "fit", "saved", "format"),
)


class Saved(NamedTuple):
    """What the user wants, and when they said so."""

    time: datetime
    switches: dict[str, dict[str, bool]]  # by table, and by component or channel name
    spans: dict[tuple[float, float], bool]  # whether each is to be spared


def key_of(name: str | Path) -> str:
    """Stand for a name where it could be taken for markup or a formula."""
    return f"rec-{hashlib.sha256(os.fsencode(name)).hexdigest()[:12]}"


def storage_key(name: str | Path) -> str:
    """Name the place where a browser keeps a recording's choices."""
    return f"mne-tfbss-{FORMAT_VERSION}-{key_of(name)}"


def is_saved(table: Table) -> bool:
    """Tell this file from a copy of one of the three tables."""
    return {"what", "recording"} <= set(table.columns)


def read_saved(path: Path, decisions: "Decisions", seconds: float) -> Saved:
    """Read the file, for a recording of some length."""
    table = read_table(path, COLUMNS)
    for number in table.numbers("format"):
        check_format_version(path, int(number) if number > 0 else 0, FORMAT_VERSION)
    check_fit(table, "saved", decisions.fit)
    known = {
        "component": ("components", [str(r.component) for r in decisions.components]),
        "channel": ("repairs", decisions.channels.cleaned),
    }
    switches: dict[str, dict[str, bool]] = {"components": {}, "repairs": {}}
    spans, times = {}, []
    for line, row in table.rows.items():
        where = f"Line {line} of {path}"
        times.append(_read_time(where, row["saved"]))
        chosen = read_status(where, row, "chosen")
        if row["what"] == "span":
            spans[read_span(table, line, seconds)] = chosen
            continue
        role, keys = known.get(row["what"], ("", []))
        index = parse_number(row["index"])
        if index is None or index not in range(len(keys)):
            raise ValueError(
                f"{where} is for {row['what']} {row['index']}, which this recording "
                "does not have. Save the choices from its report again."
            )
        if switches[role].setdefault(keys[int(index)], chosen) != chosen:
            raise ValueError(f"{where} contradicts an earlier one. Remove one of them.")
    return Saved(max(times), switches, spans)


def _read_time(where: str, cell: str) -> datetime:
    try:
        return datetime.fromisoformat(cell).astimezone(UTC)
    except ValueError:
        raise ValueError(
            f"{where} has {cell!r} as the time when it was saved. Save the choices "
            "from the report again, and leave that column as it is."
        ) from None
