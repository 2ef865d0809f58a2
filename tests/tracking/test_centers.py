"""Screening, the distribution of dominant frequencies, and its test."""

from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import periodogram

from mne_tfbss._core.traces import Traces
from mne_tfbss.tracking import (
    _screening,
    find_center_frequencies,
    lpcpp_array,
    read_center_frequencies,
)
from mne_tfbss.tracking._surrogate import make_noise, measure_drifts, remove_peaks


def power_law(exponent, *, tone=0.0, duration=60, seed=0):
    """Return four channels of noise at 160 Hz, with a 6.2 Hz tone of some height."""
    times = np.arange(160 * duration) / 160
    freqs = np.r_[np.inf, np.fft.rfftfreq(len(times), 1 / 160)[1:]]
    white = np.random.default_rng(seed).standard_normal((4, len(times)))
    data = np.fft.irfft(np.fft.rfft(white) * freqs ** (-exponent / 2))
    data += tone * np.sin(2 * np.pi * 6.2 * times)
    return mne.io.RawArray(data, mne.create_info(4, 160, "eeg"))


def test_distribution_is_the_mean_of_three_histograms():
    raw = power_law(1, duration=20)
    result = find_center_frequencies(raw, demean=False)
    windows, histograms = raw.get_data().reshape(-1, 160), []
    for beta in (0.2, 0.4, 0.6):
        found = lpcpp_array(windows, 160, order=40, beta=beta, radius=5)
        counts = np.histogram(found[found < 50], result.edges)[0]
        histograms.append(counts / counts.sum())
    assert_allclose(result.distribution, np.mean(histograms, axis=0))
    assert_array_equal(np.diff(result.edges), [0.5] * 30 + [1] * 35)
    assert result.n_windows == 80


@pytest.mark.parametrize(("exponent", "demean"), [(1, True), (4, True), (2, False)])
def test_centres_of_peak_free_noise_do_not_stand(exponent, demean):
    result = find_center_frequencies(power_law(exponent, duration=240), demean=demean)
    assert len(result.centers)
    assert not result.significant.any()
    assert result.slope == pytest.approx(-exponent, abs=0.2)


def test_centres_of_steep_noise_in_short_epochs_do_not_stand():
    result = find_center_frequencies(mne.make_fixed_length_epochs(power_law(4), 1))
    assert len(result.centers)
    assert not result.significant.any()


def test_a_rhythm_stands_alone_in_a_group():
    raws = [power_law(1.5, tone=0.15, seed=seed) for seed in range(2)]
    group = [raws[0], mne.make_fixed_length_epochs(raws[1], 3)]
    result = find_center_frequencies(iter(group), fmax=50)
    table = result.to_data_frame()
    assert table.frequency[table.significant].tolist() == [6.25]
    assert (table.share > table.surrogate)[table.significant].all()
    assert (result.n_channels, result.n_windows) == ([4, 4], 480)
    again = find_center_frequencies(group, fmax=50, n_jobs=2)
    assert_array_equal(again.surrogate, result.surrogate)


def test_a_rhythm_stands_although_most_of_the_group_lack_it():
    tones = [0.5, 0, 0, 0]
    group = [power_law(1.5, tone=a, duration=20, seed=k) for k, a in enumerate(tones)]
    result = find_center_frequencies(group)
    assert result.centers[result.significant].tolist() == [6.25]


def test_alpha_stands_with_eyes_closed_only(recording):
    results = [
        find_center_frequencies(mne.io.read_raw(recording(f"eegmmidb/S004R0{run}.edf")))
        for run in (1, 2)
    ]
    assert [r.centers[r.significant].tolist() for r in results] == [[], [10.75]]


