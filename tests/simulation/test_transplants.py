"""Transplants take the donor's loud stretches, and nothing else."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_tfbss.metrics import cleaning_error
from mne_tfbss.simulation import transplant_artifacts

SFREQ = 128.0
TIMES = np.arange(30 * 128) / SFREQ
NAMES = ["Fp1", "T7", "Cz", "O2"]


def noise(seed, names=NAMES):
    data = 1e-5 * np.random.default_rng(seed).standard_normal((len(names), len(TIMES)))
    return mne.io.RawArray(data, mne.create_info(names, SFREQ, "eeg"))


def burst(frequency, onset):
    swell = np.exp(-(((TIMES - onset) / 0.5) ** 4))
    return 3e-4 * swell * np.sin(2 * np.pi * frequency * TIMES)


@pytest.fixture
def donor():
    raw = noise(0, ["O2", "EEG T3-REF", "FP1.", "Cz", "Pz"])
    raw["FP1."] = raw.get_data("FP1.") + burst(4, 8.0)
    raw["EEG T3-REF"] = raw.get_data("EEG T3-REF") + burst(30, 20.0)
    return raw


def test_bursts_arrive_at_their_electrodes_and_times(donor):
    background = noise(1)
    originals = donor.get_data(), background.get_data()
    raw, clean = transplant_artifacts(donor, background)
    assert raw.ch_names == NAMES
    assert cleaning_error(raw.get_data(), clean.get_data()) == pytest.approx(1)
    added = raw.get_data() - clean.get_data()
    truth = np.array([burst(4, 8.0), burst(30, 20.0), 0 * TIMES, 0 * TIMES])
    truth -= truth.mean(axis=0)
    assert np.corrcoef(added.ravel(), truth.ravel())[0, 1] > 0.99
    assert not added[:, (TIMES > 11) & (TIMES < 17)].any()
    expected = background.copy().filter(1, 45).set_eeg_reference()
    assert_allclose(clean.get_data(), expected.get_data(), atol=1e-15)
    assert_array_equal(donor.get_data(), originals[0])
    assert_array_equal(background.get_data(), originals[1])


def test_rate_length_and_bad_channels(donor):
    donor.info["bads"] = ["Cz"]
    raw, _ = transplant_artifacts(donor, noise(1), sfreq=100.0, duration=12.0)
    assert (raw.info["sfreq"], raw.n_times) == (100, 1200)
    assert raw.ch_names == ["Fp1", "T7", "O2"]


def test_refusals(donor):
    steady = noise(0)
    steady["Cz"] = 1e-3 * (np.sin(2 * np.pi * 4 * TIMES) + np.sin(60 * np.pi * TIMES))
    with pytest.raises(ValueError, match="stands out"):
        transplant_artifacts(steady, noise(1))
    with pytest.raises(ValueError, match="rename_channels"):
        transplant_artifacts(donor, noise(1, ["a", "b", "Cz"]))
    with pytest.raises(ValueError, match="above 90 Hz"):
        transplant_artifacts(donor, noise(1), sfreq=64.0)
    with pytest.raises(ValueError, match="needs 5 s"):
        transplant_artifacts(donor, noise(1), duration=2.0)
    donor["Cz", 5] = np.nan
    with pytest.raises(ValueError, match="infinite values in Cz"):
        transplant_artifacts(donor, noise(1))
