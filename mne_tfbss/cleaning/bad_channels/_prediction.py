"""What each channel should be, going by the others of its type.

The best linear prediction of any set of channels from the rest follows from one
precision matrix. It needs no positions, and it predicts blinks and line noise too, so
the later steps meet a stand-in that fits their maps.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from ..._core.types import Array
from ..._core.windows import quantile
from ._neighbours import power

FRAME_SECONDS = 0.5
FREQUENCIES = np.arange(2.0, 41.0, 2.0)  # Hz: a frame's bins, short of the mains
_RIDGE = 0.002  # of a channel's variance, so that no weight grows large
_COMMON = 1e3  # times the usual variance, for what a shared reference may carry


def frame_spectra(data: Array, rows: Array, length: int, sfreq: float) -> Array:
    """Return real (channels, frames, coefficients) spectra of the whole frames.

    They are those of the slope, which is about white in EEG and has no offset.
    """
    count, basis = data.shape[1] // length, _basis(length, sfreq)
    spanned = data[
        rows[0] : rows[-1] + 1, : count * length
    ]  # a view, unlike data[rows]
    with np.errstate(invalid="ignore", over="ignore"):
        spectra = spanned.reshape(len(spanned), count, length) @ basis
        return spectra.astype(np.float32)[rows - rows[0]]


def frame_frequencies(sfreq: float) -> Array:
    """Return the frequency of each coefficient."""
    return np.repeat(FREQUENCIES[sfreq / 2 > FREQUENCIES], 2)


@lru_cache(8)
def _basis(length: int, sfreq: float) -> Array:
    phases = 2 * np.pi * np.outer(np.arange(length - 1), frame_frequencies(sfreq))
    waves = np.cos(phases / sfreq - np.pi / 2 * (np.arange(phases.shape[1]) % 2))
    waves *= np.hanning(length + 1)[1:-1, np.newaxis]
    # In microvolts, so that squares of teslas too fit into single precision.
    return -1e6 * np.diff(waves, axis=0, prepend=0, append=0)


@dataclass(frozen=True)
class Predictor:
    """How some rows of one type vary together, and where they usually lie."""

    rows: Array
    covariance: Array
    levels: Array  # the offsets
    referential: bool  # whether they share a reference, so that weights sum to one
    averaged: bool  # whether they sum to a constant

    @classmethod
    def learn(
        cls,
        rows: Array,
        spectra: Array,
        weights: Array,
        levels: Array,
        shared: bool,
        averaged: bool,
    ) -> Self:
        """Learn from `frame_spectra`, with a weight for each frame."""
        spectra = spectra * np.sqrt(weights, dtype=np.float32)[:, np.newaxis]
        # Back from the slope to the signal, in which blinks and slow waves count.
        spectra /= np.repeat(FREQUENCIES, 2)[: spectra.shape[2]]
        flat = spectra.reshape(len(rows), -1).astype(float)
        if shared:  # against the quieter half, which no failing electrode can move
            flat -= flat[np.argsort(power(flat))[: len(rows) // 2 + 1]].mean(axis=0)
        return cls(rows, flat @ flat.T / flat.shape[1], levels, shared, averaged)

    def errors(self, targets: Array, absent: Array) -> Array:
        """Return the (targets, rows) weights that give each target less its prediction.

        Both count within ``rows``. No target or absent row is among the predictors.
        """
        sources = np.setdiff1d(np.arange(len(self.rows)), np.r_[targets, absent])
        covariance = self._regular
        errors = np.zeros((len(targets), len(self.rows)))
        errors[np.arange(len(targets)), targets] = 1
        errors[:, sources] = -np.linalg.solve(
            covariance[np.ix_(sources, sources)], covariance[np.ix_(sources, targets)]
        ).T
        if self.referential and len(sources):  # exactly, for offsets of any size
            errors[:, sources] -= errors.sum(axis=1, keepdims=True) / len(sources)
        return errors

    def each_error(self, absent: Array) -> Array:
        """Do that for every row by itself. Those of the absent ones are zero."""
        return self._invert(absent) if len(absent) else self._with_all

    @cached_property
    def _with_all(self) -> Array:
        return self._invert(np.empty(0, int))

    def _invert(self, absent: Array) -> Array:
        present = np.setdiff1d(np.arange(len(self.rows)), absent)
        precision = np.linalg.inv(self._regular[np.ix_(present, present)])
        errors = np.zeros(self.covariance.shape, np.float32)
        errors[np.ix_(present, present)] = precision / np.diag(precision)[:, None]
        return errors

    def variances(self, errors: Array) -> Array:
        """Return how large some errors usually are."""
        centred = errors - self.referential * errors.mean(axis=1, keepdims=True)
        return np.sum(centred @ self._regular * centred, axis=1)

    @cached_property
    def _regular(self) -> Array:
        usual = quantile(np.diag(self.covariance)) + 1e-60
        ridge = _RIDGE * np.diag(usual + np.diag(self.covariance))
        return self.covariance + ridge + self.referential * _COMMON * usual
