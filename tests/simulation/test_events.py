"""Added events have the place, size and spectrum that they claim."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_tfbss.metrics import amplitude_kept
from mne_tfbss.simulation import add_brain_events

ELECTRODES = ["Fp1", "Fp2", "Fz", "T7", "T8", "Cz", "Pz", "O1", "O2"]
# Each kind's peak in µV, and a band in Hz that holds most of its power.
KINDS = {
    "k_complex": (140, (0.3, 3)),
    "slow_wave": (140, (0.3, 2.5)),
    "spike_wave": (200, (2.5, 20)),
    "spike": (120, (0, 25)),
    "gamma": (20, (30, 50)),
}


def silence(n_times=4000, sfreq=200.0):
    info = mne.create_info([*ELECTRODES, "ECG"], sfreq, ["eeg"] * 9 + ["ecg"])
    return mne.io.RawArray(np.zeros((10, n_times)), info, verbose=False)


@given(
    st.sampled_from(list(KINDS)),
    st.sampled_from(ELECTRODES),
    st.integers(600, 6000),
    st.integers(0, 99),
)
def test_place_size_and_spectrum(kind, site, n_times, seed):
    raw = silence(n_times)
    with_events, added = add_brain_events(raw, kind, site, rng=seed)
    assert_allclose(with_events.get_data(), added)
    assert not raw.get_data().any()
    assert not added[-1].any()
    assert_allclose(added.sum(axis=0), 0, atol=1e-18)
    peak, (low, high) = KINDS[kind]
    above = added[ELECTRODES.index(site)]
    assert np.abs(above).max() == np.abs(added).max() == pytest.approx(peak * 1e-6)
    freqs, power = np.fft.rfftfreq(n_times, 1 / 200), np.abs(np.fft.rfft(above)) ** 2
    assert power[(freqs >= low) & (freqs <= high)].sum() > 0.85 * power.sum()


def test_a_filter_keeps_what_its_band_holds():
    for kind, expected in (("gamma", 0), ("k_complex", 1)):
        raw, added = add_brain_events(silence(), kind, ["Fz", "Cz"], rng=0)
        kept = amplitude_kept(raw.filter(None, 15).get_data(), added)
        assert kept == pytest.approx(expected, abs=0.01)


def test_refusals():
    with pytest.raises(ValueError, match="'k_complex', 'slow_wave'"):
        add_brain_events(silence(), "spindle", "Cz")
    with pytest.raises(ValueError, match=r"Each of under .* got 'ECG'"):
        add_brain_events(silence(), "spike", "ECG")
    with pytest.raises(ValueError, match=r"at 100 Hz, got .* at 64 Hz"):
        add_brain_events(silence(sfreq=64.0), "gamma", "Cz")
    with pytest.raises(ValueError, match="at least 3 s"):
        add_brain_events(silence(400), "spike_wave", "Cz")
    with pytest.raises(ValueError, match="set_montage"):
        add_brain_events(silence().rename_channels("x{}".format), "spike", "xCz")
    with pytest.raises(ValueError, match="one shape"):
        amplitude_kept([1.0], [1.0, 2.0])
    with pytest.raises(ValueError, match="all zeros"):
        amplitude_kept([1.0], [0.0])
