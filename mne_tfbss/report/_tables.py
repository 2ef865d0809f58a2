"""Write tables that stay text in a spreadsheet, each with a description in JSON."""

import csv
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

FORMAT_VERSION = 1


def write_table(
    path: Path,
    columns: Mapping[str, str],
    rows: Iterable[Mapping[str, Any]],
    **about: Any,
) -> None:
    """Write a TSV file, and beside it the columns' meanings and ``about``."""
    write_tsv(path, columns, ([_cell(row[key]) for key in columns] for row in rows))
    meanings = {key: {"Description": meaning} for key, meaning in columns.items()}
    content = {"FormatVersion": FORMAT_VERSION, **about, **meanings}
    write_json(path.with_suffix(".json"), content)


def write_tsv(path: Path, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write cells as they are, in UTF-8."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """Write JSON for people to read."""
    text = json.dumps(content, indent=2, ensure_ascii=False) + "\n"
    path.write_text(text, encoding="utf-8", errors="replace")


def _cell(value: Any) -> str:
    if value is None or value == "":
        return "n/a"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{value:.6g}"
    text = " ".join(str(value).replace("\t", " ").splitlines())
    # A spreadsheet would run these as formulas.
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
