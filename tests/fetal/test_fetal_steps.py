"""Tracking, cancellation and matching, each against a truth of its own."""

from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mne_tfbss.fetal._cancellation import model_complexes
from mne_tfbss.fetal._hearts import FETUS
from mne_tfbss.fetal._impostors import drop_strays
from mne_tfbss.fetal._matching import MatchedFilter
from mne_tfbss.fetal._rhythm import Train, _best_path, credible, track_beats
from mne_tfbss.simulation import make_ecg

SHORTEST, LONGEST, JUMP = 3, 9, 2.0
COSTS = np.minimum(0.6 * np.arange(LONGEST + 1), JUMP)


def path_total(peaks, rewards):
    """Score a choice of peaks, restarting the rhythm wherever that pays."""
    restarted = rewards[0] - (2 * JUMP if peaks[0] > LONGEST else 0)
    continued, previous = -np.inf, 0
    for interval, reward in zip(np.diff(peaks), rewards[1:], strict=True):
        if interval < SHORTEST:
            return -np.inf
        onward = -np.inf
        if interval <= LONGEST:
            change = min(abs(interval - previous), LONGEST)
            onward = max(restarted, continued - COSTS[change])
        restarted = max(restarted, continued) - 2 * JUMP + reward
        continued, previous = onward + reward, interval
    return max(restarted, continued)


@given(st.integers(0, 1000))
def test_the_path_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    peaks, rewards = np.cumsum(rng.integers(1, 8, 8)), rng.normal(1.5, 3, 8)
    firsts = np.searchsorted(peaks, peaks - LONGEST)
    stops = np.searchsorted(peaks, peaks - SHORTEST, side="right")
    chosen, totals = _best_path(peaks, rewards, firsts, stops, COSTS, JUMP)
    choices = (list(c) for size in range(1, 9) for c in combinations(range(8), size))
    best = max(0, *(path_total(peaks[c], rewards[c]) for c in choices))
    found = path_total(peaks[chosen], rewards[chosen]) if len(chosen) else 0
    assert_allclose([found, np.r_[0, totals][-1]], best)


def test_rhythm_outweighs_height():
    times, beats = np.arange(2500) / 250, np.arange(0.301, 10, 0.43)
    heights = np.where(np.arange(len(beats)) == 8, 0.3, 1)
    peaks, heights = np.r_[beats, beats[8] + 0.15], np.r_[heights, 3]
    trace = heights @ np.exp(-0.5 * ((times - peaks[:, None]) / 0.008) ** 2)
    assert_allclose(track_beats(trace, 250.0, FETUS).times, beats, atol=2e-4)


def test_weak_beats_stay_among_good_ones_only():
    evidence = np.repeat([4.0, -2.0, 4.0, -2.0, 4.0, -2.0], [20, 5, 20, 30, 4, 30])
    kept = credible(Train(np.arange(len(evidence)), evidence), FETUS)
    assert_array_equal(kept.times, np.arange(45))


def test_lone_beats_in_a_pause_are_dropped():
    times = np.r_[np.arange(0, 4, 0.4), 6, 6.4, np.arange(9, 12, 0.4)]
    kept = drop_strays(Train(times, np.ones(len(times))), FETUS)
    assert_array_equal(kept.times, times[(times < 5) | (times > 8)])


def test_cancellation_follows_breathing_and_spares_the_fetus():
    mother, beats = make_ecg(30000, 500.0, rng=0)
    fetus, _ = make_ecg(30000, 500.0, heart_rate=137, width=0.55, rng=1)
    breath = 0.2 * np.sin(1.5 * np.arange(30000) / 500)
    maternal = mother * (np.c_[[1, -0.5, 0.7]] + np.outer([1, 0.5, -1], breath))
    fetal = np.outer([0.05, 0.1, 0.08], fetus - fetus.mean())
    data = maternal + fetal + np.random.default_rng(0).normal(0, 0.003, fetal.shape)
    residual = data - model_complexes(data, np.ones(data.shape, bool), beats, 500.0)
    lags = np.abs(np.arange(30000)[:, None] / 500 - beats).min(axis=1)
    left, wanted, removed = (x[:, lags < 0.04] for x in (residual, fetal, maternal))
    assert np.std(left - wanted) < 0.02 * np.std(removed)
    assert np.sum(left * wanted) > 0.85 * np.sum(wanted**2)


def test_noise_cannot_confirm_itself():
    noise = np.random.default_rng(0).standard_normal((4, 5000))
    matched = MatchedFilter(noise, np.zeros_like(noise), 250.0, 0.04)
    samples = np.arange(50, 4950, 100)
    (in_sample,) = matched.apply(matched.template(samples / 250)[None])
    held_out = matched.apply_held_out(samples / 250)
    assert in_sample[samples].mean() > in_sample.std()
    assert abs(held_out[samples].mean()) < 0.5 * held_out.std()
