"""Hum goes, to the level of its neighbours, and nothing else does."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter, welch

from mne_tfbss import Cleaner, clean
from mne_tfbss._core.sample import Sample
from mne_tfbss.cleaning.line_noise import _narrowband
from mne_tfbss.cleaning.line_noise._step import LineNoise
from mne_tfbss.datasets import corpus

N_CHANNELS = 12


def background(sfreq, seconds=60, seed=0):
    rng = np.random.default_rng(seed)
    sources = lfilter([1], [1, -0.9], rng.normal(size=(20, round(seconds * sfreq))))
    return 1e-6 * rng.normal(size=(N_CHANNELS, 20)) @ sources


def mains(like, sfreq, frequency, orders=(1,), drift=0.03, seed=1):
    rng, times = np.random.default_rng(seed), np.arange(like.shape[1]) / sfreq
    cycles = np.cumsum(frequency + drift * np.sin(times / 4)) / sfreq
    size = 30e-6 * (1 + 0.2 * np.sin(times / 7))
    gains, phases = rng.normal(0, 0.4, (2, len(orders), len(like), 1))
    return sum(
        size * np.exp(gain) / order * np.cos(2 * np.pi * order * cycles + phase)
        for order, gain, phase in zip(orders, gains, phases, strict=True)
    )


def learn(pieces, sfreq, line_freq=None, kind="eeg"):
    info = mne.create_info(len(pieces[0]), sfreq, kind)
    info["line_freq"] = line_freq
    return LineNoise.learn(Sample(list(pieces), info))


def without(step, data):
    correction = step.correction(data, 0)
    return data if correction is None else data - correction


def height(data, sfreq, frequency):
    freqs, power = welch(data, sfreq, nperseg=round(4 * sfreq))
    away, power = np.abs(freqs - frequency), power.mean(axis=0)
    return 10 * np.log10(power[away < 0.3].mean() / power[abs(away - 2) <= 1].mean())


def change_elsewhere(after, truth, sfreq, lines):
    freqs = np.fft.rfftfreq(truth.shape[1], 1 / sfreq)
    far = (np.abs(freqs - np.c_[[0, *lines]]) > 1).all(axis=0)
    change, whole = np.fft.rfft([after - truth, truth] * np.hanning(truth.shape[1]))
    return np.linalg.norm(change[:, far]) / np.linalg.norm(whole[:, far])


@pytest.mark.parametrize(
    ("sfreq", "frequency", "orders", "lines"),
    [
        (500, 50, (1, 2, 3), [50, 100, 150]),
        (250, 60, (1, 3, 4), [60, 70, 10]),
        (100, 60, (1,), [40]),
        (125, 60, (1,), [60]),
        (333.3, 49.8, (1, 2), [49.8, 99.6]),
    ],
)
def test_lines_are_found_and_levelled(sfreq, frequency, orders, lines):
    truth = background(sfreq)
    data = truth + mains(truth, sfreq, frequency, orders)
    step = learn([data], sfreq)
    np.testing.assert_allclose(step.frequencies, lines, atol=0.05)
    after = without(step, data)
    for line in lines:
        assert abs(height(after, sfreq, line) - height(truth, sfreq, line)) < 1
    assert change_elsewhere(after, truth, sfreq, lines) < 0.01


@pytest.mark.parametrize("frequency", [49.87, 49.93, 50.1])
def test_a_strong_line_between_the_bins_gets_no_sidebands(frequency):
    truth = background(250)
    data = truth + 10 * mains(truth, 250, frequency, drift=0)
    after = without(learn([data], 250), data)
    assert change_elsewhere(after, truth, 250, [50]) < 0.006


def test_hum_at_half_the_rate():
    truth = background(100)
    added = mains(truth, 100, 50)
    after = without(learn([truth + added], 100), truth + added)
    assert np.std(after - truth) < 0.05 * added.std()


@pytest.mark.parametrize("sfreq", [100, 128, 1000])
def test_nothing_is_found_without_hum(sfreq):
    for seed in range(4):
        assert not learn([background(sfreq, 20, seed)], sfreq, 50).lines


@pytest.mark.parametrize(
    ("sfreq", "orders", "drift"),
    [(160, (1,), 0), (160, (1,), 0.02), (160, (1, 2), 0.03), (100, (), 0)],
)
def test_a_response_at_40_hz_stays_where_60_hz_folds(sfreq, orders, drift):
    truth = background(sfreq)
    wave = np.sin(2 * np.pi * 40 * np.arange(truth.shape[1]) / sfreq)
    response = 2e-6 * np.outer(np.exp(-np.arange(N_CHANNELS) / 6), wave)
    data = truth + response + mains(truth, sfreq, 60, orders, drift)
    after = without(learn([data], sfreq, 60), data)
    assert np.vdot(after - truth, response) > 0.9 * np.vdot(response, response)
    assert np.std(after - truth - response) < 1e-6


def test_alpha_stays_under_an_alias():
    rng = np.random.default_rng(2)
    pole = 0.995 * np.exp(2j * np.pi * 10 / 250)
    waves = lfilter([1], [1, -pole], rng.normal(size=(2, 15000))).real
    alpha = 2e-6 * rng.normal(size=(N_CHANNELS, 2)) @ waves
    truth = background(250) + alpha
    data = truth + mains(truth, 250, 60, (1, 4))
    after = without(learn([data], 250), data)
    assert np.vdot(after - truth + alpha, alpha) > 0.98 * np.vdot(alpha, alpha)
    assert np.std(after - truth) < 0.5 * mains(truth, 250, 60, (4,)).std()


def test_another_run_may_have_other_maps_or_no_hum():
    first, truth = background(200), background(200)[:, ::-1].copy()
    step = learn([first + mains(first, 200, 50)], 200)
    assert (
        abs(height(without(step, truth + mains(truth, 200, 50, seed=5)), 200, 50)) < 2
    )
    assert np.std(without(step, truth) - truth) < 0.01 * truth.std()


def test_a_glitch_does_not_ring():
    truth = background(128)
    truth[3, 4000] += 0.7
    truth[5, 2000:] += 0.01
    data = truth + mains(truth, 128, 50)
    assert np.abs(without(learn([data], 128), data) - truth).max() < 15e-6


@pytest.mark.parametrize(("kind", "unit"), [("eeg", 1), ("mag", 1e-8), ("seeg", 10)])
def test_short_epochs_of_any_kind(kind, unit):
    truth = unit * background(250)
    added = unit * mains(truth, 250, 50)
    epochs = np.split(truth + added, 100, axis=1)
    step = learn(epochs, 250, kind=kind)
    after = np.hstack([without(step, epoch) for epoch in epochs])
    assert np.std(after - truth) < 0.05 * added.std()


@pytest.fixture(scope="module")
def hummed():
    truth = background(128, 30)
    data = truth + mains(truth, 128, 50)
    data -= data.mean(axis=0)
    return data, learn([data], 128)


@settings(max_examples=15)
@given(st.integers(0, 1500), st.integers(1, 2000))
def test_a_cut_does_not_show(hummed, start, length):
    data, step = hummed
    part = step.correction(data[:, start : start + length], start)
    if part is None:
        assert length < 20
        return
    assert np.abs(part.sum(axis=0)).max() < 1e-9  # still an average reference
    whole = step.correction(data, 0)[:, start : start + length]
    inner = np.s_[:, step.reach.back : max(length - step.reach.back, 0)]
    np.testing.assert_allclose(part[inner], whole[inner], atol=1e-11, rtol=0)


def test_frames_give_a_sinusoid_back_to_the_very_ends():
    wave = np.cos(2 * np.pi * 0.2 * np.arange(2000.0) + 1)[np.newaxis]
    rows, bins = np.arange(1), np.arange(52, 69)
    values = _narrowband.analyse(wave + 5, rows, 17, 300, bins, np.array([0.2]))
    np.testing.assert_allclose(np.abs(values[0, 3:-3, 8]), 1, rtol=1e-4)
    out = _narrowband.synthesise(values, 2000, 17, 300, bins)
    np.testing.assert_allclose(out, wave, atol=0.01)


@pytest.mark.parametrize("length", [96, 99])
def test_frames_are_plain_windowed_transforms(length):
    hop, bins = length // 3, np.r_[30:35, 1:4, length // 2 - 1, length // 2]
    data = np.random.default_rng(0).normal(size=(2, 12 * hop))
    window = np.hanning(length + 1)[:-1]
    values = _narrowband.analyse(data, np.arange(2), 0, length, bins, np.array([0.2]))
    plain = np.fft.rfft(np.diff(data)[:, 3 * hop - 1 : 6 * hop - 1] * window)[:, bins]
    plain *= 4 / length / (1 - np.exp(-2j * np.pi * bins / length))
    np.testing.assert_allclose(values[:, 5], plain, atol=1e-5)

    values[:, :5] = values[:, 6:] = 0
    spectrum, expected = np.zeros((2, length // 2 + 1), complex), np.zeros(data.shape)
    spectrum[:, bins] = plain * length / 4 / (9 / 8)
    expected[:, 3 * hop : 6 * hop] = np.fft.irfft(spectrum, length) * window
    out = _narrowband.synthesise(values, 12 * hop, 0, length, bins)
    np.testing.assert_allclose(out, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "file", "line"),
    [
        ("LPD1", "iiic/LPD_sample1.mat", 60),
        ("LRDA1", "iiic/LRDA_sample1.mat", 60),
        ("neonate", "neonate/eeg_burst_eg.edf", 50),
    ],
)
def test_real_hum(recording, name, file, line):
    recording(file)
    raw = corpus.read_raw(name, download=False).crop(0, 49).pick("eeg")
    before, sfreq = raw.get_data(), raw.info["sfreq"]
    after = clean(raw, Cleaner(steps=["hum"]))[0].get_data()
    assert height(before, sfreq, line) > 15
    assert abs(height(after, sfreq, line)) < 1
    assert change_elsewhere(after, before, sfreq, [line]) < 0.01
