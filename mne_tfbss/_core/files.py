"""Files that appear whole or not at all, and that state their format version."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .types import PathLike

STAGING_PREFIX = ".mne-tfbss-partial-"
STATE_FOLDER = ".mne-tfbss"  # of a study, which stages its own files there
_LARGE_BYTES = 2**26  # a smaller file exhausts memory only if a size in it is damaged
_REMEDIES = {
    errno.EACCES: "the folder is read-only. Choose another, or change its permissions",
    errno.EROFS: "the folder is read-only. Choose another",
    errno.ENOSPC: "the disk is full. Free some space, or choose another folder",
    errno.EDQUOT: "the disk quota is used up. Free some, or choose another folder",
    errno.EFBIG: "the file is larger than the disk or a limit on this process allows. "
    "Raise the limit, or choose another folder",
    errno.ENOENT: "the folder does not exist. Create it first",
    errno.ENAMETOOLONG: "its name or path is too long. Shorten the name of the input "
    "or of the folder",
}


@contextmanager
def atomic_write(fname: PathLike, *, overwrite: bool) -> Iterator[Path]:
    """Yield a path of the same name in a hidden folder, and move it in on success.

    Whatever else is written beside it, such as the parts of a split FIF file,
    moves first: once the named file exists, all of them do.
    """
    target = Path(fname).expanduser()
    _refuse_existing(target, overwrite)
    if STATE_FOLDER in target.parts:  # a second staging would lengthen the path
        yield target
        return
    staging = None
    try:
        # Not mkdtemp: on Windows its private permissions would stay on the files.
        folder = target.with_name(STAGING_PREFIX + secrets.token_hex(4))
        folder.mkdir()
        staging = folder
        yield staging / target.name
        parts = sorted(staging.iterdir(), key=lambda part: part.name == target.name)
        for part in parts:
            _refuse_existing(target.parent / part.name, overwrite)
            with part.open("rb+") as file:
                os.fsync(file.fileno())
        for part in parts:
            move(part, target.parent / part.name)
    except OSError as error:
        explain_write_error(error, target, staged=staging is not None)
        raise
    finally:
        if staging is not None:
            shutil.rmtree(staging, ignore_errors=True)


def explain_write_error(error: OSError, target: Path, *, staged: bool) -> None:
    """Raise an error with the cause and a remedy, if writing has failed for one."""
    # Once there is a staging folder, these are about some other file.
    elsewhere = staged and error.errno in (errno.ENOENT, errno.EACCES)
    if error.errno in _REMEDIES and not elsewhere:
        remedy = _REMEDIES[error.errno]
        raise OSError(error.errno, f"Cannot write {target}: {remedy}.") from error


def move(path: Path, target: Path) -> None:
    """Rename a file, replacing any that is in the way."""
    try:
        path.replace(target)
    except PermissionError as error:
        if not target.exists():
            raise
        raise PermissionError(
            error.errno,
            f"Cannot replace {target}: it is protected, or open in another program "
            "such as a spreadsheet. Close it, and try again.",
        ) from error


def _refuse_existing(target: Path, overwrite: bool) -> None:
    if target.exists() and not overwrite:
        raise FileExistsError(f"{target} exists. Pass overwrite=True to replace it.")


def check_format_version(fname: PathLike, found: int, newest: int) -> None:
    """Refuse a file from a later release, whose meaning we cannot know."""
    if found > newest:
        raise ValueError(
            f"{fname} has format version {found}, and this release reads up to "
            f"version {newest}. Upgrade mne-tfbss."
        )


def write_hdf5(
    fname: PathLike,
    content: Mapping[str, Any],
    *,
    kind: str,
    version: int,
    overwrite: bool,
) -> None:
    """Write a result; ``content`` may nest dicts, lists, arrays and an Info."""
    import h5io
    import h5py

    record = {"kind": kind, "format_version": version, "content": dict(content)}
    with (
        atomic_write(fname, overwrite=overwrite) as path,
        # Nobody else sees this file yet, and some network disks refuse locks.
        h5py.File(path, "w", locking=False) as file,
    ):
        h5io.write_hdf5(file, record, title="mne_tfbss", slash="replace")


def read_hdf5(fname: PathLike, *, kind: str, version: int) -> dict[str, Any]:
    """Read the content that `write_hdf5` wrote, up to format ``version``."""
    import h5io
    import h5py

    path = Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"{path} does not exist.")
    with path.open("rb") as stream:  # which HDF5 does not lock
        try:
            with h5py.File(stream, "r") as file:
                record = h5io.read_hdf5(file, title="mne_tfbss", slash="replace")
            found, content = str(record["kind"]), record["content"]
            found_version = int(record["format_version"])
        except Exception as error:  # damage to the structure raises any kind
            if isinstance(error, MemoryError) and path.stat().st_size > _LARGE_BYTES:
                raise
            raise ValueError(
                f"{path} is damaged, or is not a file that {kind}.save wrote ({error})."
            ) from error
    if found != kind:
        raise ValueError(f"{path} holds {found}, not {kind}. Use its reader.")
    check_format_version(path, found_version, version)
    return content
