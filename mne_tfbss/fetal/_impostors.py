"""Tell a fetal heart from the other things that have a rhythm."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from .._core.types import Array
from ._conditioning import Leads
from ._rhythm import FEWEST_BEATS, Rhythm, Train

_SAME_LAG = 0.02  # seconds
_GAP_REACH = 0.08  # seconds
# Seconds. Two hearts' lag changes by more from beat to beat, even at a ratio of 2:1.
_RIGID_STEP = 0.008
_FASTEST_USUAL = 180.0  # bpm; above it, an adult's atria are likelier than a fetus
_LEAST_LOCKING = 0.5  # length of the mean phase vector


def discount_locking(fetus: Train, mother: Train, *, faint: bool = False) -> Train:
    """Discount beats that keep one lag to the mother's, as her residue does.

    A fetus at twice her rate keeps lags too, but not from one beat to the next. It is
    spared, unless it is ``faint`` enough to be her residue.
    """
    if len(fetus) < FEWEST_BEATS or not len(mother):
        return fetus
    offsets = fetus.times[:, None] - mother.times
    lags = offsets[np.arange(len(fetus)), np.abs(offsets).argmin(axis=1)]
    alike = (np.abs(lags[:, None] - lags) < _SAME_LAG).mean(axis=1)
    chance = 2 * _SAME_LAG / np.median(np.diff(mother.times)) + 1 / len(fetus)
    discount = 3 * np.log(np.maximum(alike / (1.5 * chance), 1))
    repeats = np.abs(np.diff(lags)) < _SAME_LAG
    suspect = np.r_[False, repeats] | np.r_[repeats, False] | faint
    return Train(fetus.times, fetus.evidence - suspect * discount)


def discount_gaps(fetus: Train, leads: Leads) -> Train:
    """Give no credit beside a gap in all leads: regular dropouts have a rhythm too."""
    size = 2 * round(_GAP_REACH * leads.sfreq) + 1
    beside = maximum_filter1d(~leads.known.any(axis=0), size)
    most = np.where(beside[(fetus.times * leads.sfreq).astype(int)], 0, np.inf)
    return Train(fetus.times, np.minimum(fetus.evidence, most))


def drop_strays(fetus: Train, rhythm: Rhythm) -> Train:
    """Drop the few lone beats that a run has picked up across a pause."""
    pieces = np.cumsum(np.diff(fetus.times, prepend=-np.inf) > 1.01 * rhythm.longest)
    return fetus[np.bincount(pieces)[pieces] >= FEWEST_BEATS]


def drives(beats: Array, maternal: Array) -> bool:
    """Tell whether the mother's beats follow ``beats``, as they do her own atria.

    In atrial flutter or tachycardia only every second or third wave is conducted, so
    the waves are a faster rhythm of their own. But her beats keep their place in its
    cycle, whereas they drift through the cycle of a fetus.
    """
    intervals = np.diff(beats)
    cycle = np.median(intervals)
    unbroken = np.r_[False, intervals < 1.5 * cycle, False]
    inside = unbroken[np.searchsorted(beats, maternal)]
    pairs = inside[1:] & inside[:-1]
    if pairs.sum() < FEWEST_BEATS:
        return False
    phases = np.exp(2j * np.pi * np.interp(maternal, beats, np.arange(len(beats))))
    seconds_per_radian = cycle / (2 * np.pi)
    steps = np.angle(phases[1:] / phases[:-1])[pairs] * seconds_per_radian
    if np.median(np.abs(steps)) < _RIGID_STEP:
        return True
    locking = min(abs(phases[inside].mean()), 1)
    if locking < _LEAST_LOCKING:
        return False
    # Beats that are timed better by this rhythm than by their own do not just coincide.
    scatter = np.sqrt(-2 * np.log(locking)) * seconds_per_radian
    follows = scatter < max(0.5 * np.diff(maternal)[pairs].std(), _SAME_LAG)
    return bool(follows or 60 / cycle > _FASTEST_USUAL)
