"""The alignment map, and the distribution that it splits in two."""

import math
from collections.abc import Iterator

import numpy as np

from .._core.checks import check_memory
from .._core.types import Array
from ..time_frequency._adtfd import Kernel
from ..time_frequency._stretches import Stretch
from ..time_frequency._wigner import N_FREQS
from ._signals import Signals
from ._windows import Settings, align, windows_of


def alignment_map(signals: Signals, n_jobs: int | None) -> Array:
    """Return (traces, frequencies, times), True where ridges are read as IF."""
    n_traces, n_times = signals.rows.shape
    use_if = np.zeros((n_traces, N_FREQS, n_times), bool)
    for stretch, _, chosen in _aligned(signals, n_jobs):
        use_if[stretch.epoch, :, stretch.start : stretch.stop] = chosen
    return use_if


def split_distribution(signals: Signals, decim: int, n_jobs: int | None) -> Array:
    """Return (IF and GD, traces, frequencies, times), NaN where data were left out."""
    n_traces, n_times = signals.rows.shape
    shape = 2, n_traces, N_FREQS, math.ceil(n_times / decim)
    check_memory(8 * math.prod(shape), "Raise decim, or estimate fewer ridges at once.")
    parts = np.full(shape, np.nan)
    for stretch, tfd, chosen in _aligned(signals, n_jobs):
        kept = np.s_[:, -stretch.start % decim :: decim]
        columns = slice(*(math.ceil(n / decim) for n in (stretch.start, stretch.stop)))
        power = tfd[kept].astype(float) * stretch.scale**2
        parts[:, stretch.epoch, :, columns] = power * [chosen[kept], ~chosen[kept]]
    return parts


def _aligned(
    signals: Signals, n_jobs: int | None
) -> Iterator[tuple[Stretch, Array, Array]]:
    return signals.map_stretches(_align_stretch, "Alignment", n_jobs)


def _align_stretch(
    stretch: Stretch, settings: Settings, kernels: tuple[Kernel, ...]
) -> tuple[Stretch, Array, Array]:
    tfd = np.zeros((N_FREQS, stretch.stop - stretch.start), np.float32)
    use_if = np.ones(tfd.shape, bool)
    for window in windows_of(stretch, settings, kernels):
        tfd[:, window.place] = window.tfd[:, window.own]
        use_if[:, window.place] = align(window.image, settings, kernels)[:, window.own]
    return stretch, tfd, use_if
