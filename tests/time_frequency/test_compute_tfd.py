"""Distributions of recordings, as MNE's own objects."""

from functools import partial

import mne
import numpy as np
import pandas as pd
import pytest
from mne.time_frequency import (
    AverageTFRArray,
    EpochsTFRArray,
    RawTFRArray,
    read_tfrs,
)
from numpy.testing import assert_allclose, assert_array_equal

from mne_tfbss import compute_tfd
from mne_tfbss.time_frequency import tfd_array

continued = partial(tfd_array, edges="continued")


def make_raw(n_times=320, types=("eeg", "mag", "ecg"), sfreq=32.0):
    data = 1e-5 * np.random.default_rng(0).standard_normal((len(types), n_times))
    info = mne.create_info(list("abc")[: len(types)], sfreq, list(types))
    return mne.io.RawArray(data, info, first_samp=77)


def make_epochs(raw, **options):
    events = np.array([[78, 0, 1], [150, 0, 2], [200, 0, 1], [300, 0, 2]])
    return mne.Epochs(raw, events, {"x": 1, "y": 2}, -0.25, 0.5, None, **options)


def test_raw_equals_the_array_function(tmp_path):
    raw = make_raw(100)
    before = raw.get_data()
    options = {"differentiate": True, "kernels": [(3, 6, 32)], "decim": 3}
    tfr = compute_tfd(raw, **options)
    data, freqs = continued(before[:2], 32, **options)
    assert isinstance(tfr, RawTFRArray)
    assert (tfr.method, tfr.ch_names) == ("lo-adtfd", ["a", "b"])
    assert_array_equal(tfr.data, data)
    assert_array_equal(tfr.freqs, freqs)
    assert_allclose(tfr.times, raw.times[::3])
    assert tfr.sfreq == pytest.approx(32 / 3)
    assert_array_equal(raw.get_data(), before)
    tfr.save(tmp_path / "a-tfr.h5")
    assert read_tfrs(tmp_path / "a-tfr.h5") == tfr


def test_epochs_keep_their_bookkeeping():
    epochs = make_epochs(make_raw(), metadata=pd.DataFrame({"trial": range(4)}))
    tfr = compute_tfd(epochs, "swvd", n_jobs=2)
    assert len(epochs.events) == 4  # the caller's are not dropped
    epochs.drop_bad()
    assert isinstance(tfr, EpochsTFRArray)
    assert_array_equal(tfr.data, continued(epochs.get_data([0, 1]), 32, "swvd")[0])
    assert_allclose(tfr.times, epochs.times)
    assert_array_equal(tfr.events, epochs.events)
    assert_array_equal(tfr.selection, [1, 2, 3])
    assert tfr.drop_log == epochs.drop_log
    assert list(tfr["y"].metadata["trial"]) == [1, 3]
    assert tfr["y"].average().nave == 2


def test_evoked():
    evoked = make_epochs(make_raw()).average()
    tfr = compute_tfd(evoked, "mst", picks="mag", tmin=0)
    assert isinstance(tfr, AverageTFRArray)
    assert (tfr.nave, tfr.comment, tfr.tmin) == (3, evoked.comment, 0)
    assert_array_equal(tfr.data, continued(evoked.data[1:, 8:], 32, "mst")[0])


@pytest.mark.parametrize("method", ["lo-adtfd", "wvd", "est"])
def test_mne_plots_and_saves_the_result(method, tmp_path):
    tfr = compute_tfd(make_epochs(make_raw()), method, picks="a", decim=2)
    (figure,) = tfr.average().plot(show=False)
    assert figure.axes[0].get_ylim()[1] == pytest.approx(tfr.freqs[-1], abs=0.2)
    tfr.save(tmp_path / "a-tfr.h5")
    loaded = read_tfrs(tmp_path / "a-tfr.h5")
    assert_array_equal(loaded.data, tfr.data)
    assert (loaded.method, loaded.sfreq) == (method, 16)
    assert_allclose(tfr.crop(0, 0.25).times, np.arange(5) / 16)


