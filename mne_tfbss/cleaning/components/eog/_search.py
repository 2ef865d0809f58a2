"""Find the maps of a person's blinks and saccades, from the channels themselves.

They are found by their events, so it does not matter how a fit shares them out. A
K-complex or a discharge under the forehead can have nearly the map of a blink, but is
negative, swings both ways, has a spike, or reaches farther back.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import mne
import numpy as np
from scipy.ndimage import maximum_filter1d

from ...._core.sample import Sample
from ...._core.types import Array
from ..._grading import all_of, any_of, log_ramp, ramp
from .._cells import Cells
from .._linear import bandpass
from .._scalp import SCALP_TYPES, Scalp
from ._events import (
    Pulses,
    deviation,
    find_pulses,
    levelled,
    pulse_contrasts,
    step_contrasts,
    step_shapes,
    without_drift,
)

_CORE_SECONDS = 0.25  # on either side of a blink's peak
_BEYOND_NOISE = 3.0  # standard errors
_BEYOND_CHANCE = 1.8  # times the widest spread that noise gives
_OPENING_SECONDS = (-0.16, 0.4)  # from before a blink's peak until the eyes are open
_LEAST_VARIANT = 0.04  # of a blink, which is some microvolts
_MOST_VARIANTS = 2  # of the blinks' map, as when the cap slips
_CANDIDATES = 3  # channels to start from, where none is known to lie on the forehead
_SENSOR_NOISE = 0.05  # of a typical channel's variance, which no filter may rely on
FEWEST_REFERENCED = 6  # electrodes, from which the reference is ignored


class Waves:
    """The decimated channels of a sample, side by side, with each type of size 1.

    ``leads`` are the EOG channels, and ``scales`` what the others were divided by.
    """

    def __init__(self, sample: Sample, rows: Array, fitted: mne.Info | None) -> None:
        info, self.sample, self.rows = sample.info, sample, rows
        self.grid = Cells(info["sfreq"])
        self.rate, self.scalp = self.grid.slow.sfreq, Scalp(info, rows, fitted)
        parts = [self.grid.decimate(piece, 0) for piece in sample.pieces]
        slow = np.hstack([without_drift(part, self.rate) for part in parts])
        self.data, self.leads = slow[rows], slow[mne.pick_types(info, eog=True)]
        types = np.array(info.get_channel_types())[rows]
        self.on_scalp = np.isin(types, SCALP_TYPES)
        self.referenced = (types == "eeg") & (not self.scalp.bipolar)
        self.referenced &= self.referenced.sum() >= FEWEST_REFERENCED
        sizes = deviation(self.centred(self.data[:, ::4]))
        self.scales = np.ones(len(rows))
        for kind in set(types):
            self.scales[types == kind] = np.median(sizes[types == kind])
        self.data /= self.scales[:, None]

    @property
    def in_volts(self) -> bool:
        """Whether this is a cap of EEG, whose size is plausible in volts."""
        return bool(
            np.any((self.scales < 1e-3) & (self.scales > 1e-6) & self.referenced)
        )

    def centred(self, columns: Array, centre: Callable[..., Array] = np.mean) -> Array:
        """Undo whatever reference the EEG has."""
        if not self.referenced.any():
            return columns
        return columns - self.referenced[:, None] * centre(columns[self.referenced], 0)

    def field(self, pattern: Array) -> Array:
        """Return a map as one column, against the median electrode."""
        return self.centred(pattern[:, None], np.median)

    def covariance(self, signals: Array) -> Array:
        """Return that of some noise, as filters that ignore the reference need it."""
        signals = self.centred(signals)
        covariance = signals @ signals.T / signals.shape[1]
        usual = np.median(covariance.diagonal()) + 1e-9 * covariance.trace() + 1e-30
        common = 1e4 * np.outer(self.referenced, self.referenced)
        return covariance + usual * (_SENSOR_NOISE * np.eye(len(signals)) + common)

    def around(self, cells: Array, seconds: float) -> Array:
        """Return (events, lags) cells."""
        half = round(seconds * self.rate)
        return (cells[:, None] + np.arange(-half, half + 1)).clip(
            0, self.data.shape[1] - 1
        )


@dataclass(frozen=True)
class Blinks:
    """A train of pulses, in the units of `Waves`."""

    pulses: Pulses
    maps: Array  # (channels, maps): of a typical blink, then the ways that they vary
    weights: Array  # (channels,), for a course in which a typical one peaks at 1
    noise: float  # the deviation of that course between them
    confidence: float = 0.0

    @property
    def plain(self) -> float:
        """How far they show that the eyes are open, which faint pulses do not."""
        return min(self.confidence, float(ramp(1 / self.noise, 4.5, 7)))


@dataclass(frozen=True)
class Saccades:
    """Sideways jumps of gaze."""

    count: int
    pattern: Array
    confidence: float


@dataclass(frozen=True)
class Eyes:
    """What a sample shows of the eyes."""

    waves: Waves
    blinks: Blinks | None
    saccades: Saccades | None

    def maps(self, threshold: float) -> Array:
        """Return the (channels, maps) that are sure enough, in the channels' units."""
        columns = [np.empty((len(self.waves.scales), 0))]
        if self.blinks and self.blinks.confidence >= threshold:
            columns.append(self.blinks.maps)
        if self.saccades and self.saccades.confidence >= threshold:
            columns.append(self.saccades.pattern[:, None])
        return np.hstack(columns) * self.waves.scales[:, None]


