"""A few narrow bands of the short-time transform, and the way back.

They are taken of the differences between samples, which have no offset or drift to
leak, and in which a glitch or a step is brief enough to clip. Coefficients are
scaled to the amplitude of a sinusoid in the data's own unit.

So few bins are wanted that a matrix product beats the FFT. It transforms each hop
once: a frame is the sum of three of those, and its window a sum of three bins.
"""

from functools import lru_cache

import numpy as np

from ..._core.jit import block_kernel, read_row
from ..._core.types import Array
from ..._core.windows import hann_spectra
from .._frames import Frames

OVERLAP = 3  # frames at each sample; their squared Hann windows sum to 9 / 8
_CELLS = 24  # in a frame; a glitch is clipped against five of them
_CLIP = 6.0  # times the mean size, which Gaussian noise next to never reaches
_CACHED_VALUES = 2**20


def margin(length: int) -> int:
    """Return the samples that `analyse` and `synthesise` need on either side."""
    return length + 3 * _cell(length) + 1


def spectra(windows: Array) -> Array:
    """Return all coefficients of frames, from windows that have one sample more."""
    length, flat = windows.shape[-1] - 1, windows.reshape(-1, windows.shape[-1])
    steps = np.empty(flat.shape, np.float32)
    _clipped_steps(flat, np.arange(len(flat)), steps, 0, 0, _cell(length))
    values = hann_spectra(steps[:, 1:])
    values *= _scale(length, np.arange(length // 2 + 1))
    return values.reshape(*windows.shape[:-1], -1)


def analyse(
    data: Array, rows: Array, offset: int, length: int, bins: Array, tones: Array
) -> Array:
    """Return (rows, frames, bins) coefficients, of frames anchored to ``offset``.

    Beyond its ends the block is continued by ``tones``, in cycles a sample, as they
    are near those ends. Else a strong line would splash over all frequencies there.
    """
    hop, n_times, cell = length // OVERLAP, data.shape[1], _cell(length)
    frames = Frames(hop, OVERLAP)
    first, n_frames = frames.lead(offset), len(frames.starts(offset, n_times))
    last = first + n_times
    fitted = min(hop, n_times - 1)
    fit, waves = _continuation(tuple(tones), fitted, length)
    basis, turns, at = _basis(tuple(bins.tolist()), length)
    n_hops = n_frames + OVERLAP - 1
    group, parts = max(1, _CACHED_VALUES // (n_hops * hop)), []
    for some in np.split(rows, range(group, len(rows), group)):
        padded = np.empty((len(some), n_hops * hop), np.float32)
        _clipped_steps(data, some, padded, first, offset % cell, cell)
        after = padded[:, last - fitted : last] @ fit
        padded[:, last:] = after @ waves[:, : padded.shape[1] - last]
        before = padded[:, first + fitted : first : -1] @ fit
        padded[:, first::-1] = before @ waves[:, : first + 1]
        parts.append(padded.reshape(-1, hop) @ basis)
    hops = np.vstack(parts).view(np.complex64).reshape(len(rows), n_hops, -1)
    bare = hops[:, :n_frames].copy()
    for k in range(1, OVERLAP):
        bare += hops[:, k : k + n_frames] * turns[k]
    windowed = bare[..., 1:-1] - 0.5 * (bare[..., :-2] + bare[..., 2:])
    return windowed.take(at - 1, axis=2) * (0.5 * _scale(length, bins))


def synthesise(
    coefficients: Array, n_times: int, offset: int, length: int, bins: Array
) -> Array:
    """Return the (rows, samples) waves that coefficients of `analyse` describe."""
    n_rows, n_frames, _ = coefficients.shape
    basis, turns, at = _basis(tuple(bins.tolist()), length)
    mirrored = np.where(2 * bins % length, 2, 1)  # all but the two ends count twice
    bare = np.zeros((n_rows, n_frames, turns.shape[1]), np.complex64)
    bare[..., at] = coefficients * (mirrored / 9).astype(np.float32)
    windowed = bare.copy()
    windowed[..., 1:] -= 0.5 * bare[..., :-1]
    windowed[..., :-1] -= 0.5 * bare[..., 1:]
    hops = windowed[:, OVERLAP - 1 :].copy()
    for k in range(1, OVERLAP):
        hops += windowed[:, OVERLAP - 1 - k : -k] * turns[k].conj()
    waves = hops.view(np.float32).reshape(-1, basis.shape[1]) @ basis.T
    first = offset % (length // OVERLAP)
    return waves.reshape(n_rows, -1)[:, first : first + n_times]


@lru_cache(64)
def sidelobes(first: int, last: int, reach: tuple[int, ...], centre: int) -> Array:
    """Return the map from a line's bins to those of its reach.

    The window spreads a tone over all bins. If its far share stayed, it would come
    back as sidebands at the rate of the frames. So it is told from the three middle
    bins, and the background in the others is not touched. Where that takes over,
    each way counts half.
    """
    own, wide = np.arange(first, last + 1) - centre, np.array(reach) - centre
    away = wide - np.linspace(-0.5, 0.5, 20)[:, np.newaxis]
    tones = np.sinc(away) / (1 - away**2) * (-1.0) ** wide
    told, core = np.zeros((len(own), len(wide))), np.abs(own) <= 1
    told[core] = np.linalg.lstsq(tones[:, np.isin(wide, own[core])], tones, None)[0]
    measured = (own[:, np.newaxis] == wide).astype(float)
    measured[[0, -1]] *= np.where(np.abs(own[[0, -1], np.newaxis]) > 2, 0.5, 1)
    return (measured + told * (1 - measured.sum(axis=0))).astype(np.complex64)


def share_outside(offset: int, n_times: int, length: int) -> Array:
    """Return how much of each frame lies beyond the ends of a block."""
    frames = Frames(length // OVERLAP, OVERLAP)
    starts = frames.starts(offset, n_times)
    edges = np.array([-starts, n_times - starts]).clip(0, length)
    weight = np.r_[0, np.cumsum(frames.window**2)]
    return 1 - (weight[edges[1]] - weight[edges[0]]) / weight[-1]


def _cell(length: int) -> int:
    return max(8, length // _CELLS)


@lru_cache(4)
def _basis(bins: tuple[int, ...], length: int) -> tuple[Array, Array, Array]:
    """Return the transform of a hop, for some bins and those next to them.

    With it come their phases at each hop of a frame, and the places of ``bins``.
    """
    wide = np.unique(np.add.outer(bins, (-1, 0, 1)))
    hop, angles = length // OVERLAP, -2j * np.pi * wide / length
    basis, turns = (
        np.exp(np.outer(times, angles)).astype(np.complex64)
        for times in (range(hop), range(0, length, hop))
    )
    return basis.view(np.float32), turns, np.searchsorted(wide, bins)


def _scale(length: int, bins: Array) -> Array:
    """Undo the window and the differences."""
    response = 1 - np.exp(-2j * np.pi * np.maximum(bins, 1) / length)
    return (4 / length / response).astype(np.complex64)


@lru_cache(8)
def _continuation(
    tones: tuple[float, ...], fitted: int, length: int
) -> tuple[Array, Array]:
    """Return the maps from the last samples to tones, and from those to the next."""
    times = np.arange(-fitted, length)
    phases = 2 * np.pi * np.outer(tones, times)
    steady = np.vstack([np.cos(phases), np.sin(phases)])
    # A trend follows a drift in frequency or size, but not far.
    trend = np.where(times < 0, times / fitted, 0.5 * np.tanh(2 * times / fitted))
    waves = np.vstack([steady, steady * (trend + 0.4)])
    weighted = waves[:, :fitted] * np.sin(np.linspace(0, np.pi / 2, fitted + 1)[1:])
    ridge = np.repeat([1e-3, 1e-2 + 1 / fitted], len(steady))
    fit = np.linalg.solve(weighted @ waves[:, :fitted].T + np.diag(ridge), weighted)
    return fit.T, waves[:, fitted:]


@block_kernel("data")
def _clipped_steps(
    data: Array, rows: Array, out: Array, first: int, lead: int, cell: int
) -> None:
    """Write each sample's difference from the last, clipped to its surroundings."""
    n_cells = (data.shape[1] + lead + cell - 1) // cell
    sizes = np.empty(n_cells + 4)
    for i, row in enumerate(rows):
        samples, line = read_row(data, row), out[i, first : first + data.shape[1]]
        late, steps = samples[1:], line[1:]
        line[0] = 0
        for t in range(len(steps)):
            steps[t] = late[t] - samples[t]
        for k in range(n_cells):
            part = line[max(k * cell - lead, 0) : (k + 1) * cell - lead]
            total = np.float32(0)
            for t in range(len(part)):
                total += abs(part[t])
            sizes[k + 2] = total / len(part)
        sizes[0] = sizes[1] = sizes[min(4, n_cells + 1)]
        sizes[-1] = sizes[-2] = sizes[max(n_cells - 1, 2)]
        for k in range(n_cells):
            a, b, c, d, e = (
                sizes[k],
                sizes[k + 1],
                sizes[k + 2],
                sizes[k + 3],
                sizes[k + 4],
            )
            low, high = max(min(a, b), min(d, e)), min(max(a, b), max(d, e))
            median = max(min(low, high), min(max(low, high), c))
            limit = np.float32(_CLIP * median)
            part = line[max(k * cell - lead, 0) : (k + 1) * cell - lead]
            for t in range(len(part)):
                part[t] = min(max(part[t], -limit), limit)
