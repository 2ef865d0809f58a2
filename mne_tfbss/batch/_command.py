"""Spell out how a recording was cleaned, for its report to show."""

import os
import shlex
import subprocess
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from ._job import Job


def spell_options(
    options: Mapping[str, Any], defaults: Mapping[str, Any]
) -> list[str] | None:
    """Return the flags for some options, or None if one is more than a flag can say."""
    words = []
    for name, value in options.items():
        values = value if isinstance(value, list) else [] if value is None else [value]
        if not all(isinstance(one, str | int | float | os.PathLike) for one in values):
            return None
        if not values and name == "steps":  # where no flag means all
            return None
        if not values or value == defaults[name]:
            continue
        if name == "montage" and Path(value).expanduser().is_file():
            values = [Path(value).expanduser().resolve()]
        words += [f"--{name.replace('_', '-')}", *map(str, values)]
    return words


def spell_command(job: Job) -> str | None:
    """Return the command that does a job again, from any folder."""
    if job.flags is None:
        return None
    inputs = [job.bids_root] if job.bids_root else job.session or [job.source]
    words = ["mne-tfbss", "clean", *map(str, inputs), "--out", str(job.out), *job.flags]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def title_of(job: Job) -> str:
    """Tell a recording from the others of its study, and from those of others."""
    return (
        f"{PurePosixPath(job.name).name} ({(job.bids_root or job.source.parent).name})"
    )