def find_eyes(sample: Sample, rows: Array, fitted: mne.Info | None = None) -> Eyes:
    """Search some rows of a sample; ``fitted`` may know their positions."""
    waves = Waves(sample, rows, fitted)
    if waves.rate < 20 or not waves.on_scalp.any():
        return Eyes(waves, None, None)
    blinks = _find_blinks(waves)
    sure = blinks if blinks and blinks.confidence >= 0.5 else None
    saccades = _find_saccades(waves, sure)
    if sure and (opening := _opening(waves, sure, saccades)) is not None:
        blinks = replace(sure, maps=np.column_stack([sure.maps, opening]))
    return Eyes(waves, blinks, saccades)


def quietest_filters(maps: Array, covariance: Array) -> Array:
    """Return for each map the filter that passes it, no other, and the least noise."""
    weighted = np.linalg.solve(covariance, maps)
    return np.linalg.pinv(maps.T @ weighted, hermitian=True) @ weighted.T


def has_two_poles(fields: Array) -> Array:
    """Score each column: sideways gaze has two, and cortex under a temple one."""
    weaker, stronger = np.sort([fields.max(axis=0), -fields.min(axis=0)], axis=0)
    return ramp(weaker / (stronger + 1e-30), 0.25, 0.45)


def _find_blinks(waves: Waves) -> Blinks | None:
    scalp, rate = waves.scalp, waves.rate
    contrasts, starts = pulse_contrasts(waves.data, rate), []
    if scalp.foreheads.any():  # what both sides of it show; some amplifiers invert
        sides = [levelled(side, rate) for side in scalp.foreheads @ waves.data]
        starts += [np.minimum(*sides), -np.maximum(*sides)]
    # By the third moment, to which a rhythm adds nothing, however large it is.
    centred = waves.centred(contrasts)
    skews = np.abs(np.mean(centred**2 * centred, axis=1)) * waves.on_scalp * ~scalp.far
    best = np.argsort(-skews)[: 0 if starts else _CANDIDATES]
    for signal in (*waves.leads[:4], *waves.centred(waves.data)[best[skews[best] > 0]]):
        wave = levelled(signal, rate)
        starts.append(wave * np.sign(np.mean(wave**3)))
    found = None
    for wave in starts:
        if (blinks := _follow(waves, contrasts, wave)) is not None:
            blinks = replace(blinks, confidence=_judge(waves, contrasts, blinks))
            if found is None or blinks.confidence > found.confidence + 0.2:
                found = blinks
            if found.confidence >= 0.8:
                break
    return found


