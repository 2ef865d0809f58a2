"""A stream is cleaned causally, in any chunks, whatever its samples are."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import welch

from mne_tfbss import Cleaner, read_cleaner
from mne_tfbss.datasets import corpus, eegmmidb

SECOND = 128


@pytest.fixture(scope="module")
def stream(scene):
    """Return six seconds that the fit has not seen, and what becomes of them."""
    _, raw, cleaner = scene
    data = raw.get_data(tmin=28, tmax=34)
    return data, cleaner.live().process(data)


def distance(a, b):
    return np.linalg.norm(a - b) / np.linalg.norm(b)


@settings(max_examples=5)
@given(st.lists(st.integers(0, 3 * SECOND), max_size=60))
def test_the_chunks_do_not_matter(scene, stream, cuts):
    live = scene[2].live()
    chunks = np.split(stream[0][:, : 3 * SECOND], sorted(cuts), axis=1)
    cleaned = [live.process(chunk) for chunk in chunks]
    assert [c.shape for c in cleaned] == [c.shape for c in chunks]
    np.testing.assert_allclose(np.hstack(cleaned), stream[1][:, : 3 * SECOND], 1e-9)


@pytest.mark.parametrize(("delay", "n_late"), [(0, 0), (0.05, 6), (0.5, 64)])
def test_all_channels_are_late_by_the_delay(scene, stream, delay, n_late):
    live, data = scene[2].live(delay), stream[0][:, : 2 * SECOND]
    cleaned = live.process(data)[:, n_late:]
    assert live.delay == n_late / SECOND
    np.testing.assert_array_equal(cleaned[-1], data[-1, : cleaned.shape[1]])
    slopes = np.diff(cleaned[:-1]), np.diff(data[:-1])
    fits = [np.vdot(slopes[0][:, :100], slopes[1][:, i : i + 100]) for i in range(70)]
    assert np.argmax(fits) == 0
    np.testing.assert_array_equal(live.reset().process(data)[:, n_late:], cleaned)


def test_a_replay_is_the_stream_without_its_delay(scene, stream, tmp_path):
    _, raw, cleaner = scene
    live = read_cleaner(cleaner.save(path := tmp_path / "a-cleaner.h5") and path).live()
    part = raw.copy().crop(28).reorder_channels(raw.ch_names[::-1])
    assert live.apply(part) is part
    replayed = part.get_data()[::-1, : 6 * SECOND - 12]
    np.testing.assert_allclose(replayed, stream[1][:, 12:], atol=1e-8)
    assert live.status["n_samples"] == 0


@pytest.mark.parametrize("rows", [[4], slice(None)], ids=["one", "all"])
@pytest.mark.parametrize("value", [np.nan, -np.inf, 1e300, 0.2, 0.0])
def test_damage_spoils_nothing_a_second_later(scene, stream, rows, value):
    live, data = scene[2].live(), stream[0].copy()
    data[rows, 2 * SECOND : 3 * SECOND] = value
    cleaned = live.process(data[:, : 3 * SECOND])
    status = live.status
    cleaned = np.hstack([cleaned, live.process(data[:, 3 * SECOND :])])
    assert np.isfinite(cleaned[:-1]).all()
    if rows == [4]:
        assert status["bad_channels"] == [live.ch_names[4]]
        out = np.s_[4, round(2.5 * SECOND) : 3 * SECOND]
        assert np.corrcoef(cleaned[out], stream[1][out])[0, 1] > 0.6
    else:
        assert status["n_missing"] + status["n_bad"] >= 0.7 * SECOND
    assert live.status["bad_channels"] == []
    later = np.s_[:-1, 4 * SECOND + 12 :]
    assert distance(cleaned[later], stream[1][later]) < 0.25


def test_a_loose_electrode_is_interpolated_until_it_is_back(scene):
    _, raw, cleaner = scene
    live, data = cleaner.live(), raw.get_data(tmin=25)
    noise = np.random.default_rng(0).standard_normal(7 * SECOND)
    data[7, SECOND : 8 * SECOND] = mne.filter.filter_data(4e-4 * noise, SECOND, 1, 30)
    cleaned = live.process(data[:, : 8 * SECOND])
    assert live.status["bad_channels"] == [raw.ch_names[7]]
    assert cleaned[7, -SECOND:].std() < 2 * raw.get_data(7).std()
    live.process(data[:, 8 * SECOND : 10 * SECOND])
    assert live.status["bad_channels"] == []


def test_the_status_tells_when_the_calibration_no_longer_fits(scene):
    _, raw, cleaner = scene
    live = cleaner.live()
    live.process(raw.get_data(tmin=28))
    assert live.status["calibration_fits"]
    assert "line_noise" in live.status["removing"]
    live.process(raw.get_data(tmax=13) / 10)
    assert "no longer fits" in repr(live)


def test_a_marked_channel_stays_as_it_is(scene):
    _, raw, cleaner = scene
    part = raw.copy().crop(28, 30)
    part.info["bads"] = [raw.ch_names[0]]
    cleaned = cleaner.live().apply(part.copy())
    np.testing.assert_array_equal(cleaned.get_data(0), part.get_data(0))
    assert distance(cleaned.get_data(1), part.get_data(1)) > 0.01


def test_what_cannot_work_is_refused_before_the_first_sample(scene):
    _, raw, cleaner = scene
    with pytest.raises(RuntimeError, match="fit first"):
        Cleaner().live()
    for delay in (-0.1, 100, np.nan):
        with pytest.raises(ValueError, match="in seconds"):
            cleaner.live(delay)
    with pytest.raises(ValueError, match="another cap"):
        cleaner.live(info=raw.copy().pick(range(9)).info)
    with pytest.raises(ValueError, match="Resample"):
        cleaner.live(info=mne.create_info(raw.ch_names, 256.0, "misc"))
    with pytest.raises(ValueError, match="Transpose"):
        cleaner.live().process(np.zeros((7, 20)))


def test_wandering_line_noise_goes_and_leaves_no_hole():
    rng, sfreq = np.random.default_rng(0), 200
    times = np.arange(70 * sfreq) / sfreq
    truth = 1e-5 * rng.standard_normal((8, len(times)))
    phase = 2 * np.pi * (50 * times + 0.15 * np.sin(2 * np.pi * times / 20))
    hum = 5e-5 * rng.uniform(0.5, 2, (8, 1)) * np.sin(phase + rng.uniform(0, 1, (8, 1)))
    raw = mne.io.RawArray(truth + hum, mne.create_info(8, sfreq, "eeg"))
    cleaner = Cleaner(steps=["line_noise"]).fit(raw.copy().crop(0, 30))
    cleaned = cleaner.live().apply(raw.crop(30)).get_data()[:, 2 * sfreq :]
    freqs, after = welch(cleaned, sfreq, nperseg=2 * sfreq)
    before = welch(truth[:, 32 * sfreq :], sfreq, nperseg=2 * sfreq)[1]
    decibels = 10 * np.log10(after.mean(axis=0) / before.mean(axis=0))
    assert np.abs(decibels[np.abs(freqs - 50) < 4]).max() < 2


def test_real_blinks_go():
    raw = eegmmidb.read_raw(1, 3).crop(0, 90)
    raw.pick([*raw.ch_names[::4], "Fp1", "Fp2"])
    live = Cleaner().fit(raw.copy().crop(0, 60)).live()
    raw.crop(60)
    before, after = (
        mne.filter.filter_data(each.get_data("Fp1")[0], 160, 1, 10)
        for each in (raw, live.apply(raw.copy()))
    )
    blinks = before > 200e-6
    assert blinks.sum() > 50
    assert after[blinks].mean() < 0.25 * before[blinks].mean()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_real_seizure_stays():
    raw = corpus.read_raw("SZ2").crop(0, 30)
    live = Cleaner().fit(raw.copy().crop(0, 20)).live()
    raw.crop(17)
    before, after = (
        each.filter(1, 20).get_data("eeg", tmin=3)
        for each in (raw.copy(), live.apply(raw))
    )
    assert distance(after, before) < 0.1


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("picks", [[0], [0, 1], [0, 3, 6, 9, 12]], ids=len)
def test_a_headband_survives_damage(scene, picks):
    raw = scene[1].copy().pick(picks)
    live = Cleaner(preset="awake").fit(raw.copy().crop(0, 15)).live()
    data = raw.get_data(tmin=28, tmax=34)
    whole = live.process(data)
    data[0, SECOND : 2 * SECOND] = np.repeat([np.nan, 0.2], SECOND // 2)
    cleaned, later = live.reset().process(data), np.s_[:, 3 * SECOND + 12 :]
    assert np.isfinite(cleaned).all()
    assert distance(cleaned[later], whole[later]) < 0.5


def test_whole_components_go_as_from_a_file(scene):
    _, raw, cleaner = scene
    whole = Cleaner(cleaner.estimator_, removal="whole").fit(raw.copy().crop(0, 10))
    part = raw.copy().crop(28, 30)
    live, file = (way.apply(part.copy()).get_data() for way in (whole.live(), whole))
    assert distance(file[:-1], part.get_data("eeg")) > 0.01
    np.testing.assert_allclose(live, file, atol=1e-12)
