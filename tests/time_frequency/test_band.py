"""Advice and plots at sampling rates far above the band of the signal."""

import mne
import numpy as np
import pytest
from mne.time_frequency import read_tfrs
from numpy.testing import assert_array_equal

from mne_tfbss import compute_tfd, estimate_ridges


def tones(*freqs, sfreq=500.0, units=1e-5):
    data = np.sin(2 * np.pi * np.outer(freqs, np.arange(256) / sfreq)) * np.hanning(256)
    return mne.io.RawArray(units * data, mne.create_info(len(freqs), sfreq, "eeg"))


def top(figure):
    return figure.axes[0].get_ylim()[1]


@pytest.mark.parametrize("analyse", [compute_tfd, estimate_ridges])
def test_the_advice_comes_before_the_work(analyse, monkeypatch):
    raw = tones(10)
    filtered = raw.copy().filter(None, 30, method="iir")
    monkeypatch.setattr(mne.io.RawArray, "get_data", None)
    # Warnings are errors here, so nothing is read unless it is read first.
    with pytest.raises(RuntimeWarning, match=r"up to 250 Hz.*fmax=40 .* 16% of the"):
        analyse(raw)
    with pytest.raises(RuntimeWarning, match="fmax=30, the low-pass of these data"):
        analyse(filtered)


def test_the_advice_changes_no_result_and_can_be_declined():
    raw = tones(10, sfreq=600.614990234375)
    with pytest.warns(RuntimeWarning, match="fmax=300.3074951171875 to keep"):
        unasked = compute_tfd(raw, "wvd")
    asked = compute_tfd(raw, "wvd", fmax=300.3074951171875)
    assert_array_equal(unasked.data, asked.data)
    assert compute_tfd(tones(10, sfreq=160.0), "wvd").freqs[-1] > 79


def test_plots_show_the_band_of_the_picked_signal():
    raw = tones(10, 150, units=[[1e-5], [1e-13]])
    tfr, ridges = compute_tfd(raw, fmax=250), estimate_ridges(raw, fmax=250)
    for plot in (lambda *a, **k: tfr.plot(*a, **k, show=False)[0], ridges.plot):
        assert top(plot("0")) == pytest.approx(50, abs=1)
        assert 150 < top(plot("1")) < 220
        assert top(plot("0", fmax=100)) == pytest.approx(100, abs=1)
    assert top(tfr.plot(show=False)[0]) > 150  # however small its unit
    assert top(tfr.plot("0", fmin=100, show=False)[0]) > 248
    with pytest.raises(ValueError, match="fmax"):
        ridges.plot(fmax=-1)


def test_an_average_shows_its_band_and_is_saved_as_mnes_own(tmp_path):
    raw = tones(10)
    epochs = mne.EpochsArray([raw.get_data()] * 2, raw.info)
    average = compute_tfd(epochs, fmax=250).average()
    assert top(average.copy().plot(show=False)[0]) == pytest.approx(50, abs=1)
    average.save(tmp_path / "a-tfr.h5")
    assert_array_equal(read_tfrs(tmp_path / "a-tfr.h5").data, average.data)
