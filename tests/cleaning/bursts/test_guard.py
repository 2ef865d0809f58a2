"""The guard and the presets, on simulations alone."""

import mne
import numpy as np
import pytest

from mne_tfbss import Cleaner, clean
from mne_tfbss._core.electrodes import electrode_positions, scalp_directions
from mne_tfbss._core.head import dipole_fields
from mne_tfbss.metrics import amplitude_kept
from mne_tfbss.simulation import make_eeg

SFREQ = 128.0


@pytest.fixture(scope="module")
def brain():
    return make_eeg(32, 60.0, sfreq=SFREQ, artifacts=[], rng=3).raw


def cleaned_with(brain, added, preset):
    raw = mne.io.RawArray(brain.get_data() + added, brain.info)
    cleaned, cleaner = clean(raw, Cleaner(steps="bursts", preset=preset))
    return amplitude_kept(cleaned.get_data() - brain.get_data(), added), cleaner


def run_of_waves(brain, seconds):
    """Return 200 µV at 3 Hz from one dipole, as in a seizure."""
    electrodes = scalp_directions(electrode_positions(brain.info))
    field = dipole_fields(electrodes, np.array([[0, 0.3, 0.5]]))[0] @ [0, 0.5, 0.8]
    field -= field.mean()
    during = (brain.times > 20) & (brain.times < 20 + seconds)
    return np.outer(
        2e-4 * field / field.max(), np.sin(6 * np.pi * brain.times) * during
    )


@pytest.mark.filterwarnings("ignore:The recording has large slow")
@pytest.mark.parametrize("preset", ["general", "awake"])
def test_a_dipole_stays_and_the_same_waves_on_scattered_electrodes_go(brain, preset):
    smooth = run_of_waves(brain, 1)
    rough = smooth[np.random.default_rng(0).permutation(32)]
    assert cleaned_with(brain, smooth, preset)[0] > 0.95
    assert cleaned_with(brain, rough, preset)[0] < 0.3


def test_waves_beyond_physiology_go_whatever_their_map(brain):
    assert cleaned_with(brain, 20 * run_of_waves(brain, 1), "general")[0] < 0.3


def test_only_the_awake_preset_warns_of_a_seizure(brain):
    seizure = run_of_waves(brain, 8)
    assert cleaned_with(brain, seizure, "general")[0] > 0.97
    with pytest.warns(RuntimeWarning, match='slow or rhythmic.*"general"'):
        marks = cleaned_with(brain, seizure, "awake")[1].annotations_
    (onset,) = marks.onset[marks.description == "slow_waves"]
    assert onset == pytest.approx(20, abs=1)
    assert not len(cleaned_with(brain, 1e-3 * seizure, "awake")[1].annotations_)


def test_a_moving_reference_goes_only_from_someone_awake(brain):
    waves = run_of_waves(brain, 2)
    shared = np.tile(waves[waves.std(axis=1).argmax()], (32, 1))
    assert cleaned_with(brain, shared, "awake")[0] < 0.25
    assert cleaned_with(brain, shared, "general")[0] > 0.95


@pytest.mark.filterwarnings("ignore:The bursts step removes only")
def test_what_a_patch_of_electrodes_shares_stays(brain):
    patch = brain.copy().pick(["O1", "Oz", "O2", "PO3", "PO4", "P3", "Pz", "P4"])
    during = (patch.times > 20) & (patch.times < 23)
    flicker = np.tile(1e-4 * np.sin(26 * np.pi * patch.times) * during, (8, 1))
    assert cleaned_with(patch, flicker, "awake")[0] > 0.95
