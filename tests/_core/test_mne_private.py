"""These fail when MNE moves one of the private names that the package needs."""

import mne
import numpy as np
from numpy.testing import assert_array_equal

from mne_tfbss._core.mne_private import (
    RawToSave,
    VirtualRaw,
    event_rate,
    file_spans,
    name_components,
)


def ramps():
    data = np.arange(3000.0).reshape(3, -1)
    return mne.io.RawArray(data, mne.create_info(3, 100.0, "eeg"), first_samp=40)


def test_components_get_their_names():
    ica = mne.preprocessing.ICA()
    ica.n_components_ = 2
    name_components(ica)
    assert ica._ica_names == ["ICA000", "ICA001"]


def test_events_keep_their_rate_in_decimated_epochs():
    epochs = mne.make_fixed_length_epochs(ramps(), 1.0, preload=True)
    assert event_rate(epochs.decimate(4, verbose="error")) == 100


def test_a_virtual_raw_reads_through_its_function():
    raw = ramps()
    virtual = VirtualRaw(raw, lambda *where: -raw.get_data(*where)).crop(1)
    assert_array_equal(virtual.get_data([2, 0], 5, 9), -raw.get_data([2, 0], 105, 109))


def test_the_samples_of_each_file_are_known():
    raw = mne.concatenate_raws([ramps(), ramps()]).crop(1, 15, include_tmax=False)
    assert file_spans(raw) == [(140, 1040), (40, 540)]


def test_saving_needs_no_array_of_all_times(tmp_path):
    raw = ramps()
    lazy = RawToSave(raw, raw.get_data)
    assert (len(lazy.times), lazy.times[-1]) == (1000, raw.times[-1])
    lazy.save(tmp_path / "a_raw.fif")
    assert_array_equal(mne.io.read_raw(tmp_path / "a_raw.fif")[:][0], raw[:][0])
