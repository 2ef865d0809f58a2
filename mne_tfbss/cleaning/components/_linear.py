"""The maps and time courses of any fitted ICA, in the recording's own units."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, islice

import mne
import numpy as np
from mne.preprocessing import ICA
from scipy.signal import butter, sosfiltfilt

from ..._core.types import Array

HIGHPASS = 1.0  # Hz; below this, drifts outweigh both brain and artifacts
_VALUES_AT_ONCE = 2**18  # as the filter makes several copies of them


@dataclass(frozen=True)
class LinearModel:
    """Sources are ``unmixing @ x - offset``; they reach x through ``patterns``."""

    unmixing: Array  # (components, channels)
    offset: Array  # (components, 1)
    patterns: Array  # (channels, components)

    @classmethod
    def from_ica(cls, ica: ICA) -> "LinearModel":
        """Fold an ICA's pre-whitening, PCA and unmixing together."""
        unmixing = ica.unmixing_matrix_ @ ica.pca_components_[: ica.n_components_]
        mean = ica.pca_mean_
        offset = np.zeros(len(unmixing)) if mean is None else unmixing @ mean
        if ica.noise_cov is None:
            unmixing = unmixing / ica.pre_whitener_.T
            patterns = ica.pre_whitener_ * ica.get_components()
        else:
            unmixing = unmixing @ ica.pre_whitener_
            patterns = np.linalg.pinv(ica.pre_whitener_, 1e-14) @ ica.get_components()
        return cls(unmixing, offset[:, None], patterns)

    def spread(self, rows: Array, n_rows: int) -> "LinearModel":
        """Move the channels to some of a larger number of rows."""
        unmixing, patterns = np.zeros((2, len(self.unmixing), n_rows))
        unmixing[:, rows], patterns[:, rows] = self.unmixing, self.patterns.T
        return LinearModel(unmixing, self.offset, patterns.T)

    def sources(self, data: Array, components: Array | slice = slice(None)) -> Array:
        """Unmix (channels, samples)."""
        sources = self.unmixing[components] @ data
        sources -= self.offset[components]
        return sources


def rows_of(ica: ICA, ch_names: Sequence[str]) -> Array:
    """Find the fitted channels among some names, in the fitted order."""
    index = {name: row for row, name in enumerate(ch_names)}
    return np.array([index[name] for name in ica.ch_names])


def needs_highpass(info: mne.Info) -> bool:
    """Tell whether the data hold drifts, and a band above them."""
    return bool(info["highpass"] < HIGHPASS < info["lowpass"] / 4)


def highpassed(
    pieces: Iterable[Array], sfreq: float, cutoff: float, order: int
) -> Iterator[Array]:
    """Filter each piece on its own, and short ones of one length together."""
    for (n_rows, length), group in groupby(pieces, np.shape):
        count = _VALUES_AT_ONCE // length + 1
        while batch := list(islice(group, count // max(n_rows, 1) + 1)):
            stack = np.array(batch, float)
            rows = stack.reshape(-1, length)
            for some in np.array_split(rows, max(1, len(rows) // count)):
                some[:] = bandpass(some, sfreq, cutoff, None, order)
            yield from stack


def side_by_side(pieces: Iterable[Array], out: Array) -> Array:
    """Fill an array with pieces, of which only one need exist at a time."""
    start = 0
    for piece in pieces:
        out[:, start : start + piece.shape[1]] = piece
        start += piece.shape[1]
    return out


def bandpass(
    x: Array, sfreq: float, low: float, high: float | None, order: int = 2
) -> Array:
    """Filter the last axis without delay; edges that the rate lacks are dropped."""
    if low >= 0.45 * sfreq:
        return np.zeros_like(x)
    sos = _butterworth(
        sfreq, low, high if high and high < 0.45 * sfreq else None, order
    )
    padding = min(x.shape[-1] - 1, round(2 * sfreq / low))
    return sosfiltfilt(sos, x, padtype="even", padlen=padding)


@lru_cache(32)
def _butterworth(sfreq: float, low: float, high: float | None, order: int) -> Array:
    if high is None:
        return butter(order, low, "highpass", fs=sfreq, output="sos")
    return butter(order, (low, high), "bandpass", fs=sfreq, output="sos")


def locked_average(x: Array, events: Array, before: int, after: int) -> Array:
    """Average the last axis around events, as far as each window lies inside it."""
    length = before + after
    total, counts = np.zeros((*x.shape[:-1], length), x.dtype), np.zeros(length, int)
    for start in (events - before).tolist():
        first, last = max(-start, 0), min(length, x.shape[-1] - start)
        if first < last:
            total[..., first:last] += x[..., start + first : start + last]
            counts[first:last] += 1
    return total / np.maximum(counts, 1)


def locked_shares(sources: Array, events: Array, before: int, after: int) -> Array:
    """Return the share of each unit-variance row that repeats with the events."""
    energy = (locked_average(sources, events, before, after) ** 2).sum(axis=1)
    # Noise alone leaves 1 / len(events) of its variance in each averaged sample.
    return np.maximum(len(events) * energy - (before + after), 0) / sources.shape[1]


def lay_out(
    templates: Array, before: int, events: Array, sizes: Array, n_samples: int
) -> Array:
    """Lay out (rows, samples) templates, whose event is at sample ``before``."""
    length = templates.shape[1]
    total = np.zeros((len(templates), n_samples + length), np.float32)
    for event, size in zip(events, sizes, strict=True):
        total[:, event : event + length] += size * templates
    return total[:, before : before + n_samples]
