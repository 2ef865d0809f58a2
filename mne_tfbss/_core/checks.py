"""Argument checks whose errors name the cause and the remedy."""

import importlib
import math
import mmap
import os
from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from types import ModuleType
from typing import Any

import mne
import numpy as np

from .types import Array


class TooLittleDataError(ValueError):
    """The call is right, but the recording is too short or too poor for it."""


def check_inst(inst: object, *kinds: str, name: str = "inst") -> None:
    """Require one of the kinds "Raw", "Epochs" and "Evoked" (default: any)."""
    classes = {"Raw": mne.io.BaseRaw, "Epochs": mne.BaseEpochs, "Evoked": mne.Evoked}
    kinds = kinds or tuple(classes)
    if not isinstance(inst, tuple(classes[kind] for kind in kinds)):
        raise TypeError(
            f"{name} must be an MNE {' or '.join(kinds)} object, "
            f"got {type(inst).__name__}."
        )


def check_option(name: str, value: object, allowed: Collection[object]) -> None:
    """Require one of a few values."""
    if not any(value is option or value == option for option in allowed):
        listed = ", ".join(map(repr, allowed))
        raise ValueError(f"{name} must be one of {listed}, got {value!r}.")


def check_int(name: str, value: Any, *, minimum: int = 1) -> int:
    """Return a built-in integer that is at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {value}.")
    return int(value)


def check_float(
    name: str,
    value: Any,
    low: float = 0.0,
    high: float = math.inf,
    *,
    ends: str = "()",
) -> float:
    """Return a built-in float inside an interval; ``ends`` is such as ``"(]"``."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}.")
    number = float(value)
    above = number >= low if ends[0] == "[" else number > low
    below = number <= high if ends[1] == "]" else number < high
    if not (above and below):
        raise ValueError(
            f"{name} must lie in {ends[0]}{low:g}, {high:g}{ends[1]}, got {value}."
        )
    return number


def check_frequency(name: str, value: Any, sfreq: float) -> float:
    """Return a positive frequency in Hz that the sampling rate can carry."""
    frequency = check_float(name, value)
    if frequency > sfreq / 2:
        raise ValueError(
            f"{name}={frequency:g} Hz is above the Nyquist frequency of these data. "
            f"Pass at most {sfreq / 2:g} Hz."
        )
    return frequency


def check_finite(piece: Array, ch_names: list[str]) -> None:
    """Name the channels of a (channels, samples) array that hold NaN or Inf."""
    if spoilt := np.flatnonzero(~np.isfinite(piece).all(axis=1)).tolist():
        raise ValueError(
            f"NaN or infinite values in {name_some(ch_names[i] for i in spoilt)}. Add "
            'those channels to info["bads"], or annotate the gaps as BAD '
            "(mne.preprocessing.annotate_nan finds them)."
        )


def loaded_bytes(inst: mne.io.BaseRaw | mne.BaseEpochs) -> int:
    """Return the memory that a recording's samples take once they are loaded."""
    is_raw = isinstance(inst, mne.io.BaseRaw)
    n_samples = int(inst.n_times) if is_raw else len(inst.events) * len(inst.times)
    return 8 * len(inst.ch_names) * n_samples


def check_memory(n_bytes: float, remedy: str) -> None:
    """Refuse a result larger than the memory that we may use, before computing it."""
    need = f"The result would take {n_bytes / 2**30:.1f} GiB"
    if n_bytes > (limit := min(_physical_memory(), _memory_of_job())):
        raise MemoryError(
            f"{need}, and this machine has {limit / 2**30:.1f} GiB of memory. {remedy}"
        )
    try:  # Windows and ulimit refuse at once, and unused pages cost nothing
        mmap.mmap(-1, max(1, int(n_bytes))).close()
    except (OSError, OverflowError):
        raise MemoryError(f"{need} of memory, which is not free. {remedy}") from None


def _physical_memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows
        return math.inf


@cache
def _memory_of_job() -> float:
    """Read the limit that a container or a cluster sets, through Linux's cgroups."""
    group, limits = Path(), [math.inf]
    with suppress(OSError):
        group = Path(Path("/proc/self/cgroup").read_text().rpartition(":/")[2].strip())
    for level in (group, *group.parents):
        with suppress(OSError, ValueError):  # "max" is no limit
            limits.append(int(Path("/sys/fs/cgroup", level, "memory.max").read_text()))
    return min(limits)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs the {module} package. Install mne-tfbss with its "
            f'"{extra}" extra: pip install ".[{extra}]" in its folder.'
        ) from error


def name_some(names: Iterable[str], most: int = 8) -> str:
    """List names in a message without flooding it."""
    listed = list(names)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest
