"""Open a job's recording as its sidecars and the user's options describe it."""

from dataclasses import dataclass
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
from .ledger._records import Record, fingerprint


@dataclass
class Source:
    """An open recording."""

    inst: mne.io.BaseRaw | mne.BaseEpochs
    sidecars: Sidecars | None
    date: datetime | None  # even one that ``inst`` has lost, as FIF cannot hold it
    files: dict[Path, tuple[int, int]]  # with their size and time when it was opened

    def fingerprint(self, job: Job) -> Record:
        """Describe its files as they were when opened; this reads them whole."""
        inputs = {input_name(job, path): fingerprint(path) for path in self.files}
        for path, state in self.files.items():
            if _state(path) != state:
                raise ValueError(
                    f"{path.name} is still being written. Try again once it is whole."
                )
        return inputs


def open_source(job: Job, scratch: Path) -> Source:
    """Open a recording, which stays readable as long as ``scratch`` exists."""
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
    date = inst.info["meas_date"]
    if date is not None and abs(date.timestamp()) >= 2**31:
        warn(
            f"FIF files hold only dates from 1902 to 2037, so they lack {date.date()}. "
            "The events keep their places."
        )
        inst.set_meas_date(None)
    return Source(inst, sidecars, date, files)


def _state(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
