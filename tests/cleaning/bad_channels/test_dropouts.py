"""Electrodes that fail for a while, against the real EEG that they should have had."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, sosfiltfilt

from mne_tfbss import Cleaner, clean, read_cleaner
from mne_tfbss._core import blocks
from mne_tfbss.simulation import add_brain_events

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
CAP, SFREQ = TEN_TWENTY.split(), 160
TIMES = np.arange(80 * SFREQ) / SFREQ
NOISE = np.random.default_rng(0).normal(size=len(TIMES))
C3, CHANNELS = CAP.index("C3"), Cleaner(steps="channels")


def band(x, low=1, high=30):
    return sosfiltfilt(butter(2, (low, high), "bandpass", fs=SFREQ, output="sos"), x)


FAULTS = {
    "zero": lambda x: 0 * x,
    "silent": lambda x: 3e-7 * NOISE,
    "railed": lambda x: 0 * x + 0.1875,
    "between the rails": lambda x: 3e-3 * np.sign(band(NOISE, 0.2, 3)),
    "only line noise": lambda x: 5e-4 * np.sin(2 * np.pi * 50 * TIMES) + 1e-5 * NOISE,
    "noisy": lambda x: x + 1e-4 * NOISE,
    "wandering": lambda x: x + 4e-3 * band(NOISE, 0.1, 1.5),
}


@pytest.fixture(scope="module")
def eeg(recording):
    raw = mne.io.read_raw(recording("eegmmidb/S001R04.edf"), verbose="error")
    mne.datasets.eegbci.standardize(raw)
    return raw.get_data(CAP, stop=len(TIMES))


@pytest.fixture(scope="module")
def fitted(eeg):
    return Cleaner(steps="channels").fit(as_raw(eeg))


def as_raw(data, names=CAP):
    return mne.io.RawArray(np.array(data), mne.create_info(names, SFREQ, "eeg"))


def failing(data, fault, start, stop, row=C3):
    data, during = data.copy(), (start <= TIMES) & (stop > TIMES)
    data[row, during] = FAULTS[fault](data[row])[during]
    return data


def marks(cleaner, description="repaired_channel"):
    return [
        (*mark["ch_names"], mark["onset"], mark["onset"] + mark["duration"])
        for mark in cleaner.annotations_
        if mark["description"] == description
    ]


# One that is no larger than the EEG must leave most of the time to learn from.
@pytest.mark.parametrize(
    ("fault", "stop"),
    [(f, stop) for f in FAULTS for stop in (25.4, 40.1 if "only" in f else 60.1)],
)
def test_just_the_failed_stretch_is_interpolated(eeg, fault, stop):
    cleaned, cleaner = clean(as_raw(failing(eeg, fault, 20.3, stop)), CHANNELS)
    ((name, first, last),) = marks(cleaner)
    assert (name, cleaner.bad_channels_) == ("C3", [])
    assert 18 < first < 20.3
    assert stop < last < stop + 2.3
    after, inside = cleaned.get_data(), (first <= TIMES) & (last > TIMES)
    assert_array_equal(after[:, ~inside], eeg[:, ~inside])
    assert_array_equal(np.delete(after, C3, 0), np.delete(eeg, C3, 0))
    assert band(after - eeg)[C3, inside].std() < 0.35 * band(eeg)[C3, inside].std()


def test_no_step_with_offsets_drift_and_overlapping_failures(eeg, fitted):
    rng = np.random.default_rng(0)
    offsets = rng.normal(0, 0.02, (19, 1)) + rng.normal(0, 3e-5, (19, 1)) * TIMES
    data = eeg + offsets
    data[C3, 40 * SFREQ :] += 2e-3  # it comes back at another level
    data = failing(failing(data, "railed", 20, 50), "zero", 30, 60, CAP.index("Cz"))
    cleaned, cleaner = clean(as_raw(data), fitted)
    assert [name for name, *_ in marks(cleaner)] == ["C3", "Cz"]
    largest = np.abs(np.diff([cleaned.get_data(), eeg])).max(axis=2)
    assert (largest[0] < 1.2 * largest[1]).all()


@settings(max_examples=15)
@given(st.floats(0, 75), st.floats(5, 60), st.sampled_from(["railed", "noisy"]))
def test_blocks_and_threads_do_not_show(eeg, fitted, start, length, fault):
    raw = as_raw(failing(eeg, fault, start, start + length))
    whole, cleaner = clean(raw, fitted)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "BLOCK_VALUES", 5000)
        cut, again = clean(raw, fitted, n_jobs=2)
    assert marks(again) == marks(cleaner) != []
    assert_allclose(cut.get_data(), whole.get_data(), atol=1e-12)
    assert np.abs(whole.get_data()).max() < 1.5 * np.abs(eeg).max()


def test_a_failure_that_leaked_into_an_average_reference_leaves_it(eeg):
    raw = as_raw(failing(eeg, "wandering", 20, 40)).set_eeg_reference()
    after, right = clean(raw, CHANNELS)[0].get_data(), eeg - eeg.mean(axis=0)
    assert_allclose(after.sum(axis=0), 0, atol=1e-12)
    assert np.delete(band(after - right), C3, 0).std() < 0.02 * band(right).std()


@pytest.mark.parametrize("kind", ["spike_wave", "spike", "k_complex", "slow_wave"])
@pytest.mark.parametrize("site", ["T7", "Fp1", "Cz"])
def test_a_focal_brain_event_is_never_interpolated(eeg, fitted, kind, site):
    raw, _ = add_brain_events(as_raw(eeg), kind, site, amplitude=600e-6, rng=0)
    assert not marks(clean(raw, fitted)[1])


@pytest.mark.parametrize("power", [1, 9])
def test_nor_is_a_seizure_that_only_one_electrode_shows(eeg, fitted, power):
    data, phase = eeg.copy(), 2 * np.pi * (6 * TIMES - 0.04 * TIMES**2)
    data[C3] += 4e-4 * np.sin(phase) ** power * (np.abs(TIMES - 30) < 15)
    assert not marks(clean(as_raw(data), fitted)[1])


def test_stretches_are_told_saved_and_may_be_spared(eeg, tmp_path):
    raw = as_raw(failing(eeg, "zero", 20, 40))
    cleaned, cleaner = clean(raw, CHANNELS)
    cleaner.save(tmp_path / "a-cleaner.h5")
    again = read_cleaner(tmp_path / "a-cleaner.h5")
    assert "bad for a while: C3" in repr(again)
    assert "others: C3 (21.5 s)" in "".join(again.add_to_report(mne.Report(), raw).html)
    assert_array_equal(clean(raw, again)[0].get_data(), cleaned.get_data())
    again.spared.append((15, 45))
    assert_array_equal(clean(raw, again)[0].get_data(), raw.get_data())


def test_flat_epochs_are_interpolated(eeg):
    raw = as_raw(failing(eeg, "zero", 20, 30))
    epochs = mne.make_fixed_length_epochs(raw, 1.0, preload=True)
    after = np.hstack(clean(epochs, CHANNELS)[0].get_data())[
        C3, 20 * SFREQ : 30 * SFREQ
    ]
    assert np.corrcoef(after, eeg[C3, 20 * SFREQ : 30 * SFREQ])[0, 1] > 0.85


def test_a_headband_is_only_marked(eeg):
    raw = as_raw(failing(eeg, "zero", 20, 40)[6:10], CAP[6:10])
    with pytest.warns(RuntimeWarning, match=r"not interpolated: C3 \(2\d"):
        cleaned, cleaner = clean(raw, CHANNELS)
    assert [name for name, *_ in marks(cleaner, "flat_channel")] == ["C3"]
    assert_array_equal(cleaned.get_data(), raw.get_data())


def test_a_bad_channel_stays_interpolated_while_packets_are_lost(eeg):
    data = failing(eeg, "railed", 0, 80)
    data[:, 8000:8040] = data[:, 7999:8000]
    cleaned, cleaner = clean(as_raw(data), CHANNELS)
    assert marks(cleaner, "BAD_flat")
    assert np.ptp(cleaned.get_data("C3")) < 1e-3


def test_a_channel_marked_after_the_fit_is_neither_used_nor_changed(eeg):
    data = failing(eeg, "zero", 0, 80)
    cleaner, results = Cleaner().fit(as_raw(data)), []
    for content in (eeg[CAP.index("P3")], 1e-3 * NOISE, np.nan * NOISE):
        raw = as_raw(data)
        raw["P3"], raw.info["bads"] = content, ["P3"]
        cleaned = cleaner.apply(raw)
        assert_array_equal(cleaned.get_data("P3")[0], content)
        results.append(cleaned.drop_channels("P3").get_data())
    assert_allclose(results[1:], [results[0]] * 2, atol=1e-12)


@pytest.mark.parametrize("noise", [0, 3e-7])
def test_bridged_electrodes_are_named_and_stay(eeg, fitted, noise):
    raw = as_raw(eeg)
    raw["P3"] = eeg[C3] + noise * NOISE
    cleaned, cleaner = clean(raw, CHANNELS)
    assert marks(cleaner, "bridged_channels") == [("C3", "P3", 0, 80)]
    assert_array_equal(cleaned.get_data(), raw.get_data())
    assert "bridged" not in repr(fitted)


@pytest.mark.parametrize("site", CAP)
def test_a_reference_of_zeros_stays_at_any_site(eeg, site):
    raw = as_raw(eeg[:, : 20 * SFREQ]).set_eeg_reference([site])
    cleaned, cleaner = clean(raw, CHANNELS)
    assert site not in cleaner.bad_channels_
    assert not cleaned.get_data(site).any()


@pytest.mark.filterwarnings("ignore:Bad, but left as recorded")
def test_an_unplugged_half_is_not_the_reference(eeg):
    raw = as_raw(eeg)
    raw[CAP[12:]] = 0.0
    assert Cleaner(steps="channels").fit(raw).bad_channels_ == CAP[12:]
