"""Events keep their codes and samples in a cleaned FIF file."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_tfbss.batch.outputs._fif import write_epochs, write_raw


def rewrite(raw, folder):
    path = folder / "a_raw.fif"
    return mne.io.read_raw(write_raw(path, raw, iter([raw[:][0]]), {}, bids=False))


@pytest.mark.parametrize(("code", "cal"), [(2**30 + 5, 1.0), (5, 0.3), (7, 1e-3)])
def test_trigger_codes_stay_exact(tmp_path, code, cal):
    raw = mne.io.RawArray(
        np.tile([0, code], (1, 100)), mne.create_info(1, 100.0, "stim")
    )
    raw.info["chs"][0]["cal"] = cal
    assert_array_equal(rewrite(raw, tmp_path).get_data(), raw.get_data())
    epochs = mne.EpochsArray(raw.get_data()[None], raw.info)
    write_epochs(path := tmp_path / "a-epo.fif", epochs, {})
    assert_array_equal(mne.read_epochs(path).get_data()[0], raw.get_data())


def test_late_annotations_keep_a_note_of_their_samples(tmp_path):
    info, first = mne.create_info(1, 5000.0, "eeg"), 100_000_000
    raw = mne.io.RawArray(np.zeros((1, 100)), info, first_samp=first)
    raw.set_annotations(mne.Annotations([3 / 5000, 5 / 5000], 0, "tone"))
    with pytest.warns(RuntimeWarning, match="moves 2 of them"):
        marks = rewrite(raw, tmp_path).annotations
    assert [each["exact_sample"] - first for each in marks.extras] == [3, 5]


@pytest.mark.parametrize("text", ["BAD_ACQ_SKIP", "bad_acq_skip_2"])
def test_a_final_skip_keeps_its_samples(tmp_path, text):
    raw = mne.io.RawArray(np.ones((1, 500)), mne.create_info(1, 100.0, "eeg"))
    assert (
        rewrite(raw.set_annotations(mne.Annotations(3, 2, text)), tmp_path).n_times
        == 500
    )
