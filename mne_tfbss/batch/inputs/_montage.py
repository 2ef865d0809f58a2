"""Read electrode positions, from MNE's collection or from a user's file."""

import math
import re
import tempfile
from pathlib import Path

import mne
from mne.channels import DigMontage

from ..._core.tables import parse_number, read_rows
from ..._core.text import read_text
from ..._core.types import PathLike
from .._job import explain

_BINARY_OR_XML = {
    ".bvct": mne.channels.read_dig_captrak,
    ".bvef": mne.channels.read_custom_montage,
    ".fif": mne.channels.read_dig_fif,
}
_NAME_COLUMNS = ("name", "ch_name", "label", "labels", "channel", "electrode")
# What spreadsheets call the row under a table, in a few languages.
_SUMMARY = re.compile(
    r"""[\s"',;]*((grand|sub)[ -]?)?"""
    r"(totals?|totale|totaal|sum|summe|somme|suma|gesamt\w*|ergebnis"
    r"|mean|average|mittelwert|moyenne)\b",
    re.IGNORECASE,
)


def read_montage(montage: PathLike | DigMontage | None) -> DigMontage | None:
    """Resolve the name of one of MNE's montages, or a file of positions."""
    if montage is None or isinstance(montage, DigMontage):
        return montage
    path = Path(montage).expanduser()
    try:
        if path.is_file():
            return _read_file(path)
        return mne.channels.make_standard_montage(_builtin_name(str(montage)))
    except Exception as error:
        raise ValueError(
            f"The montage {str(montage)!r} is neither a readable file of positions "
            f"nor one of MNE's: {explain(error)}"
        ) from error


def _builtin_name(typed: str) -> str:
    """Find one of MNE's montages in any case, and under its former name."""
    names = {_simplified(name): name for name in mne.channels.get_builtin_montages()}
    key = _simplified(typed)
    system = key.removeprefix("standard")
    spellings = (key, f"colin27{system}", f"standard{system}")
    return next((names[key] for key in spellings if key in names), typed)


def _simplified(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _read_file(path: Path) -> DigMontage:
    suffix = path.suffix.lower()
    if suffix in _BINARY_OR_XML:
        return _BINARY_OR_XML[suffix](path)
    if not (rows := list(read_rows(path).values())):
        raise ValueError("it is empty. Export it again.")
    while len(rows) > 1 and any(map(_SUMMARY.match, rows[-1][:2])):
        rows.pop()
    has_axes = any({"x", "y", "z"} <= set(_headings(row)) for row in rows)
    if suffix in (".csv", ".tsv") or (suffix in (".ced", ".txt") and has_axes):
        return mne.channels.make_dig_montage(_read_table(rows))
    # MNE's readers stumble over blank lines, encodings and capitals in the suffix.
    lines = [line for line in read_text(path).splitlines() if line.strip(" \t,;")]
    while len(lines) > 1 and _SUMMARY.match(lines[-1]):
        lines.pop()
    with tempfile.TemporaryDirectory() as folder:
        tidy = Path(folder, f"montage{suffix}")
        tidy.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return mne.channels.read_custom_montage(tidy)


def _headings(row: list[str]) -> list[str]:
    """Drop the units, which the size of a head tells as well."""
    return [re.sub(r"[\s_]*[(\[]?\b[cm]?m[)\]]?$|_[cm]?m$", "", c.lower()) for c in row]


def _read_table(rows: list[list[str]]) -> dict[str, list[float]]:
    """Read names and x, y and z by their headings, or else in that order."""
    columns, start = [0, 1, 2, 3], int(_position(rows[0][1:4]) is None)
    for index, row in enumerate(rows):
        headings = _headings(row)
        if {"x", "y", "z"} <= set(headings):
            axes = [headings.index(axis) for axis in "xyz"]
            names = [headings.index(name) for name in _NAME_COLUMNS if name in headings]
            others = [column for column in range(len(row) + 1) if column not in axes]
            columns, start = [(names or others)[0], *axes], index + 1
            break

    positions: dict[str, list[float]] = {}
    for row in rows[start:]:
        name, *xyz = (row[column] if column < len(row) else "?" for column in columns)
        if {cell.lower() for cell in xyz} <= {"", "n/a", "nan"}:  # not measured
            continue
        if (position := _position(xyz)) is None or name in ("", "?"):
            raise ValueError(
                f"the row {','.join(row)!r} is not a name with x, y and z. "
                "Correct or remove it."
            )
        if positions.setdefault(name, position) != position:
            raise ValueError(f"it has two positions for {name!r}. Remove one.")
    if not positions:
        raise ValueError("it has no row with a name, x, y and z.")
    return positions


def _position(cells: list[str]) -> list[float] | None:
    numbers = [parse_number(cell) for cell in cells]
    position = [x for x in numbers if x is not None and math.isfinite(x)]
    return position if len(position) == 3 else None
