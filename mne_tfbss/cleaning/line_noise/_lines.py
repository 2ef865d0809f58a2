"""Measure one line in short-time spectra, and learn the maps that carry it."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np
from scipy.linalg import eigh

from ..._core.types import Array
from ..._core.windows import quantile

RESPONSE = 1.5e-6  # V; a steady-state response is smaller at most electrodes
_SQUARED_WINDOW_GAIN = 0.586  # at which noise has the same power in both
_INSEPARABLE = 0.95  # coherence of the mains with a steady tone
_MOST_MAPS = 32
_MOST_JOINT = 128  # channels whose background is decorrelated together


class Line(TypedDict):
    """What is known of one line, in a form that can be saved."""

    frequency: float  # Hz, where it appears
    bins: Array  # (bins,) that it covers
    reach: Array  # those, and the flanks on either side that show the background
    filters: Array  # (maps, channels), complex
    patterns: Array  # (channels, maps), complex
    kept: Array  # (maps, bins), the share of the power that is no line noise
    levels: Array  # (maps,) power of a bin in the flanks
    background: Array  # (channels,) power of a bin; empty if only maps may be removed


@dataclass
class Spectra:
    """The frames of a sample, as (channels, frames, bins) coefficients."""

    values: Array
    starts: Array  # (frames,) samples into their pieces
    length: int
    sfreq: float
    in_volts: bool

    @property
    def n_independent(self) -> float:
        """The number of frames, less what their overlap costs."""
        gaps = np.abs(np.diff(self.starts)) / self.length
        return 1 + np.where((gaps > 0) & (gaps < 0.6), 0.9, 1).sum()

    def may_follow(self, frequency: float, carrier: Array) -> bool:
        """Tell cheaply, by phase alone, whether `Band.follows` is worth asking."""
        centre = round(frequency * self.length / self.sfreq)
        core = self.values[..., centre - 1 : centre + 2].astype(complex).swapaxes(1, 2)
        locking = power(core / np.sqrt(power(core)) @ carrier.conj()) / len(carrier)
        return bool(locking.max() > 5 + np.log(len(core)))


class Band:
    """The surroundings of one frequency, with no frame louder than the usual one."""

    def __init__(self, spectra: Spectra, frequency: float) -> None:
        self.spectra, step = spectra, spectra.sfreq / spectra.length
        centre, top = round(frequency / step), spectra.values.shape[2] - 1
        half = max(2, round(1 / step))
        near = np.arange(max(centre - 3 * half, 2), min(centre + 3 * half, top) + 1)
        self.bins = near[np.abs(near - centre) <= half]
        self.reach = np.arange(near[0] - 1, min(near[-1] + 1, top) + 1)
        values = spectra.values[..., self.reach].astype(complex)
        self.line, self.around = split(values, self.bins, self.reach)
        loudness = power(self.around).mean(axis=2)
        loudness = (loudness / quantile(loudness)[:, np.newaxis]).mean(axis=0)
        self.weights = np.sqrt(np.minimum(1, quantile(loudness) / loudness))
        self.line *= self.weights[:, np.newaxis]
        self.around *= self.weights[:, np.newaxis]
        self.background = _level(self.around)
        self.heights = power(self.line).mean(axis=1) / self.background[:, np.newaxis]
        excess = np.maximum(self.heights.mean(axis=0) - 1, 0)
        self.peak = int(excess.argmax())
        close = np.abs(self.bins - self.bins[self.peak]) <= 2
        self.frequency = step * np.average(self.bins, weights=excess * close + 1e-12)
        self.in_place = abs(self.frequency - frequency) < 0.35 + 0.3 * step

    def stands_out(self) -> bool:
        """Tell whether there is a narrow peak, in most channels or in some."""
        chance = 1 / np.sqrt(self.spectra.n_independent)
        # Against the higher flank, so that the edge of a filter is no peak.
        sides = np.split(
            self.around, [max(self.bins[0] - self.reach[0] - 1, 0)], axis=2
        )
        higher = np.max([_level(side) for side in sides if side.size], axis=0)
        heights = self.heights[:, self.peak] * self.background / higher
        return self.in_place and bool(
            quantile(heights) > 1.1 + 3 * chance
            or heights.max() > 2 + (4 + np.log(len(heights))) * chance * (1 + chance**2)
        )

    def size(self, values: Array | None = None) -> float:
        """Return the amplitude over the background at the median electrode."""
        values = self.line if values is None else values
        excess = power(values[..., self.peak]).mean(axis=1) - 3 * self.background
        return float(np.sqrt(quantile(excess).clip(0)))

    def components(self) -> tuple[Array, Array]:
        """Return the filters and patterns of what stands out, strongest first."""
        core = self.line[..., np.abs(self.bins - self.bins[self.peak]) <= 1]
        mixing, whitener = _whiten(self.around, self.background)
        white = whitener @ core.reshape(len(core), -1)
        maps, sizes, _ = np.linalg.svd(white, full_matrices=False)
        chance = (1 + np.sqrt(len(core) / (1.6 * self.spectra.n_independent))) ** 2
        count = np.count_nonzero(sizes**2 / white.shape[1] > 1.2 * chance)
        maps = maps[:, : np.clip(count, 1, _MOST_MAPS)]
        return maps.conj().T @ whitener, mixing @ maps

    def carrier(self) -> Array:
        """Return the size and phase of the line in each frame, of unit power."""
        course = self.components()[0][0] @ self.line[..., self.peak] / self.weights
        return course / np.sqrt(power(course).mean())

    def whole(self) -> Line:
        """Bring all that stands out down to the level of the flanks."""
        filters, patterns = self.components()
        courses = np.tensordot(filters, self.line, 1)
        beside = np.tensordot(filters, self.around, 1)
        # The maps were chosen for their size, so they took more than their share of
        # the background with them. They get back what the rest now lacks.
        weights = 1 / self.background
        rest = power(self.line - np.tensordot(patterns, courses, 1)).mean(axis=1)
        lacking = len(weights) - weights @ rest
        share = weights @ power(patterns) @ _level(beside)
        level = _level(beside)[:, np.newaxis] * np.clip(lacking / share, 1, 4)
        kept = level / power(courses).mean(axis=1)
        # What stays of a strong line is narrower than a bin, and so stands higher.
        kept *= 0.7 + 0.3 * np.minimum(kept, 1)
        return self._as_line(filters, patterns, kept, self.background)

    def locked(self, carrier: Array) -> Line:
        """Take only the one map that keeps step with the mains, if that will do."""
        line, own = self._without_response(carrier)
        steady = np.einsum("cfb,f->cb", line, own.conj()) / power(own).sum()
        self.peak = int((power(steady).T / self.background).sum(axis=1).argmax())
        dwarfs = quantile(self.heights[:, self.peak]) > 30 and self.frequency > 16
        unexplained = line - steady[:, np.newaxis] * own[:, np.newaxis]
        if dwarfs and self.size(unexplained) > RESPONSE / 2:
            return self.whole()
        # The filter passes that map, and as little as it can of all else.
        rest = self.line - steady[:, np.newaxis] * (self.weights * carrier)[:, None]
        others = np.concatenate([rest, self.around], axis=2)
        _, whitener = _whiten(others, power(others).mean(axis=(1, 2)))
        pattern = steady[:, self.peak]
        white = whitener @ pattern
        filters = (white.conj() @ whitener / power(white).sum())[np.newaxis]
        level = _level(np.tensordot(filters, self.around, 1))[:, np.newaxis]
        level = np.minimum(level, power(np.tensordot(filters, rest, 1)).mean(axis=1))
        kept = level / (level + power(filters @ steady))
        return self._as_line(filters, pattern[:, np.newaxis], kept, np.empty(0))

    def follows(self, carrier: Array) -> bool:
        """Tell whether some channel keeps step with the mains, beyond chance."""
        if self._keeps_time(carrier) and self.size() < RESPONSE:
            return False
        line, own = self._without_response(carrier)
        core = line[..., np.abs(self.bins - quantile(self.bins)) <= 1]
        coherence = power(np.einsum("cfb,f->cb", core, own.conj()))
        coherence /= power(core).sum(axis=1) * power(own).sum() * (1 + 1e-9)
        surprise = -np.log1p(-coherence.max()) * (self.spectra.n_independent - 2)
        return bool(surprise > 9 + np.log(len(core)))

    def _keeps_time(self, carrier: Array) -> bool:
        overlaps = np.abs(self._tones() @ carrier.conj()) / len(carrier)
        return bool(overlaps.max() > _INSEPARABLE)

    def _tones(self) -> Array:
        """Return the phases of stimuli at this frequency, by clocks a little off."""
        frequencies = round(self.frequency) + np.linspace(-0.01, 0.01, 41)
        times = self.spectra.starts / self.spectra.sfreq
        return np.exp(2j * np.pi * np.outer(frequencies, times))

    def _without_response(self, carrier: Array) -> tuple[Array, Array]:
        """Project the likeliest steady-state response out of the line and carrier.

        A stimulus keeps time, and the mains wanders: that tells them apart.
        """
        tones = self._tones()
        if self._keeps_time(carrier):
            return self.line, carrier * self.weights
        tones, carrier = tones * self.weights, carrier * self.weights
        overlaps = tones @ carrier.conj() / power(carrier).sum()
        apart = (tones - np.outer(overlaps, carrier)).conj()
        fits = (1 / self.background) @ power(self.line[..., self.peak] @ apart.T)
        tone = tones[(fits / power(apart).sum(axis=1)).argmax()]
        projector = np.eye(len(tone)) - np.outer(tone, tone.conj()) / power(tone).sum()
        return projector @ self.line, projector @ carrier

    def _as_line(
        self, filters: Array, patterns: Array, kept: Array, background: Array
    ) -> Line:
        return Line(
            frequency=float(self.frequency),
            bins=self.bins,
            reach=self.reach,
            filters=filters,
            patterns=patterns,
            kept=np.minimum(kept, 1),
            levels=_level(np.tensordot(filters, self.around, 1)),
            background=background,
        )


def split(values: Array, bins: Array, reach: Array) -> tuple[Array, Array]:
    """Part the coefficients of a line's reach into its own and those of its flanks.

    The flanks get the square of the window, so that the line does not leak in.
    """
    first, last = bins[0] - reach[0], bins[-1] - reach[0]
    at = np.r_[1:first, last + 1 : len(reach) - 1]
    flanks = values[..., at] - 0.5 * (values[..., at - 1] + values[..., at + 1])
    return values[..., first : last + 1], flanks * _SQUARED_WINDOW_GAIN


def power(values: Array) -> Array:
    """Return the squared magnitudes, never quite zero."""
    return values.real**2 + values.imag**2 + 1e-200


def _level(flanks: Array) -> Array:
    """Return each row's usual power, which another line in the flanks does not move."""
    means = power(flanks).mean(axis=1)
    return np.minimum(means, 3 * quantile(means)[:, np.newaxis]).mean(axis=1)


def _whiten(values: Array, variances: Array) -> tuple[Array, Array]:
    """Return a square root of the rows' covariance, and its inverse."""
    scale = np.sqrt(variances)
    if len(values) > _MOST_JOINT:
        return np.diag(scale), np.diag(1 / scale)
    flat = values.reshape(len(values), -1) / scale[:, np.newaxis]
    # Sources reach all electrodes at once, so the covariance is real.
    covariance = (flat @ flat.conj().T).real / flat.shape[1]
    shrinkage = min(1, 0.2 * len(flat) / flat.shape[1])
    sizes, axes = eigh(covariance)
    sizes = np.sqrt((1 - shrinkage) * sizes.clip(0) + shrinkage)
    return scale[:, np.newaxis] * axes * sizes, (axes / sizes).T / scale
