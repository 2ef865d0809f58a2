"""Refuse the BIDS sidecars that MNE-BIDS would skip, or fail on without naming them."""

import codecs
import json
import math
from pathlib import Path

from ..._core.checks import name_some
from ..._core.text import read_text

REQUIRED_COLUMNS = {
    "channels.tsv": ("name", "type"),
    "events.tsv": ("onset", "duration"),
    "electrodes.tsv": ("name", "x", "y"),
}


def check_table(path: Path, ending: str) -> None:
    """Require a tab-separated table whose first line names the columns."""
    required = REQUIRED_COLUMNS[ending]
    lines = read_text(path).splitlines()
    rows = {number: line.split("\t") for number, line in enumerate(lines, 1) if line}
    if not rows and ending == "events.tsv":  # a common way to say "no events"
        return
    header = next(iter(rows.values()), [])
    if missing := [column for column in required if column not in header]:
        found = name_some(map(repr, header)) or "nothing"
        raise ValueError(
            f"{path} has no column {missing[0]!r}: its first line holds {found}. Start "
            "it with the column names, in lower case, unquoted and separated by tabs."
        )
    for number, cells in rows.items():
        if len(cells) != len(header):
            raise ValueError(
                f"Line {number} of {path} has {len(cells)} cells, and its header "
                f"{len(header)}. Separate cells by one tab, and fill gaps with n/a."
            )
    if ending == "channels.tsv" and len(rows) == 1:
        raise ValueError(f"{path} lists no channel. Add a line for each, or remove it.")


def check_description(path: Path) -> None:
    """Require strict JSON, with a mains frequency that is a number if it is stated."""
    content = path.read_bytes()
    if content.startswith(codecs.BOM_UTF8) or b"\0" in content:
        raise ValueError(
            f"{path} is in UTF-16 or has a byte order mark, which MNE-BIDS cannot "
            "read. Save it as plain UTF-8."
        )
    mains = json.loads(content).get("PowerLineFrequency")
    is_number = isinstance(mains, int | float) and 0 <= mains < math.inf
    if not is_number and mains not in (None, "n/a"):
        raise ValueError(
            f"The PowerLineFrequency in {path} is {mains!r}. Give it as a number "
            'without quotes, such as 50, or as "n/a".'
        )
