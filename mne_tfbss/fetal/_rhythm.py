"""Find the likeliest train of beats in one trace, by dynamic programming."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from .._core.jit import kernel
from .._core.spans import true_runs
from .._core.types import Array

FEWEST_BEATS = 3  # that make a template, or a rhythm
_RIPPLE = 0.02  # seconds; a peak this close to a higher one is minor
_BIN = 0.125  # seconds; the step at which noise and beat height are followed
_NOISE_BINS = 5
_HEIGHT_BINS = 49
_MEMORY_BINS = 241
# Real noise has heavy tails, so no peak is trusted beyond this many deviations.
_MOST_TRUST = 5.0
# Seconds. A rhythm with this jitter has about one peak of noise to choose from per
# beat; a looser one has more, and must pay for the choice.
_TIGHT_JITTER = 0.003
_SWITCH_COST = 20.0  # of deciding that a heart has appeared or gone


@dataclass(frozen=True)
class Rhythm:
    """What is expected of the intervals between one heart's beats, in seconds."""

    shortest: float
    longest: float
    jitter: float  # the usual change from one interval to the next
    jump_cost: float  # the most that any change costs, as a log probability
    most_credit: float  # the most evidence that the height of one peak gives
    least_evidence: float  # that a run of beats needs in all
    burst: float  # the length of the bursts of noise that are turned down; 0 for none


@dataclass(frozen=True)
class Train:
    """Beats, each with its evidence: the log odds of a heart against noise."""

    times: Array = field(default_factory=lambda: np.empty(0))  # seconds
    evidence: Array = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, kept: Array) -> "Train":
        return Train(self.times[kept], self.evidence[kept])

    def shifted(self, seconds: float) -> "Train":
        """Move every beat later."""
        return Train(self.times + seconds, self.evidence)

    def between(self, start: float, stop: float) -> "Train":
        """Keep the beats from ``start`` up to ``stop``."""
        return self[(self.times >= start) & (self.times < stop)]


def join(trains: Sequence[Train]) -> Train:
    """Put trains one after another."""
    return Train(
        np.concatenate([train.times for train in trains]),
        np.concatenate([train.evidence for train in trains]),
    )


def track_beats(
    trace: Array, sfreq: float, rhythm: Rhythm, *, quick: bool = False
) -> Train:
    """Choose among the peaks of ``trace`` those that are high and keep a rhythm.

    ``quick`` leaves out the minor peaks, and with them the weakest beats.
    """
    peaks = 1 + np.flatnonzero((trace[1:-1] > trace[:-2]) & (trace[1:-1] >= trace[2:]))
    original = trace  # which times the peaks, since a sloping gain would shift them
    if rhythm.burst:
        trace = _turn_down_bursts(trace, round(rhythm.burst * sfreq) | 1)
    if quick:  # the search grows with the cube of the peaks' density
        highest = maximum_filter1d(original, 2 * round(_RIPPLE * sfreq) + 1)
        peaks = peaks[original[peaks] >= np.maximum(highest[peaks], 0)]
    height, noise = _levels(trace, sfreq, rhythm.longest, peaks)
    trust = np.minimum(height / noise, _MOST_TRUST)
    rewards = trust**2 * (np.clip(trace[peaks] / height, 0.0, 1.2) - 0.5)

    shortest, longest = round(rhythm.shortest * sfreq), round(rhythm.longest * sfreq)
    # Student's t with three degrees of freedom: mostly steady, sometimes not.
    changes = np.arange(longest + 1) / (sfreq * rhythm.jitter)
    costs = np.minimum(2 * np.log1p(changes**2 / 3), rhythm.jump_cost)
    firsts = np.searchsorted(peaks, peaks - longest)
    stops = np.searchsorted(peaks, peaks - shortest, side="right")
    chosen, totals = _best_path(peaks, rewards, firsts, stops, costs, rhythm.jump_cost)

    before, top, after = original[peaks - 1], original[peaks], original[peaks + 1]
    vertices = peaks + 0.5 * (before - after) / (before - 2 * top + after)
    # Height alone must not prove a heart, or a run of glitches would be one.
    excess = np.maximum(rewards[chosen] - rhythm.most_credit, 0)
    evidence = np.diff(totals, prepend=0.0) - excess
    evidence -= np.log(rhythm.jitter / _TIGHT_JITTER)
    return Train(vertices[chosen] / sfreq, np.maximum(evidence, -rhythm.most_credit))