def test_broken_windows_and_channels_are_left_out():
    data = power_law(1.5, tone=0.3, duration=20).get_data()
    data[0], data[1, 100::480] = 0, np.nan
    raw = mne.io.RawArray(data, mne.create_info(4, 160, "eeg"))
    result = find_center_frequencies(raw.set_annotations(mne.Annotations(1, 2, "bad")))
    assert result.n_windows == 3 * 18 - 7
    assert result.centers[result.significant].tolist() == [6.25]


def test_screening_correlation_across_pieces(monkeypatch):
    monkeypatch.setattr(_screening, "_PIECE_VALUES", 1000)
    raw = power_law(2, duration=10)
    y = raw.get_data() - raw.get_data().mean(axis=1, keepdims=True)
    expected = (y[:, :-160] * y[:, 160:]).sum(axis=1) / (y**2).sum(axis=1)
    raw.apply_function(lambda x: x + 1000)
    assert_allclose(_screening.lag_correlations(Traces(raw)), expected)


def test_screening_reports_its_counts(make_raw):
    raw = make_raw([10, 12.5, 7.25], duration=20)  # correlations near 1, -1 and 0
    result = find_center_frequencies([raw, make_raw([8.5])], screen=0.7)
    assert result.kept_channels == [["0"], []]
    assert result.n_windows == 20
    assert "channels kept: 1 of 4" in repr(result)
    with pytest.raises(ValueError, match=r"kept 0 of 3 channels.* is 0\.93"):
        find_center_frequencies(raw, screen=0.99)


def test_surrogate_keeps_the_slope_and_loses_the_peak():
    freqs = np.arange(2, 320) / 4
    background = freqs**-1.5
    mains = 1 + 20 * np.exp(-((freqs - 50) ** 2))
    peaked = background * mains * (1 + 20 * np.exp(-((freqs - 10) ** 2)))
    smooth, slope = remove_peaks(freqs, peaked, background, (0, 30))
    assert_allclose(smooth, background * mains)
    assert slope == pytest.approx(-1.5)
    rng, drifts = np.random.default_rng(0), np.array([[5.0, -2.0], [3.0, 1.0]])
    noise = make_noise(freqs / 160, 160 * background, drifts, (1000, 160), rng)
    assert_allclose(np.unique(measure_drifts(noise).round(6), axis=0), drifts[::-1])
    assert_allclose(noise.mean(), 4)
    power = periodogram(noise, 160, "hann", detrend="linear")[1].mean(axis=0)
    assert_allclose(power[4:-1], np.arange(4, 80) ** -1.5, rtol=0.2)


def test_save_read_and_plot(tmp_path):
    result = find_center_frequencies(power_law(1.5, tone=0.3, duration=20))
    result.save(tmp_path / "a-centers.h5")
    read = read_center_frequencies(tmp_path / "a-centers.h5")
    assert mne.utils.object_diff(vars(read), vars(result)) == ""
    standing = read.plot().axes[0].lines[0]
    assert standing.get_xdata().tolist() == [6.25]
    assert standing.get_ydata() == pytest.approx(2 * result.distribution[12])


def test_format_version_1_still_opens():
    result = read_center_frequencies(Path(__file__).parent / "data" / "v1-centers.h5")
    assert result.centers[result.significant].tolist() == [10.25]
    assert result.distribution.sum() == pytest.approx(1)
    assert result.surrogate.shape == result.edges[1:].shape
    assert result.slope == pytest.approx(0, abs=0.3)
    assert (result.n_windows, result.n_channels) == (30, [1])
    assert result.kept_channels == [["Oz"]]


def test_bad_input(make_raw):
    with pytest.raises(ValueError, match="needs 10 usable windows"):
        find_center_frequencies(make_raw())
    with pytest.raises(ValueError, match="holds no recording"):
        find_center_frequencies([])
    with pytest.raises(TypeError, match="Raw or Epochs"):
        find_center_frequencies("a_raw.fif")
    with pytest.raises(ValueError, match="Filter less narrowly"):
        find_center_frequencies(power_law(1).filter(10, 11))
