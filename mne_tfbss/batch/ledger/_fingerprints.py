"""Tell whether a file still has the content that it had."""

import hashlib
import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

Fingerprint = dict[str, Any]

# Smaller files are read in milliseconds, which is safer than any clock of a disk.
_ALWAYS_READ_BYTES = 2**22


def fingerprint(path: Path) -> Fingerprint:
    """Describe a file's content."""
    with path.open("rb") as file:
        status = os.fstat(file.fileno())
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return {"size": status.st_size, "sha256": digest, "stamp": stamp(status)}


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
    """Tell whether a file has some content, reading it only if it may have changed."""
    try:
        status = path.stat()
        return status.st_size == expected["size"] and (
            (_stamp_tells(status) and stamp(status) == expected["stamp"])
            or fingerprint(path)["sha256"] == expected["sha256"]
        )
    except OSError:
        return False


def all_match(folder: Path, expected: Mapping[str, Fingerprint]) -> bool:
    """Tell whether some files, named relative to a folder, are all unchanged."""
    return all(matches(folder / name, entry) for name, entry in expected.items())


def stamp(status: os.stat_result) -> list[int]:
    """List the time of modification, which a copy can keep, and of the last change."""
    return [status.st_mtime_ns, status.st_ctime_ns]


def _stamp_tells(status: os.stat_result) -> bool:
    # On Windows st_ctime is the time of creation, which new content leaves as it is.
    return status.st_size > _ALWAYS_READ_BYTES and sys.platform != "win32"
