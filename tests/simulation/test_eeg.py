"""The simulated EEG is what it says it is."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_tfbss.simulation import _head, make_eeg


def test_the_truth_adds_up_and_repeats():
    eeg = make_eeg(16, 20.0, h_freq=40.0, rng=0)
    artifacts = eeg.raw.get_data() - eeg.clean.get_data()
    assert_allclose(artifacts, eeg.patterns @ eeg.sources, atol=1e-18)
    assert_allclose(eeg.raw.get_data().mean(axis=0), 0, atol=1e-18)
    assert (eeg.raw.info["highpass"], eeg.raw.info["lowpass"]) == (1, 40)
    brain = make_eeg(16, 20.0, h_freq=40.0, artifacts=[], rng=0)
    assert_array_equal(brain.raw.get_data(), eeg.clean.get_data())
    assert eeg.raw.ch_names[eeg.patterns[:, 0].argmax()] in ("Fp1", "Fp2")
    spectrum = eeg.clean.compute_psd(fmin=5, picks=["O1", "Oz", "O2"], n_fft=500)
    assert 8 <= spectrum.freqs[spectrum.get_data().mean(axis=0).argmax()] <= 12


def test_a_seed_gives_what_it_gave_in_the_first_release():
    values = make_eeg(16, 10.0, rng=0).raw.get_data(units="uV")[:3, 1000]
    assert_allclose(values, [101.87208581, 122.32867583, 14.41047836], rtol=1e-6)


def test_frontal_transients_are_slow_frontal_and_part_of_the_brain():
    plain, frontal = (
        make_eeg(32, 20.0, frontal_transients=on, rng=3) for on in (False, True)
    )
    assert_array_equal(frontal.sources, plain.sources)
    waves = frontal.clean.get_data() - plain.clean.get_data()
    assert plain.raw.ch_names[waves.std(axis=1).argmax()].startswith(("Fp", "AF"))
    assert 20e-6 < np.abs(waves).max() < 200e-6
    power = (np.abs(np.fft.rfft(waves)) ** 2).sum(axis=0)
    assert power[: 4 * 20].sum() > 0.99 * power.sum()  # below 4 Hz


def test_a_real_background_is_used_and_not_changed():
    background = make_eeg(16, 10.0, artifacts=[], rng=0).raw.set_montage(None)
    before = background.get_data()
    eeg = make_eeg(background=background, l_freq=None, rng=1)
    assert_allclose(eeg.clean.get_data(), before, atol=1e-18)
    assert_array_equal(background.get_data(), before)
    with pytest.raises(ValueError, match="set_montage"):
        make_eeg(background=background.rename_channels(lambda name: f"x{name}"))
    with pytest.raises(ValueError, match="'blink', 'saccade'"):
        make_eeg(artifacts=["eyes"])


@pytest.mark.slow
def test_the_head_matches_the_sphere_model_of_mne():
    rng = np.random.default_rng(0)
    electrodes, dipoles = (rng.standard_normal((count, 3)) for count in (30, 5))
    electrodes /= np.linalg.norm(electrodes, axis=1, keepdims=True)
    dipoles *= 0.7 / np.linalg.norm(dipoles, axis=1, keepdims=True)
    info = mne.create_info(30, 1.0, "eeg")
    places = dict(zip(info.ch_names, 0.09 * electrodes, strict=True))
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    sphere = mne.make_sphere_model(
        (0, 0, 0),
        0.09,
        relative_radii=(*_head.SKULL_RADII, 1),
        sigmas=(1, _head.SKULL_CONDUCTIVITY, 1),
    )
    space = mne.setup_volume_source_space(
        pos={"rr": 0.09 * dipoles, "nn": dipoles / 0.7}
    )
    theirs = mne.make_forward_solution(info, None, space, sphere)["sol"]["data"]
    ours = _head.leadfield(electrodes, dipoles).reshape(30, -1)
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.9999
