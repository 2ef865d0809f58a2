"""Unattended cleaning: how clean, and that all else stays as it came."""

import logging

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import find_peaks

from mne_tfbss import TFBSS, read_bss, remove_artifacts
from mne_tfbss.metrics import cleaning_error
from mne_tfbss.simulation import make_eeg


def test_masked_is_cleaner_and_whole_is_ica_apply(eeg, result):
    masked, bss = result
    whole, _ = remove_artifacts(eeg.raw, bss, removal="whole")
    assert_allclose(whole.get_data(), bss.apply(eeg.raw.copy()).get_data(), atol=1e-15)
    errors = [
        cleaning_error(raw.get_data(), eeg.clean.get_data())
        for raw in (masked, whole, eeg.raw)
    ]
    assert errors[0] < 0.8 * errors[1] < 0.5 * errors[2]
    ranks = [
        np.linalg.matrix_rank(np.diff(raw.get_data()), 1e-9) for raw in (masked, whole)
    ]
    assert ranks == [31, 31 - len(bss.exclude)]


def test_all_else_stays_as_it_came(caplog):
    eeg = make_eeg(16, 40.0, l_freq=None, rng=0)
    data = np.vstack([eeg.raw.get_data(), np.arange(2e4).reshape(2, -1) % 7])
    data[:16] += np.linspace(-0.02, 0.02, 16)[:, None]
    types = ["eeg"] * 16 + ["stim", "misc"]
    raw = mne.io.RawArray(
        data.copy(), mne.create_info([*eeg.raw.ch_names, "STI", "x"], 250.0, types), 500
    )
    raw.info["bads"] = ["Cz"]
    raw.set_annotations(mne.Annotations([3, 9], [1, 0], ["BAD_move", "<b>cue"]))
    estimator, logger = TFBSS(), logging.getLogger("mne")
    logger.addHandler(caplog.handler)
    cleaned, bss = remove_artifacts(raw, estimator, verbose=True)
    logger.removeHandler(caplog.handler)

    assert "high-passed at 1 Hz" in caplog.text
    assert estimator.current_fit == "unfitted"
    assert_array_equal(raw.get_data(), data)
    assert bss.labels_["eog"]
    assert mne.utils.object_diff(cleaned.info, raw.info) == ""
    assert (cleaned.annotations, cleaned.first_samp) == (raw.annotations, 500)
    others = ["Cz", "STI", "x"]
    assert_array_equal(cleaned.get_data(others), raw.get_data(others))
    assert_allclose(cleaned.get_data().mean(axis=1), data.mean(axis=1), atol=3e-5)


def test_reference_and_filter_band_stay():
    eeg = make_eeg(16, 40.0, h_freq=30.0, rng=0)
    cleaned = remove_artifacts(eeg.raw)[0]
    assert_allclose(cleaned.get_data().mean(axis=0), 0, atol=1e-15)
    spectrum = cleaned.compute_psd()
    assert spectrum.get_data(fmin=45).mean() < 1e-4 * spectrum.get_data(fmax=30).mean()


def test_the_choice_can_be_edited_and_saved(eeg, result, tmp_path, monkeypatch):
    cleaned, bss = result
    monkeypatch.setattr(TFBSS, "fit", lambda *args, **kwargs: pytest.fail("refitted"))
    bss.save(tmp_path / "a-ica.fif")
    edited = read_bss(tmp_path / "a-ica.fif")
    again = remove_artifacts(eeg.raw, edited)[0]
    precision = np.finfo(np.float32).eps * np.abs(eeg.raw.get_data()).max()  # FIF's
    assert_allclose(again.get_data(), cleaned.get_data(), atol=precision)
    edited.exclude = []
    assert_array_equal(
        remove_artifacts(eeg.raw, edited)[0].get_data(), eeg.raw.get_data()
    )
    edited.exclude = [min(set(range(31)) - set(bss.exclude))]  # unlabelled, so whole
    assert_allclose(
        remove_artifacts(eeg.raw, edited)[0].get_data(),
        edited.apply(eeg.raw.copy()).get_data(),
        atol=1e-15,
    )


def test_a_fitted_estimator_without_a_choice_is_labelled(eeg, result):
    assert (
        remove_artifacts(eeg.raw, TFBSS().fit(eeg.raw))[1].exclude == result[1].exclude
    )


def test_gaps_in_bad_spans_stay_where_they_are(eeg):
    data = eeg.raw.get_data()
    data[4, 5010:5100] = np.nan
    raw = mne.io.RawArray(data, eeg.raw.info)
    with pytest.raises(
        ValueError, match=f"NaN or infinite values in {raw.ch_names[4]}"
    ):
        remove_artifacts(raw)
    raw.annotations.append(20, 0.5, "BAD_gap")
    cleaned = remove_artifacts(raw)[0].get_data()
    assert_array_equal(np.isnan(cleaned), np.isnan(data))
    whole = remove_artifacts(eeg.raw.copy().set_annotations(raw.annotations))[0]
    assert_array_equal(cleaned[:, 5200:], whole.get_data(start=5200))
    assert cleaning_error(cleaned[:, 5200:], eeg.clean.get_data(start=5200)) < 0.38


