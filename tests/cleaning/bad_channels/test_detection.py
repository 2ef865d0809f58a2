"""Broken electrodes are found, and those over a discharge are not."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_tfbss._core.sample import Sample
from mne_tfbss.cleaning.bad_channels import _detection as faults
from mne_tfbss.datasets import corpus
from mne_tfbss.simulation import add_brain_events


@pytest.fixture(scope="module")
def rest(recording):
    raw = mne.io.read_raw(recording("eegmmidb/S001R01.edf"), verbose="error")
    mne.datasets.eegbci.standardize(raw)
    return raw.crop(0, 30).pick(raw.ch_names[::2]).load_data(verbose="error")


def find(data, info):
    return faults.find_bad_channels(Sample([np.asarray(data)], info))


def noise(like, seed=0):
    return np.random.default_rng(seed).normal(size=np.shape(like))


SPOILT = {
    faults.FLAT: lambda x: 0 * x + 0.02,
    faults.FLOATING: lambda x: 0.03 * noise(x),
    faults.NOISY: lambda x: x + 100e-6 * noise(x),
    faults.TOO_LARGE: lambda x: 4 * x,
    faults.TOO_SMALL: lambda x: 0.3 * x,
    faults.INVERTED: lambda x: -x,
}


@pytest.mark.parametrize("fault", SPOILT, ids=lambda fault: fault.reason)
def test_each_fault_is_named(rest, fault):
    data = rest.get_data()
    assert not find(data, rest.info)
    data[5] = SPOILT[fault](data[5])
    assert find(data, rest.info) == {rest.ch_names[5]: fault}


@settings(max_examples=10)
@given(st.integers(0, 31), st.floats(-3.5, 3), st.booleans(), st.booleans())
def test_noise_of_any_size_convicts_only_its_electrode(rest, row, size, average, named):
    data = rest.get_data()
    data[row] += 10**size * noise(data[row])
    info = rest.info if named else mne.create_info(32, 160, "eeg")
    found = find(data - average * data.mean(axis=0), info)
    assert list(found) == [info["ch_names"][row]]


def test_an_electrode_that_floats_now_and_then_is_gross(rest):
    data = rest.get_data()
    data[3, :900] = 0.03 * noise(data[3, :900])
    assert find(data, rest.info) == {rest.ch_names[3]: faults.FLOATING}


def test_the_reference_is_told_from_a_dead_electrode(rest):
    data = rest.get_data()
    assert find(data - data[5], rest.info) == {"Cz": faults.REFERENCE}
    data -= data.mean(axis=0)
    data[5] = 0
    assert find(data, rest.info) == {"Cz": faults.FLAT}


@pytest.mark.parametrize("kind", ["spike_wave", "spike", "slow_wave", "gamma"])
def test_a_focal_discharge_is_no_fault(rest, kind):
    for site in ("T7", "Fpz", "Cz"):
        raw, _ = add_brain_events(rest, kind, [site], amplitude=400e-6, rng=0)
        assert not find(raw.get_data(), rest.info)


@pytest.mark.parametrize(
    ("name", "file", "expected"),
    [
        ("bi2012", "bi2012/subject_01_session_01.npz", ["F4", "Cz"]),
        ("guinea_bissau_10", "guinea_bissau/signal-10.csv.gz", ["AF3"]),
        ("LPD1", "iiic/LPD_sample1.mat", []),
        ("LRDA1", "iiic/LRDA_sample1.mat", []),
        ("GRDA2", "iiic/GRDA_sample2.mat", []),  # muscle at T4
        ("chbmit", "chbmit/chb01_03_Seizure.edf", []),
        ("ecog", "ieeg/sample_ecog.edf", []),
    ],
)
def test_real_recordings(recording, name, file, expected):
    recording(file)
    raw = corpus.read_raw(name, download=False)
    assert list(find(raw.get_data(), raw.info)) == expected


@pytest.mark.parametrize(
    ("kind", "count"), [("eeg", 4), ("eeg", 600), ("mag", 20), ("seeg", 20)]
)
def test_gross_faults_in_any_layout(kind, count):
    data = noise(np.empty((count, 1280))) * (1e-13 if kind == "mag" else 1e-5)
    data[1], data[2] = 0, 500 * data[2]
    found = find(data, mne.create_info(count, 128, kind))
    assert found == {"1": faults.FLAT, "2": faults.FLOATING}
