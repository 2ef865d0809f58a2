"""An unmarked jolt must not keep the other artifacts from being removed."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_tfbss import TFBSS, label_artifacts, remove_artifacts
from mne_tfbss._core.sample import read_sample
from mne_tfbss.cleaning.components._movements import without_movements
from mne_tfbss.metrics import cleaning_error

JOLT = slice(5000, 5500)  # 20 to 22 s


def jolted(raw, volts, band=(1, 8), first_samp=0):
    """Move every electrode in its own way."""
    noise = np.random.default_rng(0).standard_normal((len(raw.ch_names), 3000))
    noise = mne.filter.filter_data(noise, 250.0, *band)[:, 1000:1500]
    data = raw.get_data()
    data[:, JOLT] += volts * (noise - noise.mean(axis=0)) / noise.std()
    return mne.io.RawArray(data, raw.info, first_samp)


def sample_of(inst):
    return read_sample(inst, np.arange(len(inst.ch_names)))


def error_after_the_jolt(raw, eeg):
    return cleaning_error(raw.get_data(start=6000), eeg.clean.get_data(start=6000))


@pytest.mark.parametrize("volts", [2e-4, 2e-2])
def test_the_rest_is_cleaned_as_well_as_without_a_jolt(eeg, result, volts):
    raw = jolted(eeg.raw, volts)
    cleaned, bss = remove_artifacts(raw)
    usual = error_after_the_jolt(result[0], eeg)
    assert error_after_the_jolt(cleaned, eeg) < 1.2 * usual
    assert label_artifacts(bss, raw).exclude == bss.exclude
    assert len(raw.annotations) == len(cleaned.annotations) == 0


@pytest.mark.parametrize("meas_date", [None, 1e9])
def test_only_the_jolt_is_set_aside(eeg, meas_date):
    raw = jolted(eeg.raw, 1e-3, first_samp=777).set_meas_date(meas_date)
    raw.annotations.append(raw.first_time + 4, 2, "BAD_own")
    before = raw.annotations.copy()
    first, second, third = without_movements(sample_of(raw)).pieces
    assert_array_equal(first, raw.get_data(stop=1000))
    assert JOLT.start - 250 <= 1500 + second.shape[1] < JOLT.start
    assert JOLT.stop < raw.n_times - third.shape[1] <= JOLT.stop + 250
    assert raw.annotations == before


def test_blinks_pops_and_clenched_muscles_are_no_jolt(eeg):
    for raw in (eeg.raw, jolted(eeg.raw, 2e-4, band=(25, 100))):
        sample = sample_of(raw)
        assert without_movements(sample) is sample


def test_jolted_epochs_are_ignored_but_kept(eeg):
    raw = jolted(eeg.raw, 2e-2)
    epochs, truth = (mne.make_fixed_length_epochs(x, 2.0) for x in (raw, eeg.clean))
    cleaned, bss = remove_artifacts(epochs)
    assert_array_equal(cleaned.selection, np.arange(30))
    calm = without_movements(sample_of(epochs)).pieces
    assert_array_equal(calm, np.delete(epochs.get_data(), 10, axis=0))
    assert bss.current_fit == "epochs"
    assert cleaning_error(cleaned.get_data()[11:], truth.get_data()[11:]) < 0.35


def test_real_blinks_go_despite_a_jolt(read):
    raw = read("eegmmidb/S001R03.edf").filter(1, None).resample(250)
    after = remove_artifacts(jolted(raw, 1.5e-3))[0].get_data("Fp1.", start=6000)
    assert after.std() < 0.5 * raw.get_data("Fp1.", start=6000).std()


def test_a_fit_that_is_kept_still_warns(eeg):
    with pytest.warns(RuntimeWarning, match="did not converge") as caught:
        remove_artifacts(eeg.raw, TFBSS(max_iter=1))
    assert len(caught) == 1
