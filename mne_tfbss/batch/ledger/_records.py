"""Remember what was written from what, so that a run can stop anywhere and resume.

A ledger lists files by checksum, and is written before they are moved into place.
So after a kill every file of ours is known to be ours, work counts as finished
only when all of its files are there, and anything else belongs to the user.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import locket

from ..._core.files import STAGING_PREFIX, atomic_write, check_format_version, move

FORMAT_VERSION = 2  # in 1, the settings had no steps
STATE_FOLDER = ".mne-tfbss"

Record = dict[str, Any]
Fingerprint = dict[str, Any]


class Ledger:
    """The record of one group of files in an output folder."""

    def __init__(self, out: Path, name: str) -> None:
        # Names that differ only in case are one file on macOS and Windows.
        key = hashlib.sha256(os.fsencode(name.casefold())).hexdigest()[:16]
        self._out = out
        self._path = out / STATE_FOLDER / key / "record.json"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs away, and clear what a killed one left half written."""
        folder = self._path.parent
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            with suppress(OSError):  # some cluster file systems have no locks
                stack.enter_context(locket.lock_file(str(folder / "lock")))
            for leftover in folder.glob(f"{STAGING_PREFIX}*"):
                shutil.rmtree(leftover, ignore_errors=True)
            yield

    def read(self) -> Record:
        """Return the record, which is empty if there is none."""
        return _read_record(self._path)

    def update(self, **entries: Any) -> None:
        """Change some entries of the record."""
        record = self.read()
        if any(record.get(key) != value for key, value in entries.items()):
            with atomic_write(self._path, overwrite=True) as path:
                _write_record(path, record | entries)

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
        read: Collection[str] = (),
    ) -> None:
        """Replace the group's files by those that ``write`` puts in a given folder.

        What ``write`` returns joins the record. ``read`` names files whose content it
        has taken in: those may be replaced, and are at no moment missing. Under
        "outputs", it may return what `seal` made of those that were finished early.
        """
        with atomic_write(self._path, overwrite=True) as final_record:
            staging = final_record.with_name("files")
            staging.mkdir()
            entries = write(staging)
            early = entries.pop("outputs", {})
            rest = set(staging.rglob("*")) - {staging / name for name in early}
            outputs = dict(sorted((early | seal(staging, rest)).items()))
            # Recordings of a BIDS session share some sidecars.
            same = {
                name for name in outputs if matches(self._out / name, outputs[name])
            }
            if not overwrite:
                self.refuse_foreign(sorted(outputs.keys() - same - set(read)))
            earlier = self.read().get("outputs", {}).keys() - same - set(read)
            for name in earlier - set(self.foreign(earlier)):
                (self._out / name).unlink(missing_ok=True)
            self.update(**entries, outputs=outputs)
            # In this order a header arrives after the samples that it names.
            for name in sorted(outputs.keys() - same):
                (self._out / name).parent.mkdir(parents=True, exist_ok=True)
                move(staging / name, self._out / name)
            shutil.rmtree(staging)
            for name, entry in outputs.items():
                with suppress(FileNotFoundError):
                    entry["stamp"] = _stamp((self._out / name).stat())
            _write_record(final_record, self.read() | {"outputs": outputs})


def read_recordings(out: Path) -> Iterator[Record]:
    """Yield the record of every recording that an output folder has seen."""
    for path in sorted((out / STATE_FOLDER).glob("*/record.json")):
        if "source" in (record := _read_record(path)):
            yield record


def fingerprint(path: Path) -> Fingerprint:
    """Describe a file's content."""
    with path.open("rb") as file:
        status = os.fstat(file.fileno())
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return {"size": status.st_size, "sha256": digest, "stamp": _stamp(status)}


def seal(folder: Path, paths: Iterable[Path]) -> dict[str, Fingerprint]:
    """Force new files onto the disk, and describe them. Moving will restamp them."""
    sealed = {}
    for path in filter(Path.is_file, paths):
        with path.open("rb+") as file:
            os.fsync(file.fileno())
        name = path.relative_to(folder).as_posix()
        sealed[name] = fingerprint(path) | {"stamp": None}
    return sealed


def matches(path: Path, expected: Fingerprint) -> bool:
    """Tell whether a file has some content, reading it only if it was touched."""
    try:
        status = path.stat()
        return status.st_size == expected["size"] and (
            _stamp(status) == expected["stamp"]
            or fingerprint(path)["sha256"] == expected["sha256"]
        )
    except OSError:
        return False


def all_match(folder: Path, expected: Mapping[str, Fingerprint]) -> bool:
    """Tell whether some files, named relative to a folder, are all unchanged."""
    return all(matches(folder / name, entry) for name, entry in expected.items())


def _stamp(status: os.stat_result) -> list[int]:
    # Copying can keep the time of modification, but not that of the last change.
    return [status.st_mtime_ns, status.st_ctime_ns]


def _read_record(path: Path) -> Record:
    try:
        record = json.loads(path.read_bytes())
        found = int(record["format_version"])
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return {}  # a damaged record vouches for nothing
    check_format_version(path, found, FORMAT_VERSION)
    return record


def _write_record(path: Path, record: Record) -> None:
    text = json.dumps(record | {"format_version": FORMAT_VERSION}, indent=1)
    path.write_text(text + "\n", encoding="utf-8")
