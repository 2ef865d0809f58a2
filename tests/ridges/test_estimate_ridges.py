"""Ridges of recordings, against known laws."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_tfbss import compute_tfd, estimate_ridges
from mne_tfbss.datasets import eegmmidb, newborn_seizure
from mne_tfbss.metrics import count_errors, ridge_f1
from mne_tfbss.simulation import make_ridge_signal

KINDS = ("lfm", "mixed", "spikes", "rhythms")
PAPER = {"alignment": "entropy", "floor": 0.1, "smoothing": 0, "min_weight": 0}


def as_raw(data, sfreq=32.0, kind="eeg"):
    data = np.atleast_2d(data)
    return mne.io.RawArray(data, mne.create_info(len(data), sfreq, kind))


def tone(frequency, n_times, sfreq=32.0):
    return np.sin(2 * np.pi * frequency * np.arange(n_times) / sfreq)


def mean_f1(snr, **options):
    signals, laws = zip(
        *(make_ridge_signal(kind, snr=snr, rng=50) for kind in KINDS), strict=True
    )
    masks = estimate_ridges(as_raw(signals), **options).mask
    return np.mean(list(map(ridge_f1, masks, laws)))


@pytest.mark.parametrize(("joint", "expected"), [(True, 0.862), (False, 0.624)])
def test_published_steps_score_as_an_independent_implementation(joint, expected):
    assert mean_f1(None, joint=joint, **PAPER) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("method", ["shrinkage", "extraction", "linking"])
def test_ridges_are_found_in_noise(method):
    assert mean_f1(10, method=method) > 0.8


def test_defaults_beat_the_published_steps_in_strong_noise():
    assert mean_f1(0) > mean_f1(0, **PAPER) + 0.03


def test_a_rhythm_crossed_by_spikes():
    raw = as_raw(make_ridge_signal("spikes")[0])
    ridges = estimate_ridges(raw)
    rhythm, spikes = (
        ridges.components[ridges.components["kind"] == k] for k in ("IF", "GD")
    )
    assert_allclose(rhythm["freq"], 0.08 * 32, atol=0.05)
    assert_allclose(spikes["time"], np.array([40, 98, 160, 215]) / 32, atol=0.02)
    assert_array_equal(ridges.if_mask ^ ridges.gd_mask, ridges.mask)
    assert ridges.if_mask[0, 39:44].sum() > 0.95 * ridges.if_mask.sum() > 150
    assert np.median(ridges.freq_counts) == pytest.approx(4, abs=0.3)
    tfd = compute_tfd(raw.apply_function(lambda x: x - x.mean()))
    assert_allclose([tfd.times, tfd.freqs], [ridges.times, ridges.freqs])
    powers = tfd.data[0].T[ridges.mask[0].T]
    assert_allclose(ridges.to_data_frame()["power"], powers, rtol=1e-4)


def test_a_rhythm_is_one_component_across_every_seam():
    n_times = 2 * 2048 + 3
    frequency = 6 + 2 * tone(0.01, n_times)
    raw = as_raw(np.cos(2 * np.pi * np.cumsum(frequency) / 32))
    ridges = estimate_ridges(raw, n_jobs=2)
    assert ridges.components["kind"].tolist() == ["IF"]
    inner = ridges.mask[0, :, 32:-32]
    assert_array_equal(inner.sum(0), 1)
    assert_allclose(ridges.freqs[inner.argmax(0)], frequency[32:-32], atol=0.07)
    assert_allclose(ridges.time_counts[0, 64:-64], 1, atol=0.15)


def test_each_spike_of_a_train_is_one_component():
    onsets = np.arange(48, 2200, 80)  # one falls on the seam at 2048
    raw = as_raw(np.isin(np.arange(2200), onsets) * 1.0)
    ridges = estimate_ridges(raw)
    assert set(ridges.components["kind"]) == {"GD"}
    assert_allclose(ridges.components["time"] * 32, onsets, atol=0.5)
    assert np.median(ridges.freq_counts) == pytest.approx(len(onsets), rel=0.1)


def test_units_and_offsets_do_not_matter():
    x = make_ridge_signal(snr=10, rng=0)[0]
    raw = as_raw([x, 1e-5 * x, 1e-13 * x, x + 1000], kind=["eeg", "eeg", "mag", "eeg"])
    before = raw.get_data()
    ridges = estimate_ridges(raw)
    for mask in ridges.mask[1:]:
        assert_array_equal(mask, ridges.mask[0])
    powers = ridges.components["power"].reshape(4, -1)
    assert_allclose(powers[2], 1e-26 * powers[0], rtol=1e-4)
    features = ridges.compute_features().to_numpy().reshape(4, -1)
    assert_allclose(features[2], features[0], rtol=1e-4)
    assert_array_equal(raw.get_data(), before)


@pytest.mark.parametrize("options", [{}, {"differentiate": True}, {"fmax": 10}, PAPER])
def test_silence_has_no_ridges(options):
    ridges = estimate_ridges(as_raw(np.full((2, 100), [[0], [0.1]])), **options)
    assert not ridges.mask.any()
    assert not ridges.time_counts.any()
    assert not ridges.freq_counts.any()


def test_a_dropout_has_no_ridges():
    x = tone(5, 1024)
    x[200:824] = 0
    mask = estimate_ridges(as_raw(x)).mask[0]
    assert not mask[:, 230:794].any()
    assert mask[80, 30:170].all()


@pytest.mark.parametrize("fault", ["nan", "inf", "annotation"])
def test_gaps_stay_confined(fault):
    data = np.array([tone(5, 400)] * 2)
    data[0, 200:203] = 1e6 if fault == "annotation" else float(fault)
    raw = as_raw(data)
    if fault == "annotation":
        raw.set_annotations(mne.Annotations(200 / 32, 3 / 32, "BAD_pop"))
    ridges = estimate_ridges(raw)
    assert np.flatnonzero(np.isnan(ridges.time_counts[0])).tolist() == [200, 201, 202]
    assert np.isnan(ridges.time_counts[1]).any() == (fault == "annotation")
    for part in (np.s_[:200], np.s_[203:]):
        alone = estimate_ridges(as_raw(data[0, part]))
        assert alone.mask.sum() > 150
        assert_array_equal(ridges.mask[0, :, part], alone.mask[0])


def test_ridges_end_at_a_join_unless_annotations_are_ignored():
    raw = mne.concatenate_raws([as_raw(tone(4, 128)), as_raw(tone(4, 128))])
    assert len(estimate_ridges(raw).components) == 2
    assert len(estimate_ridges(raw, reject_by_annotation=False).components) == 1


@pytest.mark.parametrize("options", [{}, PAPER])
def test_scraps_between_gaps(options):
    x = tone(5, 64)
    x[[1, 17, 34]] = np.nan  # runs of 1, 15, 16 and 29 samples
    counts = estimate_ridges(as_raw(x), **options).time_counts[0]
    assert np.flatnonzero(np.isnan(counts)).tolist() == [*range(18), 34]


def test_epochs_and_evoked_are_analysed_like_their_samples():
    data = np.array([[tone(f, 257), tone(f + 2, 257)] for f in (3, 9)])
    epochs = mne.EpochsArray(data, mne.create_info(2, 32.0, "eeg"), tmin=-1)
    ridges = estimate_ridges(epochs, n_jobs=2)
    assert_allclose(ridges.times, epochs.times)
    assert_array_equal(ridges.freqs[ridges.mask.sum(-1).argmax(-1)], [[3, 5], [9, 11]])
    assert_array_equal(estimate_ridges(epochs[1].average()).mask, ridges.mask[1])


def test_band_time_and_channels_are_chosen_in_mne_units():
    raw = as_raw([tone(3, 6000, 500), tone(7, 6000, 500) + tone(50, 6000, 500)], 500.0)
    ridges = estimate_ridges(raw, picks="1", tmin=2, tmax=10, fmax=16)
    assert (ridges.ch_names, ridges.info["sfreq"], ridges.times[0]) == (["1"], 32, 2)
    assert_allclose(ridges.components["freq"], [7], atol=0.02)


def test_alpha_rhythm_with_eyes_closed(recording):
    recording("eegmmidb/S004R02.edf")
    raw = eegmmidb.read_raw(4, 2).pick("Oz").filter(2, None)
    points = estimate_ridges(raw, tmax=30, fmax=16).to_data_frame()
    assert points["freq"].median() == pytest.approx(10.75, abs=0.25)
    assert np.average(points["kind"] == "IF", weights=points["power"]) > 0.9


def test_joint_estimates_fit_seizures_better_than_if_alone(recording):
    recording("newborn_seizure/seizure_samples.mat")
    epochs = newborn_seizure.read_epochs()["seizure"][::40]
    errors = []
    for joint in (True, False):
        ridges = estimate_ridges(epochs, differentiate=True, joint=joint)
        arrays = ridges.mask[:, 0], ridges.time_counts[:, 0], ridges.freq_counts[:, 0]
        errors.append(list(map(count_errors, *arrays)))
    assert np.less(*errors).mean() >= 0.8
    assert np.less(*np.mean(errors, axis=1)).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "peaks"}, "method must be one of"),
        ({"alignment": None}, "alignment must be one of"),
        ({"n_slices": 4}, "n_slices must be odd"),
        ({"floor": 1}, "floor must lie in"),
        ({"smoothing": -1}, "smoothing must lie in"),
        ({"min_weight": np.nan}, "min_weight must lie in"),
        ({"fmax": 17}, "above the Nyquist.*16 Hz"),
        ({"fmax": 0.5}, "at least 16 samples.*higher fmax"),
        ({"tmin": 100}, "select no sample"),
        ({"n_jobs": 0}, "n_jobs must be"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        estimate_ridges(as_raw(tone(5, 256)), **options)


def test_an_array_is_refused():
    with pytest.raises(TypeError, match="Raw or Epochs or Evoked"):
        estimate_ridges(tone(5, 256))


def test_a_result_beyond_memory_is_refused_at_once(monkeypatch):
    monkeypatch.setattr("mne_tfbss._core.checks._physical_memory", lambda: 2**26)
    raw = as_raw(np.zeros((4, 2**17)))
    with pytest.raises(MemoryError, match=r"0\.2 GiB.*lower fmax, fewer picks"):
        estimate_ridges(raw)
