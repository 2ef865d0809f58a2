"""The burst step: real artifacts go, and real and added brain signal stays."""

from functools import cache

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import legendre
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import periodogram

from mne_tfbss import Cleaner, clean
from mne_tfbss._core.electrodes import electrode_positions, scalp_directions
from mne_tfbss._core.head import dipole_fields
from mne_tfbss.cleaning._frames import Frames
from mne_tfbss.datasets import corpus
from mne_tfbss.metrics import amplitude_kept, cleaning_error
from mne_tfbss.simulation import add_brain_events, make_eeg, transplant_artifacts


def without_bursts(raw, preset="general"):
    return clean(raw, Cleaner(steps="bursts", preset=preset))[0].get_data("eeg")


@pytest.fixture(scope="module")
def read(recording):
    recording("iiic/SZ_sample1.mat")
    return cache(lambda name: corpus.read_raw(name, download=False, verbose="error"))


@pytest.fixture(scope="module")
def brain():
    return make_eeg(32, 40.0, sfreq=128.0, artifacts=[], rng=3).raw


def jolted(raw):
    """Move every electrode in its own way for a second."""
    data = raw.get_data()
    noise = np.random.default_rng(0).standard_normal((len(data), 1024))
    noise = mne.filter.filter_data(noise, 128.0, 1, 20)[:, 400:528] * np.hanning(128)
    data[:, 2560:2688] += 3e-4 * (noise - noise.mean(axis=0))
    return mne.io.RawArray(data, raw.info)


@given(st.integers(1, 300), st.integers(2, 40), st.integers(0, 99))
def test_the_frames_add_up_to_the_signal(n_times, hop, offset):
    data = np.random.default_rng(n_times).standard_normal((3, n_times))
    rows, rebuilt = np.array([2, 0]), np.zeros((3, n_times), np.float32)
    frames = Frames(hop, 2 + offset % 3, 1e6)
    spectra = frames.transform(data, offset, rows)
    frames.add_back(spectra, frames.starts(offset, n_times), rows, rebuilt)
    assert_allclose(rebuilt, data * [[1], [0], [1]], atol=1e-5)


def test_the_frames_are_plain_windowed_transforms_and_ignore_a_ramp():
    data = 1e-5 * np.random.default_rng(0).standard_normal((1, 2000))
    window = np.sin(np.pi * (np.arange(64) + 0.5) / 64)
    plain = np.fft.rfft(1e6 * window * data[0, 29 * 32 - 5 : 31 * 32 - 5])
    frames, ramp = Frames(32, 2, 1e6), np.linspace(0.01, 0.02, 2000)
    assert_allclose(frames.transform(data, 37)[0, 30], plain, atol=1e-3)
    still, moving = (frames.transform(x, 0, drifts=True) for x in (data, data + ramp))
    assert_allclose(moving[:, 8:-8], still[:, 8:-8], atol=1e-3)


def test_the_dipoles_follow_the_series_of_a_uniform_sphere(brain):
    electrodes = scalp_directions(electrode_positions(brain.info))
    place, orders = np.array([0.1, 0.3, 0.5]), np.arange(60)
    depth = np.linalg.norm(place)
    # The series for a radial dipole: the sum of (2n + 1) r^(n-1) P_n(cos).
    series = (2 * orders + 1) * depth ** (orders - 1.0) * (orders > 0)
    expected = legendre.legval(electrodes @ place / depth, series)
    found = dipole_fields(electrodes, place[None])[0] @ place / depth
    assert_allclose(found, expected, atol=1e-8)


def test_a_jolt_goes_and_is_listed_and_all_else_stays(brain):
    raw = jolted(brain)
    cleaned, cleaner = clean(raw, Cleaner(steps="bursts"))
    before, after = (
        cleaning_error(x.get_data(), brain.get_data()) for x in (raw, cleaned)
    )
    assert after < 0.35 * before
    (burst,) = cleaner.annotations_
    assert burst["description"] == "repaired_burst"
    assert (
        19.4
        < burst["onset"]
        <= 20.1
        < 20.9
        <= burst["onset"] + burst["duration"]
        < 21.6
    )
    assert_array_equal(cleaned.get_data(stop=2400), raw.get_data(stop=2400))
    assert_allclose(cleaned.get_data().mean(axis=0), 0, atol=1e-10)


@pytest.mark.parametrize("gain", [1e-3, 1e6])
def test_the_unit_does_not_matter(brain, gain):
    raw = jolted(brain)
    scaled = mne.io.RawArray(gain * raw.get_data(), raw.info)
    assert cleaning_error(without_bursts(scaled) / gain, without_bursts(raw)) < 1e-3


@pytest.mark.parametrize("fault", ["neither positions nor", "do not match"])
def test_without_a_true_geometry_the_step_is_careful_and_says_so(brain, fault):
    added = add_brain_events(brain, "spike_wave", "T7", rng=0)[1]
    order = np.random.default_rng(0).permutation(32)
    names = brain.ch_names if "match" in fault else 32
    info = mne.create_info(names, 128.0, "eeg")
    with pytest.warns(RuntimeWarning, match=fault):
        after = without_bursts(mne.io.RawArray((brain.get_data() + added)[order], info))
    assert amplitude_kept(after - brain.get_data()[order], added[order]) > 0.97


@pytest.mark.parametrize(
    "kind", ["k_complex", "slow_wave", "spike_wave", "spike", "gamma"]
)
@pytest.mark.parametrize("site", ["Fp1", "T8", "Pz"])
def test_added_events_stay(brain, kind, site):
    raw, added = add_brain_events(brain, kind, site, rng=1)
    assert amplitude_kept(without_bursts(raw) - brain.get_data(), added) > 0.95


@pytest.mark.filterwarnings("ignore:The recording has large slow")
@pytest.mark.parametrize("donor", ["child_v1p", "child_v107", "child_v206"])
def test_real_movements_go(read, donor):
    raw, truth = transplant_artifacts(
        read(donor), read("eegmat"), sfreq=128, duration=59
    )
    assert cleaning_error(without_bursts(raw, "awake"), truth.get_data()) < 0.5


@pytest.mark.parametrize("name", ["SZ1", "GPD1", "LPD1", "LRDA1"])
def test_real_discharges_stay(read, name):
    def power(data):
        freqs, density = periodogram((data - data.mean(axis=0))[:, 4200:6000], 200)
        return density[:, (freqs >= 1) & (freqs <= 20)].sum()

    raw = read(name)
    assert power(without_bursts(raw)) > 0.97 * power(raw.get_data("eeg"))
