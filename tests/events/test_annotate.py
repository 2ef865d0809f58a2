"""Rhythms and spikes that were put into noise, and those of real patients."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal.windows import tukey

from mne_tfbss import annotate_rhythms, annotate_spikes
from mne_tfbss.datasets import corpus
from mne_tfbss.events import _sections

NAMES = ["Fz", "Cz", "Pz", "Oz"]
SFREQ = 200.0


def make_raw(seconds=60, *, exponent=1.3, seed=0, first_samp=0, kind="eeg"):
    """Return correlated noise of 10 uV."""
    rng, n_times = np.random.default_rng(seed), round(seconds * SFREQ)
    gains = np.fft.rfftfreq(n_times, 1 / SFREQ).clip(0.3) ** (-exponent / 2)
    data = np.fft.irfft(np.fft.rfft(rng.standard_normal((4, n_times))) * gains, n_times)
    data += data.mean(axis=0)
    info = mne.create_info(NAMES, SFREQ, kind)
    return mne.io.RawArray(1e-5 * data / data.std(), info, first_samp)


def add_burst(raw, onset, duration, freq=13, field=(0.6, 1, 0, 0), size=30e-6):
    times = np.arange(round(duration * SFREQ)) / SFREQ
    wave = size * np.sin(2 * np.pi * freq * times) * tukey(len(times), 0.2 / duration)
    where = np.s_[:, round(onset * SFREQ) : round(onset * SFREQ) + len(times)]
    raw[where] = raw[where][0] + np.outer(field, wave)
    return raw


def add_spike(raw, peak, field=(0, 0.7, 1, 0), size=-120e-6):
    wave = size * np.exp(-0.5 * ((raw.times - peak) / 0.012) ** 2)
    raw[:] = raw.get_data() + np.outer(field, wave)
    return raw


def spindles(raw, **options):
    return annotate_rhythms(raw, 11, 16, **options)


def with_events(raw, times):
    for time in times:
        add_spike(add_burst(raw, time, 1), time + 3)
    return raw


both = pytest.mark.parametrize(
    ("annotate", "lag"), [(spindles, 0), (annotate_spikes, 3)]
)


@settings(max_examples=10)
@given(st.floats(5, 50), st.floats(0.8, 4), st.floats(11.5, 15.5))
def test_a_burst_is_one_annotation_that_describes_it(onset, duration, freq):
    (burst,) = spindles(add_burst(make_raw(), onset, duration, freq))
    assert burst["onset"] == pytest.approx(onset, abs=0.15)
    assert burst["duration"] == pytest.approx(duration, abs=0.25)
    assert burst["ch_names"] == ("Cz", "Fz")
    extras = burst["extras"]
    assert extras["fmin"] <= extras["freq"] <= extras["fmax"]
    assert extras["freq"] == pytest.approx(freq, abs=0.25)
    assert extras["amplitude"] == pytest.approx(30e-6, rel=0.2)
    assert extras["false_alarms"] < 1e-3


@settings(max_examples=10)
@given(st.floats(1, 59), st.sampled_from([-120e-6, 120e-6, 2e-3]))
def test_a_spike_is_one_annotation_at_its_peak(peak, size):
    (spike,) = annotate_spikes(add_spike(make_raw(), peak, size=size))
    assert (spike["onset"], spike["duration"]) == (pytest.approx(peak, abs=0.004), 0)
    assert spike["ch_names"] == ("Pz", "Cz")
    assert spike["extras"]["amplitude"] == pytest.approx(size, rel=0.2)
    assert spike["extras"]["width"] == pytest.approx(2.355 * 0.012, rel=0.25)


def test_each_kind_ignores_the_other_and_rhythms_outside_the_band():
    raw = add_burst(add_burst(make_raw(), 10, 3, 9.5), 20, 3, 19)
    assert not annotate_spikes(raw, false_alarms=0.01)
    assert not spindles(add_spike(raw, 30, size=1e-3))


@pytest.mark.parametrize("fmax", [4, 8, 30])
def test_a_slow_run_is_found_whatever_the_top_of_the_band(fmax):
    (run,) = annotate_rhythms(add_burst(make_raw(), 20, 15, 2, size=40e-6), 0.5, fmax)
    assert (run["onset"], run["duration"]) == pytest.approx((20, 15), abs=1.5)
    assert run["extras"]["freq"] == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("exponent", [0, 1.3, 2.5])
def test_noise_gives_no_more_than_the_stated_rate(exponent):
    raw = make_raw(240, exponent=exponent)
    assert len(annotate_rhythms(raw, 1, 16, false_alarms=1)) <= 4
    assert len(annotate_spikes(raw, false_alarms=1)) <= 4


def test_the_stated_significance_is_the_threshold():
    raw = make_raw()
    for onset, size in zip(range(5, 55, 5), np.linspace(5e-6, 14e-6, 10), strict=True):
        add_burst(raw, onset, 1, size=size)
    rates = np.array([each["false_alarms"] for each in spindles(raw).extras])
    strict = spindles(raw, false_alarms=np.median(rates))
    assert 0 < len(strict) == np.sum(rates <= np.median(rates)) < len(rates)


@both
@pytest.mark.parametrize("meas_date", [None, 1e9])
def test_marks_make_epochs_of_a_cropped_raw(annotate, lag, meas_date):
    raw = with_events(make_raw(first_samp=777), [10, 30]).set_meas_date(meas_date)
    before = raw.get_data()
    marks = annotate(raw, description="x")
    assert_array_equal(raw.get_data(), before)
    epochs = mne.Epochs(raw.set_annotations(marks), event_id="x", baseline=None)
    assert_allclose((epochs.events[:, 0] - 777) / SFREQ - lag, [10, 30], atol=0.15)


@both
def test_bad_spans_gaps_and_dropouts_are_skipped(annotate, lag):
    raw = with_events(make_raw(), [10, 20, 30])
    raw.set_annotations(mne.Annotations([19], [6], ["BAD_move"]))
    raw[1, 8000:8100] = np.nan
    raw[:, 10000:] = 1e-3
    assert_allclose(annotate(raw).onset - lag, [10, 30], atol=0.15)
    assert len(annotate(raw, reject_by_annotation=False)) == 3


def test_a_rhythm_ends_at_a_join():
    raw = add_burst(make_raw(), 28, 4).set_annotations(mne.Annotations(30, 0, "edge"))
    assert_allclose(spindles(raw).onset, [28, 30], atol=0.15)


@both
def test_an_unloaded_recording_has_no_seams(annotate, lag, tmp_path, monkeypatch):
    monkeypatch.setattr(_sections, "SECTION_SECONDS", 20)
    with_events(make_raw(), [19.5, 37]).save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw_fif(tmp_path / "a_raw.fif")
    assert_allclose(annotate(raw, n_jobs=2).onset - lag, [19.5, 37], atol=0.15)
    assert not raw.preload


@both
def test_units_offsets_and_one_channel_do_not_matter(annotate, lag):
    raw = with_events(make_raw(kind="mag"), [10]).pick("Cz")
    raw.apply_function(lambda x: 1e-8 * (x + 0.02))
    assert_allclose(annotate(raw).onset - lag, [10], atol=0.15)


@both
def test_no_event_is_an_empty_result(annotate, lag):
    raw = make_raw(10)
    assert not raw.set_annotations(annotate(raw, false_alarms=1e-3)).annotations


@both
def test_flat_and_bad_channels(annotate, lag):
    raw = with_events(make_raw(), [10])
    raw[3] = 0
    with pytest.warns(RuntimeWarning, match="flat or missing: Oz"):
        assert len(annotate(raw)) == 1
    with pytest.raises(ValueError, match="all are flat"):
        annotate(raw, picks="Oz")
    with pytest.raises(ValueError, match="annotated as bad"):
        annotate(raw.copy().set_annotations(mne.Annotations(0, 60, "bad")))
    raw.info["bads"] = NAMES
    with pytest.raises(ValueError, match="Every data channel is in"):
        annotate(raw)


def test_impossible_requests():
    raw = make_raw(10)
    with pytest.raises(ValueError, match="Nyquist"):
        annotate_rhythms(raw, 90, 120)
    with pytest.raises(ValueError, match="fmin must lie in"):
        annotate_rhythms(raw, 16, 11)
    with pytest.raises(ValueError, match="false_alarms must lie in"):
        annotate_spikes(raw, false_alarms=0)
    with pytest.raises(TypeError, match="must be an MNE Raw"):
        annotate_spikes(mne.make_fixed_length_epochs(raw))
    with pytest.raises(ValueError, match="one type, as with picks='eeg'"):
        spindles(make_raw(10, kind=["eeg", "eeg", "mag", "mag"]))
    raw.filter(None, 8)
    for annotate in (spindles, annotate_spikes):
        with pytest.raises(ValueError, match=r"low-pass of 8 Hz.*filtered less"):
            annotate(raw)


def read_patient(name, recording):
    recording("iiic")
    return corpus.read_raw(name).pick("eeg").set_eeg_reference().filter(0.5, None)


@pytest.mark.parametrize(
    ("name", "band"),
    [("GRDA2", (0.5, 4)), ("LRDA1", (0.5, 4)), ("SZ1", (1, 20)), ("SZ2", (1, 20))],
)
def test_rhythms_cover_what_experts_voted_on(name, band, recording):
    marks = annotate_rhythms(read_patient(name, recording), *band)
    ends = np.clip([marks.onset, marks.onset + marks.duration], 20, 30)
    assert np.diff(ends, axis=0).sum() > 7


@pytest.mark.parametrize("name", ["LPD1", "GPD1"])
def test_periodic_discharges_come_about_once_a_second(name, recording):
    peaks = annotate_spikes(read_patient(name, recording)).onset
    assert 7 <= np.sum((peaks > 20) & (peaks < 30)) <= 16