def _follow(waves: Waves, contrasts: Array, wave: Array) -> Blinks | None:
    """Find pulses in one signal, and again in the best signal for their map."""
    pulses, shares, _ = _tall_pulses(waves, contrasts, wave)
    for _ in range(2):
        core = waves.around(pulses.cells, _CORE_SECONDS)
        between = np.delete(contrasts, core, axis=1)
        if shares.sum() < 1.5 or between.shape[1] < len(wave) / 10:
            return None
        trust = shares * np.minimum(np.median(pulses.heights) / pulses.heights, 1)
        peaks, covariance = (
            contrasts[:, pulses.cells] * trust,
            waves.covariance(between),
        )
        maps = _with_variants(waves, peaks, covariance)
        weights = quietest_filters(maps, covariance)[0]
        course = levelled(weights @ waves.data, waves.rate)
        pulses, shares, noise = _tall_pulses(waves, contrasts, course)
    if (pulses := pulses.where(shares > 0.5)).cells.size < 2:
        return None
    height = np.median(pulses.heights)
    pulses = pulses._replace(heights=pulses.heights / height)
    return Blinks(pulses, maps * height, weights / height, noise / height)


def _with_variants(waves: Waves, peaks: Array, covariance: Array) -> Array:
    """Return the blinks' map, and the ways in which they differ beyond noise."""
    pattern = peaks.sum(axis=1)
    field, root = waves.centred(pattern[:, None])[:, 0], np.linalg.cholesky(covariance)
    changes = peaks - np.outer(pattern, field @ peaks / (field @ field + 1e-30))
    _, spreads, mixtures = np.linalg.svd(np.linalg.solve(root, changes), False)
    wide = spreads > _BEYOND_CHANCE * np.sqrt(changes.shape).sum()
    # An event that falls on one or two blinks is no way of blinking.
    wide &= 1 / np.sum(mixtures**4, axis=1) > 4
    count = min(_MOST_VARIANTS, len(pattern) // 4)
    variants = [
        v for v in mixtures[wide] @ changes.T if _is_no_pop(waves.field(v)) > 0.5
    ]
    return np.column_stack([pattern, *variants[:count]])


def _opening(waves: Waves, blinks: Blinks, saccades: Saccades | None) -> Array | None:
    """Return what the maps lack of the eyes as they open again, if that shows.

    The lids and the eyeballs have fields of their own, and return at their own pace.
    """
    pulses, maps = blinks.pulses, blinks.maps
    if saccades and saccades.confidence >= 0.5:  # people look away as they blink
        maps = np.column_stack([maps, saccades.pattern])
    start, stop = (round(seconds * waves.rate) for seconds in _OPENING_SECONDS)
    cells = pulses.cells[:, None] + np.arange(start, stop + 1)
    each = waves.data.take(cells, axis=1, mode="clip")
    each = (each[..., 1:] - each[..., :1]) / pulses.heights[:, None]
    filters = quietest_filters(maps, waves.covariance(np.zeros((len(maps), 1))))
    each -= np.tensordot(maps @ filters, each, 1)
    fields = waves.centred(each.reshape(len(each), -1)).reshape(each.shape)
    powers = np.sum(fields**2, axis=(0, 2))
    trust = np.minimum(np.median(powers) / powers, 1)
    rest, average = (np.average(x, 1, trust) for x in (each, fields))
    cell = np.argmax(np.sum(average**2, axis=0))
    own, blink = average[:, cell], waves.centred(maps)[:, 0]
    chance = np.median(np.sum((fields[..., cell].T - own) ** 2, axis=1)) / trust.sum()
    sure = own @ own > _BEYOND_NOISE**2 * chance
    large = np.linalg.norm(own) > _LEAST_VARIANT * np.linalg.norm(blink)
    # The brain's response to a blink lies at the back.
    forward = np.nan_to_num(waves.scalp.directions[:, 1])
    field = waves.field(rest[:, cell])
    ocular = forward @ field[:, 0] ** 2 > 0 and _is_no_pop(field) > 0.5
    room = len(own) >= 4 * (maps.shape[1] + 1) and len(pulses.cells) > 5
    return rest[:, cell] if sure and large and ocular and room else None


def _tall_pulses(
    waves: Waves, contrasts: Array, wave: Array
) -> tuple[Pulses, Array, float]:
    """Return pulses, how far each is a blink like the largest, and the noise."""
    noise = float(deviation(wave))
    pulses = find_pulses(wave, waves.rate, 2.5 * noise)
    shares = pulses.shapes * ramp(pulses.heights / noise, 2.5, 3.5)
    fields = waves.centred(contrasts[:, pulses.cells], np.median)
    usual = np.median(deviation(waves.centred(contrasts[:, ::8])))
    shares *= waves.scalp.fades_like_eyes(fields, usual)
    if not waves.scalp.foreheads.any():
        shares *= pulses.plainness(noise)
    if len(heights := np.sort(pulses.heights[shares > 0.5])) > 3:
        shares *= ramp(pulses.heights / heights[-max(3, len(heights) // 8)], 0.4, 0.6)
    return pulses.where(shares > 0), shares[shares > 0], noise


def _judge(waves: Waves, contrasts: Array, blinks: Blinks) -> float:
    """Score whether a train of pulses is the eyes' and not the brain's."""
    scalp, pulses, field = waves.scalp, blinks.pulses, waves.field(blinks.maps[:, 0])
    front = scalp.foreheads.mean(axis=0) @ field[:, 0]
    count, height = len(pulses.cells), 1 / blinks.noise
    opposite, clear = _count_opposite(waves, blinks), ramp(height, 4.5, 7)
    if front > 0 and scalp.has_fields:  # faint ones count too, if many and one-sided
        surplus = ramp((count - opposite) / np.sqrt(count + opposite), 3, 4.5)
        ocular = ramp(scalp.ocular_shares(field)[0][0], 0.75, 0.9)
        clear = any_of(clear, all_of(ramp(height, 3.3, 4.5), surplus, ocular))
    elif front < 0:  # so the amplifier inverts, or they are K-complexes
        clear = all_of(ramp(height, 8, 13), ramp(np.median(pulses.widths), 0.18, 0.14))
    elif not front:  # only their size and shape speak for them
        clear = ramp(height, 6, 9)
    if front <= 0 and count > 8:  # periodic discharges keep time, and people do not
        low, usual, high = np.percentile(np.diff(pulses.cells), [25, 50, 75])
        clear = all_of(clear, ramp((high - low) / usual, 0.2, 0.4))
    few = len(field) < FEWEST_REFERENCED
    return float(
        all_of(
            ramp(count, 1, 4),
            clear,
            ramp(opposite / count, 0.9, 0.4),
            ramp(_spikiness(waves, blinks), 0.55, 0.3),
            _is_no_pop(field),
            scalp.fades_like_eyes(field)[0],
            few or log_ramp(_rise_elsewhere(waves, contrasts, blinks), 10, 5),
        )
    )


def _is_no_pop(field: Array) -> float:
    """Score whether a map has more than one electrode."""
    second, first = np.sort(np.abs(np.r_[0, field[:, 0]]))[-2:]
    return float(ramp(second / first, 0.15, 0.35))


def _count_opposite(waves: Waves, blinks: Blinks) -> int:
    """Count the like pulses of the other sign, but for the troughs after blinks."""
    wave = levelled(blinks.weights @ waves.data, waves.rate)
    pulses = find_pulses(-wave, waves.rate, 0.7)
    lags = pulses.cells[pulses.shapes > 0.5, None] - blinks.pulses.cells
    return int(np.sum(~((lags > 0) & (lags < 0.8 * waves.rate)).any(axis=1)))


def _rise_elsewhere(waves: Waves, contrasts: Array, blinks: Blinks) -> float:
    """Return how much the power that their map leaves rises with the pulses."""
    rest = contrasts - np.outer(blinks.maps[:, 0], blinks.weights @ contrasts)
    rest = waves.centred(rest)
    during = (rest[:, waves.around(blinks.pulses.cells, 0.1)] ** 2).mean(axis=2)
    return float(np.median(np.median(during, axis=1) / deviation(rest[:, ::3]) ** 2))


def _spikiness(waves: Waves, blinks: Blinks) -> float:
    """Return the peak at 14-30 Hz beside a typical pulse, over its height."""
    weights = np.zeros(waves.sample.info["nchan"])
    weights[waves.rows] = blinks.weights / waves.scales
    parts = (weights @ piece for piece in waves.sample.pieces)
    # As long as their cells, and without the steps between their offsets.
    parts = (np.pad(x, (0, -len(x) % waves.grid.cell), "edge") for x in parts)
    course = np.concatenate([np.diff(x, prepend=x[0]) for x in parts]).cumsum()
    fast = np.abs(bandpass(course, waves.grid.sfreq, 14, 30))
    cells = fast.reshape(-1, waves.grid.cell).max(axis=1)
    peaks = cells[waves.around(blinks.pulses.cells, 0.3)].max(axis=1)
    return float(np.median((peaks - 3 * np.median(fast)) / blinks.pulses.heights))


def _find_saccades(waves: Waves, blinks: Blinks | None) -> Saccades | None:
    """Average the jumps between the temples, or in an EOG channel."""
    scalp, rate = waves.scalp, waves.rate
    contrasts, free = step_contrasts(waves.data, rate), np.ones(waves.data.shape[1])
    if blinks is not None:
        free[waves.around(blinks.pulses.cells, _CORE_SECONDS)] = 0
    known = blinks.maps if blinks else np.empty((len(contrasts), 0))
    if scalp.has_fields and scalp.near.any():
        wave = scalp.sideways @ waves.data
    elif len(waves.leads):  # the mixture of them that the blinks leave
        leads = waves.leads
        if blinks is not None:
            course = blinks.weights @ waves.data
            leads = leads - np.outer(leads @ course, course) / (course @ course)
        wave = np.linalg.svd(leads, full_matrices=False)[2][0]
    else:
        return None
    for _ in range(2):
        jumps = step_contrasts(wave, rate)
        sizes = np.abs(jumps) / deviation(jumps)
        peaks = sizes == maximum_filter1d(sizes, 2 * round(0.15 * rate) + 1)
        cells = np.flatnonzero(peaks * free * (sizes > 3))
        stand_out = ramp(sizes[cells], 3, 5)
        shares = stand_out * step_shapes(wave, rate, deviation(jumps))[cells]
        if shares.sum() < 1:
            return None
        # Glitches aside, each counts alike.
        trust = shares * np.minimum(np.median(sizes[cells]) * 2 / sizes[cells], 1)
        pattern = contrasts[:, cells] @ (trust * np.sign(jumps[cells]))
        quiet = contrasts[:, free * maximum_filter1d(sizes, 5) < 3]
        quiet = quiet if quiet.shape[1] > len(quiet) else contrasts
        maps = np.column_stack([pattern, known])
        wave = quietest_filters(maps, waves.covariance(quiet))[0] @ waves.data
    field, ocular, sideways, both_temples = waves.field(pattern), 1.0, 1.0, np.ones(())
    if scalp.has_fields:
        ocular, sideways = (share[0] for share in scalp.ocular_shares(field))
        both_temples = has_two_poles(field)[0]
    confidence = all_of(
        both_temples,
        ramp(shares.sum(), 1.5, 5),
        ramp(shares.sum() / stand_out.sum(), 0.25, 0.5),
        ramp(ocular, 0.72, 0.86),
        ramp(sideways, 0.3, 0.45),
    )
    return Saccades(int(np.sum(shares > 0.5)), pattern, float(confidence))