def credible(train: Train, rhythm: Rhythm) -> Train:
    """Keep the runs of beats that chance does not explain.

    Two states, heart and no heart, are decoded with a cost for each switch, so that
    a few weak beats among good ones stay.
    """
    leads = np.empty(len(train))  # of the best path with a heart over that without
    lead = _SWITCH_COST / 2  # at either end, a heart has the benefit of the doubt
    for index, evidence in enumerate(train.evidence):
        leads[index] = lead = min(max(lead, -_SWITCH_COST), _SWITCH_COST) + evidence
    beating = np.empty(len(train), bool)
    state = lead > -_SWITCH_COST / 2
    for index in reversed(range(len(train))):
        if abs(leads[index]) > _SWITCH_COST:
            state = leads[index] > 0
        beating[index] = state
    for start, stop in true_runs(beating):
        beating[start:stop] = train.evidence[start:stop].sum() >= rhythm.least_evidence
    return train[beating]


def _turn_down_bursts(trace: Array, size: int) -> Array:
    """Bring what is louder than usual to the usual level, so that a QRS stands out.

    One lead has no spatial filter against muscle, or against the mother's residue.
    """
    power = uniform_filter1d(uniform_filter1d(trace**2, size), size)
    usual = max(np.median(power), 1e-12 * power.max(), np.finfo(float).tiny)
    return trace * np.sqrt(usual / np.maximum(power, usual))


def _levels(
    trace: Array, sfreq: float, longest: float, at: Array
) -> tuple[Array, Array]:
    """Return the usual height of a beat, and the noise's deviation, near ``at``."""
    size = round(_BIN * sfreq)
    bins = trace[: len(trace) // size * size].reshape(-1, size)
    centres = (np.arange(len(bins)) + 0.5) * size
    highest = maximum_filter1d(bins.max(axis=1), round(0.75 * longest / _BIN))
    height = median_filter(highest, _HEIGHT_BINS, mode="mirror")
    # Where the heart goes quiet, the peaks of the noise must not take its place.
    height = np.maximum(
        height, 0.45 * median_filter(highest, _MEMORY_BINS, mode="mirror")
    )
    height = np.maximum(height, 1e-6 * np.abs(trace).max() + np.finfo(float).tiny)
    # Most bins hold no beat, so their median power is that of the noise.
    power = median_filter((bins**2).mean(axis=1), _NOISE_BINS, mode="mirror")
    power = uniform_filter1d(power, _NOISE_BINS)
    noise = np.sqrt(np.maximum(power, (0.01 * height) ** 2))
    return np.interp(at, centres, height), np.interp(at, centres, noise)


@kernel
def _best_path(
    peaks: Array,
    rewards: Array,
    firsts: Array,
    stops: Array,
    costs: Array,
    jump_cost: float,
) -> tuple[Array, Array]:
    """Return the peaks on the best path, and its running total at each.

    Peak ``i`` may follow those from ``firsts[i]`` up to ``stops[i]``. The state
    ``(i, k)`` is that it follows ``firsts[i] + k``, and so fixes an interval. The
    last state of each peak is that the rhythm starts, or starts again, there.
    """
    n_peaks = len(peaks)
    fresh = 0
    for i in range(n_peaks):
        fresh = max(fresh, stops[i] - firsts[i])
    width = fresh + 1
    totals = np.empty(n_peaks * width)
    parents = np.empty(n_peaks * width, np.int64)
    # The best state up to each peak, and its total; -1 is the empty path.
    leaders = np.empty(n_peaks + 1, np.int64)
    records = np.empty(n_peaks + 1)
    leaders[0], records[0] = -1, 0.0
    for i in range(n_peaks):
        leader = i * width + fresh
        totals[leader] = records[stops[i]] - 2 * jump_cost + rewards[i]
        parents[leader] = leaders[stops[i]]
        # A rhythm that is there from the beginning starts for free.
        if peaks[i] < len(costs) and rewards[i] > totals[leader]:
            totals[leader], parents[leader] = rewards[i], -1
        for j in range(firsts[i], stops[i]):
            # Slices and an unsigned index spare the loop its checks for negatives.
            earlier, paths = peaks[firsts[j] : stops[j]], totals[j * width :]
            in_step = 2 * peaks[j] - peaks[i]
            best, choice = paths[fresh], fresh
            for k in range(len(earlier)):
                total = paths[k] - costs[np.uint64(abs(earlier[k] - in_step))]
                if total > best:
                    best, choice = total, k
            state = i * width + j - firsts[i]
            totals[state], parents[state] = best + rewards[i], j * width + choice
            if totals[state] > totals[leader]:
                leader = state
        if totals[leader] > records[i]:
            leaders[i + 1], records[i + 1] = leader, totals[leader]
        else:
            leaders[i + 1], records[i + 1] = leaders[i], records[i]

    chosen, running = np.empty(n_peaks, np.int64), np.empty(n_peaks)
    position, state = n_peaks, leaders[n_peaks]
    while state >= 0:
        position -= 1
        chosen[position], running[position] = state // width, totals[state]
        state = parents[state]
    return chosen[position:], running[position:]