@pytest.mark.parametrize("sfreq", [500.0, 600.614990234375])
def test_fmax_gives_what_a_slow_recording_would(sfreq):
    def record(times):
        chirp = np.cos(2 * np.pi * (2 + times / 2) * times)
        return chirp * np.sin(np.pi * times / 8) ** 2

    times = np.arange(int(8 * sfreq)) / sfreq
    hum = np.sin(2 * np.pi * 50 * times)  # would alias to 14 Hz
    raw = mne.io.RawArray([record(times) + hum], mne.create_info(1, sfreq, "eeg"))
    tfr = compute_tfd(raw, fmax=16)
    true, freqs = continued(record(np.arange(256) / 32), 32)
    assert_allclose(tfr.freqs, freqs, rtol=1e-4)
    assert_allclose(tfr.times, np.arange(256) / 32, atol=1e-3)
    assert np.linalg.norm(tfr.data[0] - true) < 0.01 * np.linalg.norm(true)


def test_times_of_a_cropped_resampled_and_decimated_spike():
    data = np.zeros((1, 5000))
    data[0, 3000] = 1
    raw = mne.io.RawArray(data, mne.create_info(1, 500.0, "eeg"), first_samp=123)
    tfr = compute_tfd(raw, "embd", tmin=2, tmax=9, fmax=16, decim=2)
    assert (tfr.times[0], tfr.times[-1]) == (2, 9)
    assert_allclose(tfr.times[tfr.data[0, 30:200].argmax(axis=1)], 6)


def test_bad_spans_and_joins_are_never_bridged():
    raw = make_raw(types=("eeg",))
    raw.set_annotations(mne.Annotations([2, 6], [1, 0], ["BAD_move", "EDGE boundary"]))
    data = compute_tfd(raw, "embd").data
    assert_array_equal(np.flatnonzero(np.isnan(data).any(axis=(0, 1))), range(64, 96))
    for start, stop in [(0, 64), (96, 192), (192, 320)]:
        alone, _ = continued(raw.get_data(start=start, stop=stop), 32, "embd")
        assert_array_equal(data[..., start:stop], alone)
    whole = compute_tfd(raw, "embd", reject_by_annotation=False)
    assert_array_equal(whole.data, continued(raw.get_data(), 32, "embd")[0])


def test_all_bad_gives_all_nan():
    raw = make_raw().set_annotations(mne.Annotations([0], [10], ["bad"]))
    assert np.isnan(compute_tfd(raw).data).all()


def test_nan_stays_in_its_channel_and_time_when_resampling():
    raw = make_raw(2000, ("eeg", "eeg", "eeg"), 250.0)
    clean = compute_tfd(raw, "swvd", fmax=25).data
    raw[0, 1000:1050] = np.nan
    raw[2] = 0
    data = compute_tfd(raw, "swvd", fmax=25).data
    assert_array_equal(np.flatnonzero(np.isnan(data[0]).any(axis=0)), range(200, 211))
    assert_array_equal(data[1], clean[1])
    assert_array_equal(data[2], 0)


def test_unloaded_raw_stays_unloaded(tmp_path):
    raw = make_raw(5000)
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    unloaded = mne.io.read_raw_fif(tmp_path / "a_raw.fif")
    tfr = compute_tfd(unloaded, "est", picks="ecg", n_jobs=2)
    assert not unloaded.preload
    assert_array_equal(tfr.data, continued(raw.get_data("ecg"), 32, "est")[0])


def test_alpha_rhythm_of_a_real_recording(recording):
    raw = mne.io.read_raw_edf(recording("eegmmidb/S004R02.edf"))
    tfr = compute_tfd(raw, picks="Oz..", tmax=20, fmax=16, differentiate=True)
    assert tfr.freqs[tfr.data[0].mean(axis=1).argmax()] == pytest.approx(10.75, abs=0.4)


def test_impossible_requests_are_refused_at_once():
    with pytest.raises(ValueError, match=r"Nyquist.*at most 16 Hz"):
        compute_tfd(make_raw(), fmax=17)
    with pytest.raises(ValueError, match="select no sample"):
        compute_tfd(make_raw(), tmin=11)
    with pytest.raises(TypeError, match="must be an MNE Raw"):
        compute_tfd(np.ones(10))
    data = np.broadcast_to(0.0, (1000, 10**7))
    huge = mne.io.RawArray(data, mne.create_info(1000, 1000.0, "eeg"), copy="info")
    with pytest.raises(MemoryError, match=r"19073.5 GiB.*fmax.*decim.*picks"):
        compute_tfd(huge)
