"""Remember what was written from what, so that a run can stop anywhere and resume.

New files are written in a hidden folder. Then a journal says what they are to
replace, and only then do they move. After a kill, whoever next takes the lock finishes
the moves if there is a journal, and else drops the new files. So a run always starts
from one whole result, and a file that differs from its record is the user's.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import locket

from ..._core.files import (
    STAGING_PREFIX,
    STATE_FOLDER,
    check_format_version,
    explain_write_error,
    move,
)
from ._fingerprints import Fingerprint, all_match, fingerprint, matches, seal, stamp

FORMAT_VERSION = 3  # 2 had no checksum, and in 1 the settings had no steps

Record = dict[str, Any]

# Entries that come together, by which damage shows in a record without a checksum.
_GROUPS = (
    {"name", "source", "source_from_here"},
    {"settings", "inputs", "files", "summary"},
)


class Ledger:
    """The record of one group of files in an output folder."""

    def __init__(self, out: Path, name: str) -> None:
        # Names that differ only in case are one file on macOS and Windows.
        key = hashlib.sha256(os.fsencode(name.casefold())).hexdigest()[:16]
        self._out = out
        self._path = out / STATE_FOLDER / key / "record.json"
        self._journal = self._path.with_name("journal.json")
        self._staging = self._path.with_name("new")  # short, for Windows' 260 letters

    @contextmanager
    def locked(self, *, recover: bool = True) -> Iterator[None]:
        """Keep other runs away, and finish or clear what a killed one left."""
        folder = self._path.parent
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            with suppress(OSError):  # some cluster file systems have no locks
                stack.enter_context(locket.lock_file(str(folder / "lock")))
            if recover:
                journal = _read(self._journal)
                if journal and not self._is_overtaken(journal):
                    self._carry_out(journal)
                self._clear()
            yield

    def read(self) -> Record:
        """Return the record, which is empty if there is none."""
        return _read_record(self._path)

    def update(self, **entries: Any) -> None:
        """Change some entries of the record."""
        record = self.read()
        if any(record.get(key) != value for key, value in entries.items()):
            for path in (_copy_of(self._path), self._path):
                _write(path, record | entries)

    def foreign(self, names: Iterable[str]) -> list[str]:
        """List those of some files that exist, and are not as we wrote them."""
        ours = self.read().get("outputs", {})
        return [
            name
            for name in names
            if os.path.lexists(self._out / name)
            and not (name in ours and matches(self._out / name, ours[name]))
        ]

    def refuse_foreign(self, names: Iterable[str]) -> None:
        """Raise an error if writing some files would destroy the user's work."""
        for name in self.foreign(names):
            written = name in self.read().get("outputs", {})
            what = "has changed since it was" if written else "exists and was not"
            raise FileExistsError(
                f"{self._out / name} {what} written by this cleaning. Move it away, "
                "choose another output folder, or pass overwrite."
            )

    def install(
        self,
        write: Callable[[Path], Record],
        *,
        overwrite: bool,
        read: Mapping[str, bytes | None] | None = None,
    ) -> None:
        """Replace the group's files by those that ``write`` puts in a given folder.

        What ``write`` returns joins the record. Under "outputs", it may return what
        `seal` made of the files that were finished early. ``read`` has the content of
        files that it takes in, or None for absent ones: those are replaced first, and
        only if they are still the same.
        """
        try:
            self._staging.mkdir(parents=True)
            journal = self._plan(write(self._staging), overwrite, read or {})
            _write(self._journal, journal)
        except BaseException as error:
            largest = self._largest_staged()
            self._clear()
            if isinstance(error, OSError):
                explain_write_error(error, largest, staged=True)
            raise
        self._carry_out(journal)
        self._clear()

    def _plan(
        self, entries: Record, overwrite: bool, read: Mapping[str, bytes | None]
    ) -> Record:
        """Seal the new files, and note what is in their places."""
        early = entries.pop("outputs", {})
        rest = set(self._staging.rglob("*")) - {self._staging / name for name in early}
        outputs = dict(sorted((early | seal(self._staging, rest)).items()))
        # Recordings of a BIDS session share some sidecars.
        same = {name for name in outputs if matches(self._out / name, outputs[name])}
        for name in same:
            self._restamp(name, outputs)
        # Sorted, a header arrives after the samples that it names.
        others = sorted(outputs.keys() - same - read.keys())
        first = [name for name in read if name in outputs.keys() - same]
        if not overwrite:
            self.refuse_foreign(others)
        earlier = self.read().get("outputs", {})
        replaced = {name: earlier[name] for name in earlier.keys() - same}
        for name in self.foreign([*first, *others]):
            if (self._out / name).is_file():
                replaced[name] = fingerprint(self._out / name)
        for name, content in read.items():
            if read_if_present(self._out / name) != content:
                raise RuntimeError(
                    f"{self._out / name} was edited during the cleaning, so the "
                    "earlier result stays. Run the same command again."
                )
        return {
            "entries": entries | {"outputs": outputs},
            "first": first,
            "others": others,
            "replaced": {n: f for n, f in replaced.items() if (self._out / n).exists()},
        }

    def _is_overtaken(self, journal: Record) -> bool:
        """Tell whether the user has gone on with the old result, all still in place."""
        first, replaced = journal["first"], journal["replaced"]
        return all((self._staging / name).exists() for name in first) and not all_match(
            self._out, {name: replaced[name] for name in first if name in replaced}
        )

    def _carry_out(self, journal: Record) -> None:
        """Do what is left of a journal, around any file that has changed since."""
        outputs, replaced = journal["entries"]["outputs"], journal["replaced"]
        for name in journal["first"]:
            self._move_in(name, replaced.get(name))
        # All go before any comes, so that no header meets another run's samples.
        for name in replaced.keys() - set(journal["first"]):
            is_due = name not in outputs or (self._staging / name).exists()
            if is_due and matches(self._out / name, replaced[name]):
                (self._out / name).unlink(missing_ok=True)
        for name in journal["others"]:
            if self._move_in(name, None):
                self._restamp(name, outputs)
        self.update(**journal["entries"])

    def _move_in(self, name: str, replaced: Fingerprint | None) -> bool:
        new, target = self._staging / name, self._out / name
        is_free = not target.is_file() or bool(replaced and matches(target, replaced))
        if moves := is_free and new.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            move(new, target)
        return moves

    def _restamp(self, name: str, outputs: dict[str, Fingerprint]) -> None:
        with suppress(FileNotFoundError):  # a sidecar that another worker replaces
            outputs[name]["stamp"] = stamp((self._out / name).stat())

    def _clear(self) -> None:
        self._journal.unlink(missing_ok=True)
        for path in (self._staging, *self._path.parent.glob(f"{STAGING_PREFIX}*")):
            if path.is_file():
                path.unlink()
            shutil.rmtree(path, ignore_errors=True)

    def _largest_staged(self) -> Path:
        """Name the new file that is most likely to have met a limit."""
        files = filter(Path.is_file, self._staging.rglob("*"))
        path = max(files, key=lambda path: path.stat().st_size, default=self._staging)
        return self._out / path.relative_to(self._staging)


