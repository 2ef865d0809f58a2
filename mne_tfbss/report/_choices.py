"""The tables in which a user overrules a cleaning: what they hold, and their reading.

Rows are known by their numbers, since a spreadsheet may turn a name into a date.
"""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._core.checks import name_some
from .._core.tables import MISSING, Table, parse_number, read_table
from ..cleaning._names import KINDS

if TYPE_CHECKING:
    from ..cleaning._interface import Decisions

_FIT = "Names the fit that the table belongs to. Leave it as it is."
COLUMNS = {
    "components": {
        "component": "Its index in the ICA file, from 0.",
        "kind": f"One of {', '.join(KINDS)}, or other.",
        "confidence": "How sure the labeller is of the kind, from 0 to 1.",
        "removed": "Whether it is removed: true or false. Edit it to overrule that.",
        "variance": "Its share of the variance of the high-passed data, from 0 to 1.",
        "reason": "The evidence for the kind.",
        "fit": _FIT,
    },
    "repairs": {
        "channel": "Its index among the cleaned channels, from 0.",
        "name": "Its name.",
        "rebuilt": "Whether it is interpolated, if its neighbours allow it: true "
        "or false. Edit it to overrule that.",
        "reason": "Why it was found bad, if it was.",
        "fit": _FIT,
    },
    "spared": {
        "onset": "The start of a span to leave as it is, in seconds from the first "
        "sample, with epochs end to end. Add a row for each span.",
        "duration": "Its length in seconds.",
    },
}
# The column that numbers the rows of a table, and the one that users edit.
SWITCHES = {"components": ("component", "removed"), "repairs": ("channel", "rebuilt")}
# With what spreadsheets make of true and false in other languages.
_YES = (
    "true yes y 1 remove removed rebuild rebuilt interpolate interpolated bad wahr "
    "vrai verdadero vero waar verdadeiro prawda pravda sant sann sand tosi igaz истина"
)
_NO = (
    "false no n 0 keep kept good falsch faux falso onwaar fałsz nepravda falskt usann "
    "falsk epätosi hamis ложь"
)
_STATUSES = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)


def tabulate(decisions: "Decisions") -> dict[str, list[dict[str, Any]]]:
    """Return the rows of each table."""
    fit = {"fit": decisions.fit}
    return {
        "components": [row._asdict() | fit for row in decisions.components],
        "repairs": [
            row._asdict() | fit | {"rebuilt": row.chosen}
            for row in decisions.channel_table
        ],
        "spared": [  # as text, since six digits do not find a sample in a night
            {"onset": f"{a:.10g}", "duration": f"{b - a:.10g}"}
            for a, b in decisions.choices.spared
        ],
    }


def read_switches(path: Path, role: str, decisions: "Decisions") -> list[bool]:
    """Read whether each component is to be removed, or each channel interpolated."""
    (key, switch), ours = SWITCHES[role], tabulate(decisions)[role]
    table = read_table(path, (key, switch), list(COLUMNS[role]))
    check_fit(table, role, decisions.fit)
    statuses: dict[int, bool] = {}
    for line, index, row in _numbered_rows(table, key, len(ours)):
        status = read_status(f"Line {line} of {path}", row, switch)
        if role == "components":
            _check_component(f"Line {line} of {path}", row, status, ours[index])
        elif (name := row.get("name")) != ours[index]["name"] and (
            name in decisions.channels.cleaned and not _is_number(name)
        ):
            raise ValueError(
                f"Line {line} of {path} calls channel {index} {name!r}, but that is "
                f"{ours[index]['name']!r}. Undo that, and change only 'rebuilt'."
            )
        statuses[index] = status
    if missing := [str(index) for index in range(len(ours)) if index not in statuses]:
        raise ValueError(
            f"{path} has no row for {key} {name_some(missing)}. Put it back, and write "
            f"true or false under {switch!r}, or delete the table to start anew."
        )
    return [statuses[index] for index in range(len(ours))]


