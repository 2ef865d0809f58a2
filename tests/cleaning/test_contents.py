"""What else a recording holds: other instruments, marks, scanners and stimulators."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_tfbss import Cleaner, clean
from mne_tfbss._core.spans import good_spans, list_joins, spans_to_clean
from mne_tfbss.simulation import make_eeg

SFREQ = 250.0
TIMES = np.arange(int(60 * SFREQ)) / SFREQ
RNG = np.random.default_rng(0)
SLICE = RNG.normal(size=40)
MACHINES = {
    "tACS at 10 Hz": 1e-3 * np.sin(2 * np.pi * 10 * TIMES),
    "tACS at 2 Hz": 3e-3 * np.sin(2 * np.pi * 2 * TIMES),
    "gradients": 3e-3 * np.interp(TIMES * 14.3 % 1, np.linspace(0, 1, 40), SLICE),
}


@pytest.fixture(scope="module")
def raw():
    return make_eeg(16, 60.0, sfreq=SFREQ, artifacts=["blink"], rng=0).raw.pick("eeg")


@pytest.fixture(scope="module")
def result(raw):
    return clean(raw)


def with_rows(raw, names, types, data):
    extra = mne.io.RawArray(data, mne.create_info(names, SFREQ, types))
    return raw.copy().add_channels([extra], force_update_info=True)


@pytest.mark.parametrize(
    "text",
    [
        *("BAD_blink", "bad eye-blinks", "Comment/BAD_Saccade", "BAD_EOG", "BAD eye"),
        *("BAD_muscle", "Bad EMG", "BAD_eye_movement", "BAD_Blinzeln", "bad_musc"),
    ],
)
def test_marks_of_artifacts_cut_for_mne_but_not_for_the_cleaning(raw, text):
    marked = raw.copy().set_annotations(mne.Annotations([2, 4], [1, 0], text))
    assert len(good_spans(marked)) == 3
    assert spans_to_clean(marked, raw.ch_names) == [(0, len(TIMES))]
    assert not list_joins(marked)


@pytest.mark.parametrize("text", ["BAD", "BAD_movement", "BAD_eyes_closed", "BAD_NAN"])
def test_other_marks_cut_unless_they_are_of_other_channels(raw, text):
    marks = mne.Annotations(2, 1, text, ch_names=[raw.ch_names[:1]])
    marked = raw.copy().set_annotations(marks)
    assert spans_to_clean(marked, raw.ch_names) == good_spans(marked)
    assert spans_to_clean(marked, raw.ch_names[1:]) == [(0, len(TIMES))]


def test_marks_and_other_instruments_change_nothing(raw, result):
    data = 1e-6 * RNG.normal(size=(4, len(TIMES)))
    data[:, 500:900], data[3] = np.nan, data[3] - 12
    names = ["S1_D1 hbo", "S1_D1 hbr", "pupil", "POL $A1"]
    full = with_rows(raw, names, ["hbo", "hbr", "pupil", "eeg"], data)
    full.set_annotations(mne.preprocessing.annotate_nan(full))
    full.annotations.append(np.arange(59), 0.8, "BAD_blink")
    cleaned = clean(full)[0].get_data()
    assert_array_equal(cleaned[16:], data)
    assert_array_equal(cleaned[:16], result[0].get_data())


def test_a_gap_under_a_marked_blink_is_still_a_gap(raw):
    gapped = raw.copy().set_annotations(mne.Annotations(2, 1, "BAD_blink"))
    gapped[:, 500:750] = np.nan
    cleaned = clean(gapped, Cleaner(steps="channels"))[0]
    assert_array_equal(cleaned.get_data(), gapped.get_data())


@pytest.mark.parametrize("machine", MACHINES)
def test_a_machine_is_named_and_marked_and_the_rest_is_cleaned(raw, result, machine):
    data, running = raw.get_data(), (TIMES > 10.3) & (TIMES < 35.6)
    data += np.outer(np.linspace(-1, 1.2, 16), MACHINES[machine] * running)
    with pytest.warns(RuntimeWarning, match="MRI gradients or electrical stimulation"):
        cleaned, cleaner = clean(mne.io.RawArray(data, raw.info))
    (mark,) = (m for m in cleaner.annotations_ if m["description"] == "BAD_stimulation")
    assert 8 < mark["onset"] < 10.3 < 35.6 < mark["onset"] + mark["duration"] < 38
    assert not cleaner.bad_channels_
    assert_array_equal(cleaned.get_data()[:, running], data[:, running])
    ours, right, before = (x.get_data(tmin=38) for x in (cleaned, result[0], raw))
    assert np.std(ours - right) < 0.35 * np.std(before - right)


@pytest.mark.parametrize("mains", [50, 60])
def test_millivolts_of_line_noise_are_no_stimulation(raw, mains):
    line = np.outer(np.linspace(1, 9, 16), 1e-3 * np.sin(2 * np.pi * mains * TIMES))
    loud = mne.io.RawArray(raw.get_data() + line, raw.info)
    assert not clean(loud, Cleaner(steps="bad_spans"))[1].annotations_


def test_epochs_keep_the_baseline_as_mne_counts_its_samples(raw, result):
    events = mne.make_fixed_length_events(raw, duration=1.0)[1:-1]
    epochs = mne.Epochs(raw, events, tmin=-0.2, tmax=0.7, baseline=(-0.099, -0.001))
    cleaned = clean(epochs, result[1])[0]
    before = cleaned.get_data()
    assert_allclose(
        cleaned.apply_baseline(cleaned.baseline).get_data(), before, atol=1e-15
    )
