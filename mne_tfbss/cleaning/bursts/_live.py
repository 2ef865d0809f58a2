"""Find bursts in a stream: by the same background and guard, in the last moments.

A file's frames lie around a sample. Here the past is mirrored at the newest one, which
makes the coefficients cosines. Each band's candidates give a projection, and that is
applied to the band's part of the open samples.
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import dct, idct, rfft

from ..._core.types import Array
from .._causal import Causal, History, Level, Pace
from ._cap import _MICRO, Cap
from ._excess import _ACTIVE, Band, _principal, grade
from ._features import _LOCAL_PERCENTILE, _MOST_SOURCES, Features
from ._guard import artifact_shares, awake_shares

_VALUES = 16  # of a band in its window: as many as are independent in three frames
_WINDOWS = (0.0625, 0.75)  # s, the bounds of that window
_SPLIT_SECONDS = 0.5  # of the past, by which the open samples are split into bands
_STEP_SECONDS = 0.02  # between two decisions, if the hop is less
_LEVEL_SECONDS = (2.0, 10.0)
# The seconds over which features are pooled, and in which a state becomes background.
_MOMENT, _MOVEMENT, _LASTING = 0.3, 1.5, 5.0
# Half a frame hides sources that a whole one shows. These two were set so that the
# tuning donors of benchmarks/cleaning lose about as much as they do in a file.
_EDGE_VALUES = 2.0  # times its values, for which a window's edge is reckoned
_HIDDEN_SOURCES = 1.0


class LiveBursts(Causal):
    """The caps, each with its own memory."""

    def __init__(
        self, caps: list[Cap], averaged: Array, pace: Pace, *, awake: bool
    ) -> None:
        self._caps = [_LiveCap(cap, pace, awake) for cap in caps]
        self._averaged = averaged

    def correction(self, data: Array, stop: int) -> Array | None:
        """Return the bursts in the open samples that are not the brain's."""
        correction = None
        for cap in self._caps:
            if (found := cap.bursts(data[cap.rows], stop)) is not None:
                correction = np.zeros(data.shape) if correction is None else correction
                correction[cap.rows] = found
        self.mismatch = self._caps[0].mismatch
        if correction is not None and len(self._averaged):
            correction[self._averaged] -= correction.sum(axis=0) / len(self._averaged)
        return correction


class _Candidates(NamedTuple):
    """What stands out in one band, with a row for each eigenvector."""

    bands: Array  # the index of that band, in each
    eigenvalues: Array
    heights: Array
    gains: Array
    sources: Array
    maps: Array
    filters: Array
    commons: Array  # how much of each is in the mean over channels


class _LiveCap:
    """Electrodes that are judged together."""

    def __init__(self, cap: Cap, pace: Pace, awake: bool) -> None:
        self._cap, self.rows, self._awake = cap, cap.rows, awake
        self._probes = [_probes(cap, band, pace.sfreq) for band in cap._bands]
        self._splits, self._scalp = _splits(cap, pace), cap._scalp
        self._history = History(max(map(len, [self._splits[0], *self._probes])), pace)
        self._levels = [Level(seconds, pace) for seconds in _LEVEL_SECONDS]
        self._every = pace.every(_STEP_SECONDS)
        self._totals = np.sum(cap.roots**2, axis=(1, 2))
        self._scales = np.array([np.linalg.norm(band.levels) for band in cap._bands])
        rate, n_bands = pace.sfreq / self._every, len(self._probes)
        ages = np.arange(round(_MOVEMENT * rate))[::-1] / rate
        phases = np.minimum(ages / [[_MOMENT], [_MOVEMENT]], 1)
        self._pools = np.cos(np.pi / 2 * phases) ** 2
        # Of each decision and band: the energy, and that times each feature.
        self._sums = np.zeros((len(ages), 6, n_bands))
        self._powers = np.ones((round(_LASTING * rate), n_bands))
        self._projections: list[tuple[Array, Array, Array]] = []
        self.mismatch = 1.0

    def bursts(self, data: Array, stop: int) -> Array | None:
        """Return what to subtract from the open samples of its rows."""
        # The last row is the mean that the others have lost, if they have.
        common = data.sum(axis=0) * (self._cap.centred / len(data))
        past = self._history.add(_MICRO * np.vstack([data - common, common]))
        if self._cap.drifts:  # and the way back to an older level is no burst
            levels = [level.follow(past, stop) for level in self._levels]
            mean = past.sum(axis=1, keepdims=True) / past.shape[1]
            past = past - mean.clip(np.minimum(*levels), np.maximum(*levels))
        past = past.astype(np.float32)
        if stop % self._every == 0:
            self._decide(past)
        if not self._projections:
            return None
        parts = (
            maps @ (filters @ past[:-1, -len(split) :] @ split)
            for maps, filters, split in self._projections
        )
        return np.asarray(sum(parts), float) / _MICRO

    def _decide(self, past: Array) -> None:
        self._sums[:-1], self._powers[:-1] = self._sums[1:], self._powers[1:]
        self._sums[-1], self._projections = 0, []
        each = [self._candidates(index, past) for index in range(len(self._probes))]
        rank = len(self._powers) * _LOCAL_PERCENTILE // 100
        local = np.sort(self._powers, axis=0)[rank]
        self.mismatch = sorted(local.tolist())[(len(local) - 1) // 2]
        if not any(each):
            return
        found = _Candidates(*map(np.concatenate, zip(*filter(None, each), strict=True)))
        features = self._features(found, local)
        shares = artifact_shares(features, in_volts=self._cap.in_volts)
        if self._awake:
            shares[0] = max(shares[0], awake_shares(features)[0])
        for own, share, split in zip(each, shares.tolist(), self._splits, strict=True):
            if own and share > 0:
                maps = (own.maps.T + own.commons) * (share * own.gains)
                self._projections.append((maps, own.filters, split))

    def _candidates(self, index: int, past: Array) -> _Candidates | None:
        band, probes = self._cap._bands[index], self._probes[index]
        values = past[:, -len(probes) :] @ probes
        white = band.whitener @ values[:-1]
        self._powers[-1, index] = power = np.vdot(white, white) / white.size
        if power <= _ACTIVE:
            return None
        n_channels, n_values = white.shape
        (eigenvalues,), (vectors,) = _principal(white[None])
        heights, shares, gains = grade(eigenvalues, n_channels, _EDGE_VALUES * n_values)
        if not (count := np.count_nonzero(gains)):
            return None
        eigenvalues, vectors = eigenvalues[:count], vectors[:count]
        return _Candidates(
            np.full(count, index),
            eigenvalues,
            heights[:count],
            gains[:count],
            np.full(count, min(shares.sum() + 0.5 + _HIDDEN_SOURCES, _MOST_SOURCES)),
            vectors @ band.root.T,
            vectors @ band.whitener,
            vectors @ (white @ values[-1]) / (eigenvalues * n_values),
        )

    def _features(self, found: _Candidates, local: Array) -> Features:
        """Pool what `measure_features` does, over the past: one value a band."""
        scalp, maps, bands = self._scalp, found.maps, found.bands
        squares = np.einsum("kc,kc->k", maps, maps)
        values = np.ones((6, len(bands)))
        values[1], values[2] = np.minimum(found.heights, 1e4), found.sources
        values[3] = maps.shape[1] * squares / self._totals[bands] + 1e-5
        values[1:] = np.log(values[1:])
        if scalp:
            values[4], values[5] = scalp.roughness(maps), scalp.misfit(maps)
        members = bands[:, None] == np.arange(len(local))
        sizes = found.gains * np.sqrt(found.eigenvalues, dtype=float)
        self._sums[-1] = values * (sizes**2 * squares) @ members
        sums = (self._pools @ self._sums.reshape(len(self._sums), -1)).reshape(2, 6, -1)
        moment, movement = sums / (sums[:, :1] + 1e-30)
        peaks = (members.T * sizes * np.ptp(maps, axis=1)).max(axis=1)
        return Features(
            height=moment[1] - np.log(np.maximum(local, 1)),
            sources=moment[2],
            familiarity=movement[3],
            roughness=movement[4] if scalp else None,
            misfit=moment[5] if scalp else None,
            lasting=np.zeros(len(local), bool),  # which only a file's marks need
            microvolts=2 * peaks * self._scales / self._cap.hop,
        )


def _probes(cap: Cap, band: Band, sfreq: float) -> Array:
    """Return the (samples, values) weights that give a band's levelled cosines."""
    low, high = (np.array([band.bins.start, band.bins.stop]) - 0.5).clip(0) / cap.hop
    length = round(np.clip(_VALUES / (high - low), *np.multiply(_WINDOWS, sfreq)))
    orders = np.arange(np.ceil(low * length), min(high, 1) * length)
    ages = (np.arange(length)[::-1, None] + 0.5) / length
    probes = np.cos(np.pi * orders * ages) * np.cos(np.pi / 2 * ages)
    # Each is scaled by all that it passes of the background, leaks from afar included.
    passed = np.abs(rfft(probes, 8 * length, axis=0)) ** 2
    bins = np.linspace(0, cap.hop, len(passed))
    density = np.interp(bins, np.arange(len(cap.levels)), cap.levels**2)
    probes /= np.sqrt(density @ passed / (2 * cap.hop * length))
    return probes.astype(np.float32)


def _splits(cap: Cap, pace: Pace) -> Array:
    """Return the (bands, past, open samples) weights that give each band's part."""
    length = pace.samples(_SPLIT_SECONDS)
    bins = np.arange(length) * cap.hop / length
    edges = cap.edges[1:-1, None] - 0.5
    above = (0.5 + (bins - edges) / (0.5 * edges + 1)).clip(0, 1)
    above = np.vstack([np.ones(length), above, np.zeros(length)])
    cosines = dct(np.eye(length, pace.span, pace.span - length), axis=0, norm="ortho")
    gains = -np.diff(above, axis=0)[..., None]
    return idct(gains * cosines, axis=1, norm="ortho").astype(np.float32)
