"""Find bursts in a stream: by the same background and guard, in the last moments.

A file's frames lie around a sample. Here the past is mirrored at the newest one, which
makes the coefficients cosines. Each band's candidates give a projection, and that is
applied to the band's part of the open samples.
"""

import numpy as np
from scipy.fft import dct, idct, rfft

from ..._core.types import Array
from .._causal import Causal, History, Level, Pace
from ._cap import _MICRO, Cap
from ._excess import _ACTIVE, _CLEARANCE, Band, _principal
from ._features import _LOCAL_PERCENTILE, _MOST_SOURCES, Features
from ._guard import artifact_shares, awake_shares

_VALUES = 16  # of a band in its window, unless these seconds bound that:
_WINDOWS = (0.125, 0.75)
_SPLIT_SECONDS = 0.5  # of the past, by which the open samples are split into bands
_STEP_SECONDS = 0.02  # between two decisions, if the hop is less
_LEVEL_SECONDS = 3.0
# The seconds over which features are pooled, and in which a state becomes background.
_MOMENT, _MOVEMENT, _LASTING = 0.3, 1.5, 5.0
_INDEPENDENT = 1.0
_SOURCES = 0.5
_RISE = 1.0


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


class _LiveCap:
    """Electrodes that are judged together."""

    def __init__(self, cap: Cap, pace: Pace, awake: bool) -> None:
        self._cap, self.rows, self._awake = cap, cap.rows, awake
        self._probes = [_probes(cap, band, pace.sfreq) for band in cap._bands]
        self._splits = _splits(cap, pace)
        length = max(len(self._splits[0]), *map(len, self._probes))
        self._history = History(length, pace)
        self._level = Level(_LEVEL_SECONDS, pace) if cap.drifts else None
        self._every = pace.every(_STEP_SECONDS)
        rate, n_bands = pace.sfreq / self._every, len(self._probes)
        ages = np.arange(round(_MOVEMENT * rate))[::-1] / rate
        self._pools = np.cos(np.pi / 2 * (ages / [[_MOMENT], [_MOVEMENT]]).clip(0, 1))
        self._pools **= 2
        # Of each decision and band: the energy, and that times each feature.
        self._sums = np.zeros((len(ages), n_bands, 6))
        self._powers = np.ones((round(_LASTING * rate), n_bands))
        self._projections: list[tuple[Array, Array, Array]] = []
        self.mismatch = 1.0

    def bursts(self, data: Array, stop: int) -> Array | None:
        """Return what to subtract from the open samples of its rows."""
        past = self._history.add(data)
        if self._level:
            past = past - self._level.follow(past, stop)
        common = past.mean(axis=0) * self._cap.centred
        past = ((past - common) * _MICRO).astype(np.float32)
        if stop % self._every == 0:
            self._decide(past, (common * _MICRO).astype(np.float32))
        if not self._projections:
            return None
        parts = [
            maps @ (filters @ past[:, -len(split) :] @ split)
            for maps, filters, split in self._projections
        ]
        return np.sum(parts, axis=0, dtype=float) / _MICRO

    def _decide(self, past: Array, common: Array) -> None:
        self._sums[:-1], self._powers[:-1] = self._sums[1:], self._powers[1:]
        self._sums[-1], self._projections = 0, []
        found, peaks = {}, np.zeros(len(self._probes))
        for index, probes in enumerate(self._probes):
            band = self._cap._bands[index]
            white = band.whitener @ (past[:, -len(probes) :] @ probes)
            self._powers[-1, index] = power = np.vdot(white, white) / white.size
            if power > _ACTIVE and (own := self._candidates(index, band, white)):
                maps, vectors, courses = own
                means = common[-len(probes) :] @ probes  # back to its own reference
                maps += (courses @ means / np.sum(courses**2, axis=1))[:, None] * (
                    self._gains[:, None]
                )
                sizes = np.sqrt(np.mean(courses**2, axis=1)) * np.ptp(maps, axis=1)
                peaks[index] = 2 * sizes.max() * np.linalg.norm(band.levels)
                found[index] = maps.T, vectors @ band.whitener
        rank = len(self._powers) * _LOCAL_PERCENTILE // 100
        local = np.sort(self._powers, axis=0)[rank]
        self.mismatch = float(np.sort(local)[(len(local) - 1) // 2])
        if found:
            shares = self._shares(local, peaks / self._cap.hop)
            self._projections = [
                (maps * np.float32(shares[index]), filters, self._splits[index])
                for index, (maps, filters) in found.items()
                if shares[index] > 0
            ]

    def _candidates(
        self, index: int, band: Band, white: Array
    ) -> tuple[Array, Array, Array] | None:
        """Return the maps times their gains, the eigenvectors and their courses."""
        n_channels, n_values = white.shape
        eigenvalues, vectors = (each[0] for each in _principal(white[None]))
        edge = _CLEARANCE * (1 + np.sqrt(n_channels / (_INDEPENDENT * n_values))) ** 2
        heights = eigenvalues / float(edge)
        shares = (np.log2(heights) + 0.5).clip(0, 1)
        if not (count := np.count_nonzero(shares)):
            return None
        eigenvalues, vectors = eigenvalues[:count], vectors[:count]
        self._gains = gains = shares[:count] * (1 - 1 / eigenvalues)
        maps = vectors @ band.root.T
        squares, scalp = np.sum(maps**2, axis=1), self._cap._scalp
        features = np.zeros((6, count))
        features[0] = 1
        features[1] = np.log(heights[:count].clip(0, 1e4))
        features[2] = np.log(np.clip(shares.sum() + _SOURCES, 1, _MOST_SOURCES))
        features[3] = np.log(
            n_channels * squares / np.vdot(band.root, band.root) + 1e-5
        )
        if scalp:
            features[4:] = scalp.roughness(maps), scalp.misfit(maps)
        self._sums[-1, index] = features @ (gains**2 * squares * eigenvalues)
        return maps * gains[:, None], vectors, vectors @ white

    def _shares(self, local: Array, microvolts: Array) -> Array:
        sums = np.tensordot(self._pools, self._sums, 1)
        moment, movement = (sums[..., 1:] / (sums[..., :1] + 1e-30)).swapaxes(1, 2)
        placed = self._cap._scalp is not None
        features = Features(
            height=moment[0] - np.log(np.maximum(local, 1)),
            sources=moment[1],
            familiarity=movement[2],
            roughness=movement[3] if placed else None,
            misfit=moment[4] if placed else None,
            lasting=np.zeros(len(local), bool),
            microvolts=microvolts,
        )
        shares = artifact_shares(features, in_volts=self._cap.in_volts)
        if self._awake:
            shares[0] = max(shares[0], awake_shares(features)[0])
        return shares


def _probes(cap: Cap, band: Band, sfreq: float) -> Array:
    """Return the (samples, values) weights that give a band's levelled cosines."""
    low, high = (np.array([band.bins.start, band.bins.stop]) - 0.5).clip(0) / cap.hop
    length = round(np.clip(_VALUES / (high - low), *np.multiply(_WINDOWS, sfreq)))
    orders = np.arange(np.ceil(low * length), min(high, 1) * length)
    ages = (np.arange(length)[::-1, None] + 0.5) / length
    probes = np.cos(np.pi * orders * ages) * np.cos(np.pi / 2 * ages) ** _RISE
    # Each is scaled by all that it passes of the background, leaks from afar included.
    passed = np.abs(rfft(probes, 8 * length, axis=0)) ** 2
    bins = np.linspace(0, cap.hop, len(passed))
    density = np.interp(bins, np.arange(len(cap.levels)), cap.levels**2)
    return (probes / np.sqrt(density @ passed / (2 * cap.hop * length))).astype(
        np.float32
    )


def _splits(cap: Cap, pace: Pace) -> Array:
    """Return the (bands, past, open samples) weights that give each band's part."""
    length = pace.samples(_SPLIT_SECONDS)
    bins = np.arange(length) * cap.hop / length
    edges = cap.edges[1:-1, None] - 0.5
    above = (0.5 + (bins - edges) / (0.5 * edges + 1)).clip(0, 1)
    above = np.vstack([np.ones(length), above, np.zeros(length)])
    cosines = dct(np.eye(length)[:, -pace.span :], axis=0, norm="ortho")
    gains = -np.diff(above, axis=0)[..., None]
    return idct(gains * cosines, axis=1, norm="ortho").astype(np.float32)