def read_recordings(out: Path) -> Iterator[Record]:
    """Yield the record of every recording that an output folder has seen."""
    for path in sorted((out / STATE_FOLDER).glob("*/record.json")):
        if "source" in (record := _read_record(path)):
            yield record


def read_if_present(path: Path) -> bytes | None:
    """Read a file, if there is one."""
    return path.read_bytes() if path.is_file() else None


def _copy_of(path: Path) -> Path:
    return path.with_name("copy.json")


def _read_record(path: Path) -> Record:
    """Read a record, or its copy if it is damaged."""
    return (_read(path) or _read(_copy_of(path))) if path.exists() else {}


def _read(path: Path) -> Record:
    """Read what `_write` wrote. A damaged file vouches for nothing."""
    try:
        record = json.loads(path.read_bytes())
        found = int(record["format_version"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    check_format_version(path, found, FORMAT_VERSION)
    if found >= 3 or "checksum" in record:
        is_whole = record.pop("checksum", None) == _checksum(record)
    else:
        is_whole = all(g <= record.keys() or g.isdisjoint(record) for g in _GROUPS)
    return record if is_whole else {}


def _write(path: Path, record: Record) -> None:
    record = json.loads(json.dumps(record | {"format_version": FORMAT_VERSION}))
    text = json.dumps(record | {"checksum": _checksum(record)}, indent=1)
    new = path.with_name(STAGING_PREFIX + path.stem)
    with new.open("w", encoding="utf-8") as file:
        file.write(text + "\n")
        file.flush()
        os.fsync(file.fileno())
    move(new, path)


def _checksum(record: Record) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()
