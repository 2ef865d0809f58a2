"""Open a job's recording as its sidecars and the user's options describe it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import mne

from .._core.channels import survey_channels
from .._core.log import warn
from ..cleaning._interface import check_limits
from ._job import Job
from .bids._describing import apply_sidecars
from .bids._sidecars import Sidecars
from .inputs._channels import prepare_channels
from .inputs._finding import input_files, input_name
from .inputs._reading import open_file
from .ledger._fingerprints import Fingerprint, fingerprint, matches
from .ledger._records import Record
from .outputs._formats import check_holds

_State = tuple[int, int, int] | None


@dataclass
class Source:
    """An open recording."""

    inst: mne.io.BaseRaw | mne.BaseEpochs
    sidecars: Sidecars | None
    date: datetime | None  # even one that ``inst`` has lost, as FIF cannot hold it
    files: dict[Path, _State]  # as they were when it was opened
    _contents: dict[Path, Fingerprint] = field(default_factory=dict)

    def fingerprint(self, job: Job) -> Record:
        """Describe its files as they were when opened; this reads them whole."""
        contents = {path: fingerprint(path) for path in self.files}
        self.check_unchanged()
        self._contents = contents
        return {input_name(job, path): entry for path, entry in contents.items()}

    def check_unchanged(self) -> None:
        """Raise an error if its files are no longer those that were opened."""
        for path, state in self.files.items():
            content = self._contents.get(path)
            if not (matches(path, content) if content else _state(path) == state):
                raise ValueError(
                    f"{path.name} is still being written, or has changed during "
                    "its cleaning. Try again once it is whole."
                )


@contextmanager
def open_source(job: Job, scratch: Path) -> Iterator[Source]:
    """Open a recording, and fail at the end if it has changed meanwhile."""
    source = _open(job, scratch)
    try:
        yield source
    except Exception:
        source.check_unchanged()  # which would explain any other error
        raise
    source.check_unchanged()


def _open(job: Job, scratch: Path) -> Source:
    files = {path: _state(path) for path in input_files(job).values()}
    inst, sidecars = open_file(job.source, scratch), None
    for path in map(Path, filter(None, getattr(inst, "filenames", ()))):
        is_new = path.is_file() and not any(map(path.samefile, files))
        if is_new and scratch not in path.parents:
            files[path] = _state(path)
    if job.bids_root is not None:
        apply_sidecars(inst, sidecars := Sidecars(job.source, job.bids_root))
    prepare_channels(inst, job.settings)
    check_limits(inst, len(survey_channels(inst).brain))
    check_holds(job, inst)
    date = inst.info["meas_date"]
    if date is not None and abs(date.timestamp()) >= 2**31:
        warn(
            f"FIF files hold only dates from 1902 to 2037, so they lack {date.date()}. "
            "The events keep their places."
        )
        inst.set_meas_date(None)
    return Source(inst, sidecars, date, files)


def _state(path: Path) -> _State:
    if not path.exists():
        return None
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns
