"""Tracks in a study: conditions, the table of peaks, and plots that explain them."""

from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

from mne_tfbss import read_tracks, track_frequencies
from mne_tfbss.tracking import lpcpp_array

NAMES = ["Oz", "Pz", "Cz", "Fz"]


def make_epochs(n_epochs=24):
    """Alternate 9 Hz ("a/x") and 12 Hz ("b/x") of 2 uV; Fz holds only noise."""
    codes = np.arange(n_epochs) % 2
    data = np.random.default_rng(0).standard_normal((n_epochs, 4, 150))
    data[:, :3] += 2 * np.sin(
        2 * np.pi * (9 + 3 * codes[:, None, None]) * np.arange(150) / 50
    )
    events = np.column_stack([200 * np.arange(n_epochs), 0 * codes, codes])
    info = mne.create_info(NAMES, 50.0, "eeg").set_montage("biosemi64")
    return mne.EpochsArray(1e-6 * data, info, events, event_id={"a/x": 0, "b/x": 1})


@pytest.fixture(scope="module")
def tracks():
    return track_frequencies(make_epochs(), step=0.2)


@pytest.mark.parametrize("item", ["a", ["b/x"], "x", 3, slice(2, 9), [5, 1]])
def test_a_selection_is_that_of_the_epochs(tracks, item):
    found, true = tracks[item], track_frequencies(make_epochs()[item], step=0.2)
    assert_allclose(found.frequencies, true.frequencies)
    assert_array_equal(found.selection, true.selection)
    assert_array_equal(found.events, true.events)
    assert found.event_id == true.event_id


def test_each_condition_has_its_own_peak_even_from_a_file(tracks, tmp_path):
    tracks["b"].save(tmp_path / "b-tracks.h5")
    saved = read_tracks(Path(__file__).parent / "data" / "v3-tracks.h5")
    for selected, freq in (
        (tracks["a"], 9),
        (read_tracks(tmp_path / "b-tracks.h5"), 12),
        (saved["b"], 12),
    ):
        assert_allclose(selected.peak_frequency(8, 13), [*[freq] * 3, np.nan], atol=0.1)


def test_what_cannot_be_selected(tracks, make_raw):
    with pytest.raises(KeyError):
        tracks["c"]
    with pytest.raises(TypeError, match="Only the tracks of Epochs"):
        track_frequencies(make_raw(), step=1)[0]
    with pytest.raises(ValueError, match="one spectrum for all epochs"):
        replace(tracks, epoch_spectra=None)["a"].peak_frequency(8, 13)


def test_summary_of_a_tone(tracks):
    table = tracks["a"].summarize(8, 13).set_index("channel")
    assert table.loc["Fz"].isna().all()
    assert_allclose(table["frequency"][:3], 9, atol=0.1)
    assert_allclose(table["power"][:3], 2e-12, rtol=0.15)
    assert_allclose(table["width"][:3], 0.75, atol=0.15)


def test_summary_of_a_broad_peak():
    rng, radius = np.random.default_rng(0), np.exp(-np.pi * 2 / 100)  # 2 Hz wide
    poles = [1, -2 * radius * np.cos(2 * np.pi / 10), radius**2]
    alpha = lfilter([1, 0, -1], poles, rng.standard_normal(40000))
    data = alpha / alpha.std() + rng.standard_normal(40000)
    raw = mne.io.RawArray([data], mne.create_info(1, 100.0, "eeg"))
    (row,) = track_frequencies(raw, step=10).summarize(8, 13).itertuples()
    assert (row.frequency, row.width) == pytest.approx((10, 2.2), abs=0.35)
    assert row.power == pytest.approx(1, rel=0.3)


def test_the_map_of_peaks_shows_their_figures(tracks):
    selected = tracks["b"]
    (image,) = selected.plot_topomap(8, 13, kind="peak").axes[0].images
    peaks = selected.peak_frequency(8, 13)
    assert_allclose(image.get_clim(), [np.nanmin(peaks), np.nanmax(peaks)])
    with pytest.raises(ValueError, match="covers all that was tracked"):
        selected.plot_topomap(8, 13, kind="peak", tmin=1)


def test_poles_are_those_of_the_tracked_window(make_raw):
    raw = make_raw()
    tracks = track_frequencies(
        raw, method="lpc", taper="hann", fmax=40, tmin=1, step=0.1
    )
    plane, spectrum = tracks.plot_poles(raw, tracks.times[7], 1).axes
    radii = np.hypot(*plane.lines[1].get_data())
    assert radii.max() == pytest.approx(tracks.radii[1, 7, 0])
    freqs, model = spectrum.lines[1].get_data()
    assert freqs[model.argmax()] == pytest.approx(21.7, abs=1)  # the taper's lobe
    with pytest.raises(ValueError, match="time must lie in"):
        tracks.plot_poles(raw, 60)


def test_a_taper_gives_the_poles_of_the_tapered_window():
    x = np.random.default_rng(0).standard_normal(100)
    tapered = x * np.hamming(100)
    lags = np.correlate(tapered, tapered, "full")[99:110]
    poles = np.roots([1, *-solve_toeplitz(lags[:-1], lags[1:])])
    found = lpcpp_array(x, 2 * np.pi, method="lpc", taper="hamming")
    assert_allclose(np.sort(found), np.sort(np.angle(poles[poles.imag > 0])), atol=1e-6)
    with pytest.raises(ValueError, match="taper must be one of"):
        lpcpp_array(x, 100, taper="round")