def test_a_glitch_in_a_bad_span_does_not_spread_with_the_heartbeat():
    eeg = make_eeg(32, 60.0, artifacts=["ecg"], rng=7)
    data = np.vstack([eeg.raw.get_data(), eeg.sources])
    data[:32, 5000:5500] += np.random.default_rng(0).normal(0, 0.01, (32, 500))
    info = mne.create_info([*eeg.raw.ch_names, "ECG"], 250.0, ["eeg"] * 32 + ["ecg"])
    raw = mne.io.RawArray(data, mne.Info({**info, "highpass": 1.0}))
    raw.annotations.append(20, 2, "BAD_glitch")
    after, before, clean = (
        inst.get_data("eeg", start=6000)
        for inst in (remove_artifacts(raw)[0], raw, eeg.clean)
    )
    assert cleaning_error(after, clean) < 0.5 * cleaning_error(before, clean)


@pytest.mark.parametrize("duration", [0.6, 2.0])
def test_epochs_and_their_average(duration):
    eeg = make_eeg(16, 60.0, l_freq=0.1, artifacts=["blink", "line_noise"], rng=0)
    events = mne.make_fixed_length_events(eeg.raw, start=1, stop=57, duration=duration)
    epochs, truth = (
        mne.Epochs(raw, events, tmin=-0.2, tmax=duration - 0.21)
        for raw in (eeg.raw, eeg.clean)
    )
    cleaned, bss = remove_artifacts(epochs)
    assert not epochs.preload
    assert cleaned.baseline == epochs.baseline
    assert_allclose(cleaned.get_data(tmax=0.001)[..., :51].sum(-1), 0, atol=1e-4)
    before = cleaning_error(epochs.get_data(), truth.get_data())
    assert cleaning_error(cleaned.get_data(), truth.get_data()) < 0.6 * before

    whole = remove_artifacts(epochs, bss, removal="whole")[0].average()
    assert_allclose(
        remove_artifacts(epochs.average(), bss)[0].data, whole.data, atol=1e-15
    )
    assert_allclose(whole.copy().apply_baseline((None, 0)).data, whole.data, atol=1e-15)
    with pytest.raises(ValueError, match="average is too short"):
        remove_artifacts(epochs.average())


def test_bad_arguments_are_explained(eeg, result):
    with pytest.raises(TypeError, match="Raw or Epochs or Evoked"):
        remove_artifacts(eeg.raw.get_data())
    with pytest.raises(TypeError, match="such as TFBSS"):
        remove_artifacts(eeg.raw, TFBSS)
    with pytest.raises(ValueError, match="'masked', 'whole'"):
        remove_artifacts(eeg.raw, removal="linear")
    with pytest.raises(ValueError, match="Omit picks"):
        remove_artifacts(eeg.raw, result[1], picks="eeg")
    bss = result[1].copy()
    bss.exclude = [31]
    with pytest.raises(ValueError, match="from 0 to 30"):
        remove_artifacts(eeg.raw, bss)


@pytest.mark.parametrize("reference", [[], "average"])
def test_real_blinks_go(read, reference):
    raw = read("eegmmidb/S001R03.edf").set_eeg_reference(reference)
    before, after = (
        inst.copy().pick(["Fp1.", "Fpz.", "Fp2."]).filter(1, 40).get_data()
        for inst in (raw, remove_artifacts(raw)[0])
    )
    blinks = find_peaks(before.mean(axis=0)[160:-160], 150e-6, distance=80)[0] + 160
    windows = blinks[:, None] + np.arange(-48, 48)
    left, whole = (np.linalg.norm(x[:, windows].mean(axis=1)) for x in (after, before))
    assert len(blinks) > 30
    assert left < 0.1 * whole


@pytest.mark.parametrize("run", ["S001R02_first60s", "S004R02"])
def test_real_alpha_stays(read, run):
    raw = read(f"eegmmidb/{run}.edf")
    before, after = (
        inst.compute_psd(fmin=8, fmax=13, picks=["O1..", "Oz..", "O2.."])
        .get_data()
        .sum()
        for inst in (raw, remove_artifacts(raw)[0])
    )
    assert after == pytest.approx(before, rel=0.05)


@pytest.mark.parametrize(
    "name",
    [
        "eeglab/eeglab_data.set",
        "formats/multiple_annotation_chans.bdf",
        "formats/test.vhdr",
        pytest.param("meg/141027_cropped_90Hz_raw.fif", marks=pytest.mark.slow),
    ],
)
def test_real_files_give_a_finite_result(read, name):
    raw = read(name)
    not_eeg = ("acc", "EMG", "EOG", "Trigger")  # which BDF calls EEG all the same
    raw.info["bads"] += [name for name in raw.ch_names if name.startswith(not_eeg)]
    cleaned, bss = remove_artifacts(raw)
    assert bss.converged_
    assert np.isfinite(cleaned.get_data()).all()
    assert len(bss.exclude) < bss.n_components_ / 2


@pytest.mark.parametrize(
    "name",
    [
        "formats/mgh70_raw.fif",
        "formats/egi_dig_test.raw",
        "meg/sample_audvis_trunc_raw_sss.fif",
    ],
)
def test_real_files_of_a_second_are_refused(read, name):
    with pytest.raises(ValueError, match="Too little good data"):
        remove_artifacts(read(name))