def read_spans(path: Path, seconds: float) -> list[tuple[float, float]]:
    """Read the spans to leave alone, in a recording of some length."""
    table = read_table(path, list(COLUMNS["spared"]))
    for column in COLUMNS["spared"]:
        table.numbers(column)  # which knows more ways for a number to be unclear
    return [read_span(table, line, seconds) for line in table.rows]


def read_span(table: Table, line: int, seconds: float) -> tuple[float, float]:
    """Read the start and stop of one of those."""
    row = table.rows[line]
    onset, duration = parse_number(row["onset"]), parse_number(row["duration"])
    if onset is None or not (0 <= onset < seconds and duration and duration > 0):
        raise ValueError(
            f"Line {line} of {table.path} has a span of {row['duration']} s from "
            f"{row['onset']} s. Give an onset from 0 to {seconds:g} s, where the "
            "recording ends, and a duration above 0."
        )
    return onset, onset + duration


def read_status(where: str, row: Mapping[str, str], column: str) -> bool:
    """Read a cell that says yes or no."""
    status = _STATUSES.get(row[column].strip("'.").removesuffix(".0").lower())
    if status is None:
        raise ValueError(
            f"{where} has {row[column]!r} under {column!r}. Write true or false."
        )
    return status


def check_fit(table: Table, role: str, fit: str) -> None:
    """Refuse a table that was written for another recording or fit."""
    # Version 0.1 wrote no fit. There, the variances tell one from another.
    evidence = {"fit", "variance"} if role == "components" else {"fit"}
    if not evidence & set(table.columns):
        raise ValueError(
            f"{table.path} has no column 'fit', which tells the recording that it is "
            "for. Put it back, or delete the table to start anew."
        )
    # A row that was typed in again may leave it out, but not all of them.
    stated = {n: row for n, row in table.rows.items() if row.get("fit") != MISSING}
    for line, row in (stated or table.rows).items():
        if row.get("fit", fit).lower() != fit:
            raise _foreign(
                f"Line {line} of {table.path}", f"is {row['fit']}, not {fit}"
            )


def _numbered_rows(
    table: Table, key: str, count: int
) -> Iterator[tuple[int, int, dict[str, str]]]:
    lines: dict[int, int] = {}
    for line, row in table.rows.items():
        number = parse_number(row[key])
        if number is None or number not in range(count):
            raise ValueError(
                f"Line {line} of {table.path} is for {key} {row[key]!r}, but this fit "
                f"has {count}, numbered from 0. Mend the number, or remove the line."
            )
        if (first := lines.setdefault(int(number), line)) != line:
            raise ValueError(
                f"Line {line} of {table.path} repeats {key} {row[key]} of line "
                f"{first}. Remove one of the two."
            )
        yield line, int(number), row


def _check_component(
    where: str, row: Mapping[str, str], removed: bool, ours: Mapping[str, Any]
) -> None:
    if "fit" not in row:
        variance = parse_number(row["variance"])
        if not math.isclose(
            variance or 0, ours["variance"], rel_tol=1e-3, abs_tol=1e-4
        ):
            found = f"has the variance {row['variance']}, not {ours['variance']:.6g}"
            raise _foreign(where, found)
    # Who writes "brain" there expects something to happen.
    kind = row.get("kind", MISSING).lower()
    if kind not in (ours["kind"], MISSING) and removed == ours["proposed"]:
        raise ValueError(
            f"{where} calls component {ours['component']} {row['kind']!r}, which "
            f"changes nothing. Put {ours['kind']!r} back, and write true or false "
            "under 'removed'."
        )


def _foreign(where: str, found: str) -> ValueError:
    return ValueError(
        f"{where} is from another recording or fit: it {found}. Save your choices "
        "from this recording's present report, or delete a table to have it written "
        "anew."
    )


def _is_number(name: str) -> bool:
    """Tell whether a spreadsheet may have rewritten a name, as 01 to 1."""
    return parse_number(name) is not None
