"""Find the files that describe a recording, by the inheritance rules of BIDS."""

import json
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from ..._core.tables import Table, read_rows, read_table
from ..._core.text import read_text
from ._dataset import DESCRIPTION, entities_of

# Sidecars that belong to one recording, and that a session's recordings share.
_OWN = ("channels.tsv", "channels.json", "events.tsv", "events.json")
SHARED = ("electrodes.tsv", "electrodes.json", "coordsystem.json")
# The columns that each table needs, and the others that are read.
_COLUMNS = {
    "channels.tsv": (
        ("name", "type"),
        ("units", "sampling_frequency", "status", "status_description"),
    ),
    "events.tsv": (("onset", "duration"), ("trial_type", "value", "stim_file")),
    "electrodes.tsv": (("name", "x", "y"), ("z",)),
}


class Sidecars:
    """Those of one recording. An error names the file that is at fault."""

    def __init__(self, source: Path, root: Path) -> None:
        self.source, self.root, self.datatype = source, root, source.parent.name

    def find(self, ending: str) -> list[Path]:
        """List those with an ending such as "events.tsv", the nearest last."""
        own, found = entities_of(self.source), []
        for level in reversed(self.source.relative_to(self.root).parents):
            folder = self.root / level
            candidates = [*folder.glob(f"[!.]*_{ending}"), folder / ending]
            for path in sorted(candidates, key=lambda p: (len(p.name), p.name)):
                entities = entities_of(path)
                if ending in SHARED:
                    entities.pop("space", None)
                if entities.items() <= own.items() and path.is_file():
                    found.append(path)
        return found

    def merged(self, ending: str) -> dict[str, Any]:
        """Merge the JSON files, the nearer over the farther."""
        return {k: v for path in self.find(ending) for k, v in read_json(path).items()}

    def table(self, ending: str) -> Table | None:
        """Read the nearest table, if there is one."""
        if not (found := self.find(ending)):
            return None
        required, optional = _COLUMNS[ending]
        if ending == "events.tsv" and not read_rows(found[-1]):  # means "no events"
            return Table(found[-1], list(required), {})
        return read_table(found[-1], required, optional, bids=True)


def list_sidecars(source: Path, root: Path) -> list[Path]:
    """List the files whose change makes a recording's results stale."""
    sidecars = Sidecars(source, root)
    endings = (f"{sidecars.datatype}.json", *_OWN, *SHARED)
    return [path for ending in endings for path in sidecars.find(ending)]


def link_name(root: Path) -> str:
    """Name a dataset in its derivative's links, apart from those that it has itself."""
    taken = {}
    with suppress(ValueError):  # reported with the derivative's description
        taken = read_json(root / DESCRIPTION).get("DatasetLinks", {})
    names = (f"source{number}" if number else "raw" for number in count())
    return next(name for name in names if name not in taken)


def read_json(path: Path) -> dict[str, Any]:
    """Read a JSON object in any encoding; an empty file is an empty object."""
    try:
        return {**json.loads(read_text(path).strip() or "{}")}
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{path} is not a JSON object ({error}). Correct it."
        ) from error
