"""Read tables as people type them and spreadsheets save them."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from .checks import name_some
from .text import read_text

MISSING = "n/a"
_LINE = re.compile(r'((?:(?<![^\t;,\n])"(?:[^"]|"")*"(?=[\t;,\n])|.)*+)\n')
_CONTENT = r'[^\s,;"\x1a\0]'
_INVISIBLE = "\ufeff\u200b\x1a\0"
_SPELLINGS_OF_MISSING = ("", "n/a", "na", "nan", "#n/a")


@dataclass
class Table:
    """Rows of cells by column, under their line numbers in a file."""

    path: Path
    columns: list[str]
    rows: dict[int, dict[str, str]]

    def numbers(self, column: str) -> list[float]:
        """Read a column of numbers, with NaN for the missing ones."""
        cells = {line: row[column] for line, row in self.rows.items()}
        has_points = any("." in cell for cell in cells.values())
        numbers = []
        for line, cell in cells.items():
            # Among 1.5 and 2.25, the comma of 1,250 may well mark thousands.
            unclear = has_points and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell)
            if unclear or (number := parse_number(cell)) is None:
                raise ValueError(
                    f"Line {line} of {self.path} has {cell!r} as its {column}. Write "
                    "a plain number such as 1250.5, or n/a."
                )
            numbers.append(number)
        return numbers


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    bids: bool = False,
) -> Table:
    """Read the rows under the line that names the ``required`` columns.

    Those and the ``optional`` ones are found in any case, and with spaces for
    underscores. Empty cells become "n/a". With ``bids``, a table that keeps to that
    standard is read by it: quotes are plain text, and "Duration" may stand beside
    "duration".
    """
    lines = (_read_plain_rows(path) if bids else None) or read_rows(path)
    known = {_simplified(name): name for name in (*required, *optional)}

    def heading(cell: str, cells: list[str]) -> str:
        name = known.get(_simplified(cell), cell)
        return cell if bids and name in cells else name

    headers = (
        (line, [heading(cell, cells) for cell in cells])
        for line, cells in lines.items()
    )
    start, header = next(
        (found for found in headers if set(required) <= set(found[1])), (0, [])
    )
    if not start:
        first = next(iter(lines.values()), [])
        missing = [n for n in required if _simplified(n) not in map(_simplified, first)]
        raise ValueError(
            f"{path} has no column {missing[0]!r}: its first line holds "
            f"{name_some(map(repr, first)) or 'nothing'}. Start it with the column "
            "names, separated by tabs."
        )
    while not header[-1]:
        header.pop()
    if twice := [name for name in known.values() if header.count(name) > 1]:
        raise ValueError(f"{path} has two columns {twice[0]!r}. Remove one.")
    rows = {}
    for line, cells in lines.items():
        if line <= start or cells == lines[start]:
            continue
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise ValueError(
                f"Line {line} of {path} has {len(cells)} cells, and its header "
                f"{len(header)}. Separate cells by one tab, and fill gaps with n/a."
            )
        pairs = zip(header, cells, strict=False)
        rows[line] = {name: cell or MISSING for name, cell in pairs if name}
    return Table(path, [name for name in header if name], rows)


def read_rows(path: Path) -> dict[int, list[str]]:
    """Split the lines that hold anything, by tabs, semicolons, commas or spaces."""
    lines = {
        number: line
        for number, line in _number_lines(read_text(path))
        if re.search(_CONTENT, line) and not re.match(r'"?sep=', line)
    }
    unquoted = [re.sub('"[^"]*"', "", line) for line in lines.values()]
    # Decimal commas may be on every line too, so the comma comes after the others.
    delimiter = next(
        (
            mark
            for mark in "\t;|, "
            if 2 * sum(mark in line for line in unquoted) >= len(lines)
        ),
        "\t",
    )
    rows = {}
    for number, line in lines.items():
        text = line.strip() if delimiter == " " else line
        (cells,) = csv.reader([text], delimiter=delimiter, skipinitialspace=True)
        rows[number] = [cell.strip().strip(_INVISIBLE) for cell in cells]
    return rows


def _read_plain_rows(path: Path) -> dict[int, list[str]] | None:
    """Split at tabs alone, if that gives even rows under a header without quotes."""
    lines = enumerate(re.split(r"\r*\n|\r", read_text(path)), 1)
    rows = {
        number: [cell.strip().strip(_INVISIBLE) for cell in line.split("\t")]
        for number, line in lines
        if re.search(_CONTENT, line)
    }
    header = next(iter(rows.values()), [])
    is_even = len(header) > 1 and all(len(row) == len(header) for row in rows.values())
    return rows if is_even and '"' not in "".join(header) else None


def _number_lines(text: str) -> Iterator[tuple[int, str]]:
    """Split text into lines, but not at a break within a quoted cell."""
    number = 1
    for line in _LINE.findall(re.sub(r"\r*\n|\r", "\n", text) + "\n"):
        yield number, line.replace("\n", " ")
        number += 1 + line.count("\n")


def parse_number(cell: str) -> float | None:
    """Read a finite number, also with a decimal comma; NaN if the cell is missing."""
    if cell.lower() in _SPELLINGS_OF_MISSING:
        return math.nan
    text = unicodedata.normalize("NFKC", cell).strip('"').removeprefix("'")
    text = text.replace("\N{MINUS SIGN}", "-")
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _simplified(heading: str) -> str:
    """Drop a heading's case, separators and unit, as in "Onset (s)"."""
    return re.sub(r"[(\[](s|sec|m|cm|mm)[)\]]|[\W_]", "", heading.lower())
