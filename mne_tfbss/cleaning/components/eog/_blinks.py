"""Find the blinks of a recording, however the fit has shared them out.

A blink is a positive pulse over both eyes. A K-complex or a discharge under the
forehead can have the same map, but is negative, swings both ways, or has a spike.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import convolve1d

from ...._core.types import Array
from ..._grading import all_of, any_of, log_ramp, ramp
from .._features import Features
from .._linear import bandpass
from ._pulses import Pulses, find_pulses, levelled

_FLANK_SECONDS = 0.16
_CORE_SECONDS = 0.25
_BEYOND_NOISE = 3.0  # times the widest spread that noise gives
_CANDIDATES = 2  # components to start from, besides the forehead


@dataclass(frozen=True)
class Blinks:
    """A train of pulses in a sample, in terms of its components at unit variance."""

    pulses: Pulses
    pattern: Array  # (components,), for a course in which a typical pulse peaks at 1
    weights: Array  # (components,), which give that course
    noise: float  # the deviation of that course between pulses
    confidence: float = 0.0

    @property
    def plain(self) -> float:
        """How far they show that the eyes are open, which faint pulses do not."""
        return min(self.confidence, float(ramp(1 / self.noise, 4.5, 7)))


def find_blinks(features: Features) -> Blinks | None:
    """Return the most convincing train of blinks, if there is any pulse at all."""
    slow, rate, scalp = features.slow, features.slow_rate, features.scalp
    if rate < 20:
        return None
    gap = np.zeros(round(_FLANK_SECONDS * rate) - 1)
    contrasts = convolve1d(slow, np.r_[-0.5, gap, 1, gap, -0.5])
    starts = []
    if features.forehead.any():  # what both sides of it show; some amplifiers invert
        sides = [
            levelled(side, rate) for side in scalp.foreheads @ features.maps @ slow
        ]
        starts += [np.minimum(*sides), -np.maximum(*sides)]
    # By the third moment, to which a rhythm adds nothing, however large it is.
    skews = np.abs(np.mean(contrasts**2 * contrasts, axis=1))
    sizes = (features.maps**2).sum(axis=0) * skews ** (2 / 3)
    sizes *= features.on_scalp * scalp.near_eyes(features.maps) * shared(features.maps)
    for index in np.argsort(-sizes)[: _CANDIDATES if starts else 2 * _CANDIDATES]:
        if sizes[index] > 0:
            wave = levelled(slow[index], rate)
            starts.append(wave * np.sign(np.mean(wave**3)))

    best = None
    for wave in starts:
        if (blinks := _follow(features, contrasts, wave)) is not None:
            blinks = replace(blinks, confidence=_judge(features, contrasts, blinks))
            if best is None or blinks.confidence > best.confidence + 0.2:
                best = blinks
            if best.confidence >= 0.8:
                break
    return best


def shared(maps: Array) -> Array:
    """Score whether a map reaches two channels, as a blink does and a pop does not."""
    second, first = np.sort(np.abs(maps), axis=0)[-2:]
    return ramp(second / (first + 1e-30), 0.15, 0.4)


def _follow(features: Features, contrasts: Array, wave: Array) -> Blinks | None:
    """Find pulses in one signal, and again in the best signal for their map."""
    slow, rate = features.slow, features.slow_rate
    pulses, noise = _tall_pulses(wave, rate)
    if len(pulses.cells) < 2:
        return None
    trust = np.minimum(np.median(pulses.heights) / pulses.heights, 1)
    peaks = contrasts[:, pulses.cells] * trust
    pattern = peaks.sum(axis=1)
    between = np.delete(contrasts, _around(pulses, features, _CORE_SECONDS), axis=1)
    if between.shape[1] < len(wave) / 10 or not pattern.any():
        return None
    weights = _steadiest_weights(peaks, between, features.maps)
    pulses, noise = _tall_pulses(levelled(weights @ slow, rate), rate)
    if len(pulses.cells) < 2:
        return None
    height = np.median(pulses.heights)
    pulses = pulses._replace(heights=pulses.heights / height)
    return Blinks(pulses, pattern * height, weights / height, noise / height)


def _steadiest_weights(peaks: Array, between: Array, maps: Array) -> Array:
    """Return the quietest mixture of components in which the peaks add up to 1.

    It also ignores any direction in which the peaks differ far more than noise does.
    After a slip of the cap, such a one would make some blinks many times too tall.
    """
    pattern, covariance = peaks.sum(axis=1), between @ between.T / between.shape[1]
    loading = 0.3 * covariance.diagonal() + 1e-9 * covariance.trace() + 1e-30
    covariance += np.diag(loading)
    field, root = maps @ pattern, np.linalg.cholesky(covariance)
    changes = peaks - np.outer(pattern, field @ maps @ peaks / (field @ field))
    size, count = changes.shape
    axes, spreads, _ = np.linalg.svd(np.linalg.solve(root, changes), False)
    wide = spreads > _BEYOND_NOISE * (np.sqrt(size) + np.sqrt(count))
    unsteady = root @ axes[:, wide] * spreads[wide]
    weights = np.linalg.solve(covariance + unsteady @ unsteady.T / count, pattern)
    return weights / (weights @ pattern)


def _tall_pulses(wave: Array, rate: float) -> tuple[Pulses, float]:
    """Return the pulses that are of the size of the largest, and the noise level."""
    noise = float(np.median(np.abs(wave)) / 0.674) + 1e-30
    pulses = find_pulses(wave, rate, 3 * noise)
    if (count := len(pulses.cells)) > 3:
        tall = np.sort(pulses.heights)[-max(3, count // 8)]
        pulses = pulses.where(pulses.heights >= 0.5 * tall)
    return pulses, noise


def _around(pulses: Pulses, features: Features, seconds: float) -> Array:
    half = round(seconds * features.slow_rate)
    cells = pulses.cells[:, None] + np.arange(-half, half + 1)
    return cells.clip(0, features.slow.shape[1] - 1)


def _judge(features: Features, contrasts: Array, blinks: Blinks) -> float:
    """Score whether a train of pulses is the eyes' and not the brain's."""
    scalp, rate, pulses = features.scalp, features.slow_rate, blinks.pulses
    field = features.maps @ blinks.pattern[:, None]
    peak, front = np.abs(field).max(), features.forehead @ blinks.pattern
    count, height, spill = len(pulses.cells), 1 / blinks.noise, scalp.spill(field)[0]
    ocular = (
        ramp(scalp.ocular_shares(field)[0][0], 0.75, 0.9) if scalp.has_fields else 0
    )
    opposite = _count_opposite(features, blinks)
    if front > 0:  # faint ones count too, if many, one-sided and plainly ocular
        surplus = ramp((count - opposite) / np.sqrt(count + opposite), 3, 4.5)
        faint = all_of(ramp(height, 3.3, 4.5), surplus, ocular, ramp(spill, 0.6, 0.4))
        clear = any_of(ramp(height, 4.5, 7), faint)
    elif front < 0:  # so the amplifier inverts, or they are K-complexes
        clear = all_of(ramp(height, 8, 13), ramp(np.median(pulses.widths), 0.18, 0.14))
    else:  # only their size and shape speak for them
        clear = all_of(ramp(height, 6, 9), log_ramp(peak / features.usual_slow, 5, 10))

    company = _company(features, contrasts, blinks)
    intervals = np.diff(pulses.cells) / rate
    usual = np.median(intervals)
    regular = ramp(np.mean(np.abs(intervals / usual - 1) < 0.3), 0.5, 0.7)
    doubtful = any_of(ramp(spill, 0.3, 0.45), 1 - ocular)  # as one can blink on cue
    discharges = all_of(
        ramp(usual, 2.8, 2.2),  # they come at 0.5 Hz or more
        ramp(count, 7, 12),
        any_of(log_ramp(company, 1.5, 2.5), all_of(regular, doubtful)),
    )
    return float(
        all_of(
            ramp(count, 1, 4),
            clear,
            1 - discharges,
            ramp(opposite / count, 0.9, 0.4),
            ramp(_spikiness(features, blinks), 0.55, 0.3),
            shared(field)[0],
            ramp(scalp.on_forehead(field)[0], 0.45, 0.7),
            ramp(abs(front) / peak, 0.1, 0.25) if front else 1,
            # Doubts about the map add up.
            scalp.near_eyes(field)[0] * ramp(spill, 0.8, 0.5) * log_ramp(company, 6, 3),
        )
    )


def _count_opposite(features: Features, blinks: Blinks) -> int:
    """Count the like pulses of the other sign, but for the troughs after blinks."""
    rate = features.slow_rate
    wave = levelled(blinks.weights @ features.slow, rate)
    lags = find_pulses(-wave, rate, 0.7).cells[:, None] - blinks.pulses.cells
    return int(np.sum(~((lags > 0) & (lags < 0.8 * rate)).any(axis=1)))


def _company(features: Features, contrasts: Array, blinks: Blinks) -> float:
    """Return how much the rest of a typical component rises with the pulses."""
    rest = (contrasts - np.outer(blinks.pattern, blinks.weights @ contrasts)) ** 2
    during = rest[:, _around(blinks.pulses, features, 0.1)].mean(axis=2)
    usual = np.median(rest[:, ::3], axis=1) / 0.455 + 1e-30  # as for a Gaussian
    return float(np.median(np.median(during, axis=1) / usual))


def _spikiness(features: Features, blinks: Blinks) -> float:
    """Return the peak at 14-30 Hz beside a typical pulse, over its height."""
    course = blinks.weights.astype(np.float32) @ features.sources
    fast = np.abs(bandpass(course, features.sfreq, 14, 30))
    half = round(0.3 * features.sfreq)
    samples = features.slow_samples[blinks.pulses.cells, None] + np.arange(-half, half)
    peaks = fast.take(samples, mode="clip").max(axis=1) - 3 * np.median(fast)
    return float(np.median(peaks / blinks.pulses.heights))
