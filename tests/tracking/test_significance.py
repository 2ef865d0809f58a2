"""Peaks and estimates against the background, on signals whose truth is known."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from mne_tfbss import track_frequencies
from mne_tfbss.tracking import _snr, _spectra, _tracking

SFREQ = 100
SPECTRA = {
    "white": np.ones_like,
    "pink": lambda f: 1 / f,
    "steep": lambda f: (f / 10) ** -4.0,
    "knee": lambda f: 1 / (1 + (f / 10) ** 4),
}


def noise(density, n_channels=1, seconds=30, sfreq=SFREQ):
    n_times = round(seconds * sfreq)
    freqs = np.fft.rfftfreq(2 * n_times, 1 / sfreq)
    gains = np.r_[0, np.sqrt(density(freqs[1:]) * sfreq / 2)]
    white = np.random.default_rng(0).standard_normal((n_channels, 2 * n_times))
    return np.fft.irfft(np.fft.rfft(white) * gains)[:, :n_times]


def tone(frequency, seconds=30, sfreq=SFREQ):
    cycles = np.cumsum(np.broadcast_to(frequency, round(seconds * sfreq))) / sfreq
    return np.sin(2 * np.pi * cycles)


def as_raw(data, sfreq=SFREQ):
    data = np.atleast_2d(data)
    return mne.io.RawArray(data, mne.create_info(len(data), sfreq, "eeg"))


def track(data, step=1, **options):
    return track_frequencies(as_raw(data), step=step, **options)


@pytest.mark.parametrize("density", SPECTRA.values(), ids=SPECTRA)
def test_noise_seldom_has_a_peak_or_a_significant_estimate(density):
    tracks = track(noise(density, 150, 12))
    strict, lax = (tracks.peak_frequency(8, 13, alpha=a) for a in (0.05, 0.5))
    assert np.isfinite(strict).mean() <= 0.05
    assert np.isfinite(strict).mean() < np.isfinite(lax).mean() <= 0.5
    assert np.isfinite(tracks.significant().frequencies[..., 0]).mean() <= 0.05


def test_the_corners_of_filters_are_no_peaks():
    raw = as_raw(noise(SPECTRA["pink"], 60)).filter(7, 30)
    peaks = track_frequencies(raw, step=5).peak_frequency(0, 50)
    assert np.isfinite(peaks).mean() <= 0.05


@pytest.mark.parametrize("density", SPECTRA.values(), ids=SPECTRA)
def test_a_drifting_rhythm_is_found_at_its_mean_frequency(density):
    rhythm = 4 * density(10.0) ** 0.5 * tone(np.linspace(9.8, 10.8, 3000))
    tracks = track(noise(density, 4) + rhythm)
    assert_allclose(tracks.peak_frequency(8, 13), 10.3, atol=0.1)


@given(st.floats(3, 45), st.integers(-15, 3), st.sampled_from([0, 0.1]))
def test_a_tone_is_placed_between_bins_in_any_unit(frequency, exponent, level):
    data = tone(frequency, 8) + level * noise(SPECTRA["pink"], seconds=8) + 100
    peak = track(data * 10.0**exponent).peak_frequency(2, 48)
    assert_allclose(peak, frequency, atol=0.03)


def test_the_most_powerful_peak_wins_and_a_flank_is_none():
    def theta(f):
        return (1 + 50 * np.exp(-0.5 * (f - 6.5) ** 2)) / f

    assert np.isnan(track(noise(theta, 20)).peak_frequency(8, 13)).all()
    tracks = track(noise(SPECTRA["pink"]) + 2 * tone(9) + 3 * tone(12) + 9 * tone(15))
    assert_allclose(tracks.peak_frequency(8, 13), 12, atol=0.05)
    assert_allclose(tracks.peak_frequency(8, 11), 9, atol=0.05)


def test_glitches_bad_spans_and_epochs_leave_the_peak():
    data = noise(SPECTRA["pink"], 2, 40) + tone(10.3, 40)
    data[:, 700::900] = 1e5
    data[:, 2000:3000] += 50 * tone(12, 10)
    raw = as_raw(data).set_annotations(mne.Annotations(20, 10, "bad"))
    for inst in (raw, mne.make_fixed_length_epochs(raw, 1)):
        peaks = track_frequencies(inst, step=1).peak_frequency(8, 13)
        assert_allclose(peaks, [10.3, 10.3], atol=0.1)


def test_long_recordings_are_averaged_in_groups(monkeypatch):
    data = noise(SPECTRA["pink"], seconds=120)
    grouped = track(data, step=60).spectra
    monkeypatch.setattr(_spectra, "_GROUP", 1000)
    assert_allclose(grouped["power"], track(data, step=60).spectra["power"], rtol=0.1)
    assert grouped["n_frames"] == pytest.approx(119, abs=3)


def test_snr_is_that_of_a_known_tone():
    # A Hann window of 1 s gathers a power of 50 into 1.5 Hz.
    tracks = track(noise(np.ones_like, seconds=120) + 10 * tone(20.3, 120))
    assert tracks.snr[..., 0].mean() == pytest.approx(1 + 50 / 1.5, rel=0.1)


def test_power_kernel_equals_the_plain_sum():
    rng = np.random.default_rng(0)
    signal, taper, starts = rng.normal(size=90), rng.random(39), np.array([0, 7, 50])
    angles, power = rng.uniform(0, np.pi, (3, 11)), np.empty((3, 11))
    angles[1, 5:] = nan
    _snr._measure_power(signal, starts, taper, angles, power)
    steps = np.diff(signal[starts[:, None] + np.arange(40)])
    steps = (steps - np.average(steps, 1, taper)[:, None]) * taper
    waves = np.exp(1j * angles[..., None] * np.arange(39))
    assert_allclose(power, np.abs(np.einsum("wpn,wn->wp", waves, steps)) ** 2)


def test_a_burst_is_significant_while_it_lasts_in_arrays_tables_and_plots():
    data = noise(SPECTRA["pink"])
    data[:, 1000:1400] += 3 * tone(11, 4)
    tracks = track(data, step=0.25, polish=True)
    before = tracks.frequencies.copy()
    kept = tracks.significant()
    assert_array_equal(tracks.frequencies, before)
    found = np.isfinite(kept.band_frequency(8, 13)[0])
    assert found[np.abs(tracks.times - 12) < 1.6].all()
    assert not found[np.abs(tracks.times - 12) > 2.5].any()
    assert (np.diff(np.isnan(kept.frequencies).astype(int)) >= 0).all()
    table, columns = tracks.to_data_frame(), ["frequency", "radius", "amplitude", "snr"]
    assert_array_equal(table[table.significant][columns], kept.to_data_frame()[columns])
    axes = tracks.plot().axes[0]
    red = np.vstack([*axes.collections[0].get_segments(), axes.lines[0].get_xydata()])
    assert_array_equal(np.sort(red[:, 1]), np.sort(table.frequency[table.significant]))


def test_topomap_marks_the_channels_with_a_peak():
    data = noise(SPECTRA["white"], 4) + np.outer([5, 5, 5, 0], tone(10))
    info = mne.create_info(["Fz", "C3", "C4", "Oz"], SFREQ, "eeg")
    raw = mne.io.RawArray(data, info).set_montage("biosemi64")
    axes = track_frequencies(raw, step=0.5).plot_topomap(8, 13).axes[0]
    assert "3 of 4" in axes.get_xlabel()
    assert [
        len(line.get_xdata()) for line in axes.lines if line.get_marker() == "o"
    ] == [3]


def test_alpha_at_oz_with_eyes_closed_only(recording):
    raws = [mne.io.read_raw(recording(f"eegmmidb/S004R0{run}.edf")) for run in (1, 2)]
    tracks = [track_frequencies(raw, "Oz..", step=0.5) for raw in raws]
    peaks = [each.peak_frequency(8, 13)[0] for each in tracks]
    assert_allclose(peaks, [nan, 10.75], atol=0.125)  # Welch's, in bins of 0.25 Hz
    shares = [np.isfinite(t.significant().band_frequency(8, 13)).mean() for t in tracks]
    assert shares[0] < 0.05
    assert shares[1] > 0.8


def test_what_cannot_be_judged_is_nan_and_named():
    tracks = track([tone(10) + noise(SPECTRA["pink"])[0], np.zeros(3000)])
    with pytest.warns(RuntimeWarning, match="background of 1 cannot be judged"):
        assert_allclose(tracks.peak_frequency(8, 13), [10, nan], atol=0.05)
    for seconds in (0.2, 0.6):
        tracks = track(tone(20, seconds), window=0.2)
        assert np.isfinite(tracks.frequencies[..., 0]).all()
        with pytest.warns(RuntimeWarning, match="a few seconds or more"):
            assert np.isnan(tracks.significant().frequencies).all()


def test_bad_bands():
    data = noise(SPECTRA["pink"], seconds=120) + 2 * tone(0.8, 120)
    tracks = track(data, fmax=20)
    for band, options, message in [
        ((15, 30), {}, "Pass at most 20 Hz"),
        ((13, 8), {}, "fmin must lie in"),
        ((8, 13), {"alpha": 5}, "alpha must lie in"),
        ((0.5, 1), {}, "window of at least 4 s"),
    ]:
        with pytest.raises(ValueError, match=message):
            tracks.peak_frequency(*band, **options)
    assert_allclose(track(data, window=8).peak_frequency(0.5, 1), 0.8, atol=0.02)


def test_high_rates_name_the_argument_before_the_work(monkeypatch):
    raw = as_raw(noise(SPECTRA["pink"], seconds=4, sfreq=500), 500)
    monkeypatch.setattr(_tracking, "_LONG_WORK", 0)
    track_frequencies(raw, step=1, fmax=250.0)
    monkeypatch.setattr(_tracking, "measure_spectra", None)  # the first of the work
    for inst, fmax in ((raw, 50), (raw.copy().filter(None, 30), 38)):
        with pytest.raises(RuntimeWarning, match=f"pass fmax={fmax},"):
            track_frequencies(inst)


@pytest.mark.parametrize(("frequency", "top"), [(10, 45), (120, 150)])
def test_plot_shows_the_band_of_the_signal_at_high_rates(frequency, top):
    data = noise(lambda f: f**-2.0, seconds=8, sfreq=500) + 5 * tone(frequency, 8, 500)
    tracks = track_frequencies(as_raw(data, 500), step=0.5)
    assert tracks.plot().axes[0].get_ylim() == pytest.approx((0, top), abs=1)
    assert tracks.plot(fmin=200).axes[0].get_ylim() == (200, 250)
