"""Random brain events and artifacts, far more varied than the benchmarks' own."""

from functools import cache

import numpy as np
from _bank import directions
from scipy.signal import lfilter
from scipy.signal.windows import tukey

from mne_tfbss.simulation._eeg_artifacts import muscles, shaped_noise
from mne_tfbss.simulation._events import event_train
from mne_tfbss.simulation._head import leadfield

_EVENTS = ("k_complex", "slow_wave", "spike_wave", "spike", "gamma")


def log_uniform(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def brain_events(cap, background, sfreq, rng):
    """Fire patches of cortex, together or each by itself."""
    n_times = background.shape[1]
    style = rng.choice(["event", "rhythm", "noise"], p=[0.5, 0.3, 0.2])
    count = rng.choice([1, 2, 3, 5], p=[0.5, 0.25, 0.15, 0.1])
    if style == "event":
        rate = sfreq * rng.uniform(0.8, 1.3)
        course = event_train(rng.choice(_EVENTS), rate, n_times, rng)
        lags = rng.normal(0, rng.choice([0, 0.01, 0.04]) * sfreq, count)
        courses = np.array([np.roll(course, round(lag)) for lag in lags])
    else:
        freqs = np.fft.rfftfreq(n_times, 1 / sfreq)
        if style == "rhythm":
            peak = log_uniform(rng, 1, 0.35 * sfreq)
            width = peak * rng.uniform(0.03, 0.25)
            gains = np.exp(-0.5 * ((freqs - peak) / width) ** 2)
        else:  # as in the bursts of a newborn, or between suppressions
            count = rng.integers(1, 12)
            gains = (freqs > 0.5) / (1 + freqs) ** rng.uniform(0.8, 2)
        courses = shaped_noise(np.tile(gains, (count, 1)), n_times, rng)
        courses += rng.choice([0, 1, 5]) * courses[0]
        courses *= envelope(n_times, sfreq, log_uniform(rng, 0.4, 12), rng)
    events = _cortical_maps(cap, count, rng) @ courses
    if rng.random() < 0.3:
        size = log_uniform(rng, 3, 30) * background.std()
        fast = np.diff(events).std() > 0.7 * events.std() * 128 / sfreq
        return events * size / (4 if fast else 1) / np.abs(events).max()
    return events * log_uniform(rng, 0.3, 6) * _matching_gain(events, background)


def artifacts(cap, background, sfreq, rng):
    """Pop, rub or pull some electrodes, or contract muscles."""
    n_channels, n_times = background.shape
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq)
    style = rng.choice(["pops", "loose", "jolt", "muscle"], p=[0.2, 0.2, 0.35, 0.25])
    if style == "muscle":
        pairs = [muscles(directions(cap), sfreq, n_times, rng) for _ in range(3)]
        added = sum(maps @ courses for maps, courses in pairs)
    else:
        added = np.zeros_like(background)
        for _ in range(rng.integers(2, 12)):
            share = rng.uniform(0.1, 1) if style == "jolt" else 0
            touched = rng.random(n_channels) < share
            touched[rng.integers(n_channels)] = True
            rank = rng.integers(1, 2 + touched.sum())
            maps = rng.standard_t(3, (n_channels, rank)) * touched[:, None]
            if style == "pops":
                kicks = np.zeros((rank, n_times))
                kicks[:, rng.integers(n_times)] = 1
                decay = np.exp(-1 / (log_uniform(rng, 0.02, 0.5) * sfreq))
                courses = lfilter([1], [1, -decay], kicks)
            else:
                gains = (freqs > 0.5) / (1 + freqs) ** rng.uniform(0, 2)
                courses = shaped_noise(np.tile(gains, (rank, 1)), n_times, rng)
                courses *= envelope(n_times, sfreq, log_uniform(rng, 0.3, 3), rng, 1)
            added += maps @ courses / np.sqrt(rank)
    return added * log_uniform(rng, 0.4, 3) * background.std() / added.std()


def envelope(n_times, sfreq, seconds, rng, count=None):
    """Open for about some seconds at a time, for at most half of the time."""
    most = max(1, int(n_times / sfreq / seconds / 2.5))
    gate = np.zeros(n_times)
    for _ in range(count or rng.integers(1, min(most, 12) + 1)):
        length = min(round(seconds * sfreq * rng.uniform(0.7, 1.3)), n_times // 2)
        start = rng.integers(n_times - length)
        part = gate[start : start + length]
        part[:] = np.maximum(part, tukey(length, rng.uniform(0.1, 1)))
    return gate


def _matching_gain(events, background):
    """Return the gain at which events, where they are, are as large as the rest."""
    own, other = (np.sum(np.abs(np.fft.rfft(x)) ** 2, 0) for x in (events, background))
    other = np.convolve(other, np.ones(50) / 50, "same")
    power = np.sum(events**2, axis=0)
    duty = power.sum() ** 2 / np.sum(power**2) / len(power)
    return np.sqrt(duty * np.sum(np.sqrt(own * other)) ** 2 / own.sum() ** 2)


def _cortical_maps(cap, count, rng):
    places, gains = _cortex(tuple(cap), rng.integers(3))
    maps, centre = [], places[rng.integers(len(places))]
    if rng.random() < 0.2:  # under the forehead, where the eyes are easily blamed
        centre = places[places[: len(cap), 1].argmax()]
    for _ in range(count):
        reach = rng.choice([0.4, 0.7, 2])
        pool = len(cap) if rng.random() < 0.5 else len(places)  # under an electrode?
        near = np.linalg.norm(places[:pool] - centre, axis=1) < reach
        index = rng.choice(np.flatnonzero(near)) if near.any() else 0
        distances = np.linalg.norm(places - places[index], axis=1)
        weights = np.exp(-0.5 * (distances / rng.choice([0.01, 0.1, 0.25])) ** 2)
        moments = places / np.linalg.norm(places, axis=1, keepdims=True)
        moments += rng.choice([0, 0.3, 1]) * rng.standard_normal(3)
        field = np.einsum("cdx,dx->c", gains, weights[:, None] * moments)
        # No head is a sphere, and no two electrodes see through the same bone.
        field *= rng.normal(1, rng.uniform(0, 0.2), len(cap))
        maps.append(field / np.abs(field).max() * rng.uniform(0.5, 1))
    return np.array(maps).T


@cache
def _cortex(cap, seed):
    """Return dipoles, the first under the electrodes, which sit a little astray."""
    rng = np.random.default_rng(seed)
    electrodes = directions(list(cap)) + rng.normal(0, 0.035 * seed, (len(cap), 3))
    electrodes /= np.linalg.norm(electrodes, axis=1, keepdims=True)
    height, angle = rng.uniform((-0.3, 0), (1, 2 * np.pi), (250, 2)).T
    ring = np.sqrt(1 - height**2)
    spread = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])
    places = np.vstack([electrodes, spread])
    places *= rng.uniform(0.55, 0.85, (len(places), 1))
    return places, leadfield(electrodes, places)
