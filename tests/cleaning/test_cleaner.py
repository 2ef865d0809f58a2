"""The whole job: what changes, what does not, and how a user overrules it."""

import copy
from pathlib import Path

import h5py
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_tfbss import TFBSS, Cleaner, clean, read_cleaner, remove_artifacts
from mne_tfbss._core import blocks
from mne_tfbss.cleaning._interface import pipeline_of
from mne_tfbss.metrics import cleaning_error
from mne_tfbss.simulation import make_eeg

SFREQ = 160
JOLT, DROPOUT = slice(20 * SFREQ, 21 * SFREQ), slice(40 * SFREQ, 42 * SFREQ)


@pytest.fixture(scope="module")
def eeg():
    kinds = ["blink", "ecg", "muscle", "line_noise"]
    return make_eeg(32, 60.0, sfreq=SFREQ, artifacts=kinds, rng=7)


@pytest.fixture(scope="module")
def raw(eeg):
    """Give every step some work; the tests must not change this."""
    rng, data = np.random.default_rng(0), eeg.raw.get_data()
    data[:, JOLT] += 1e-4 * rng.standard_normal((32, SFREQ)) * np.hanning(SFREQ)
    data[eeg.raw.ch_names.index("C3")] = 3e-3 * rng.standard_normal(data.shape[1])
    data[:, DROPOUT] = 0
    extra = [eeg.sources[0], np.arange(data.shape[1]) % 64, rng.normal(0, 1, 9600)]
    names = [*eeg.raw.ch_names, "VEOG", "STI", "Réf<b>"]
    info = mne.create_info(names, SFREQ, ["eeg"] * 33 + ["stim", "eeg"])
    raw = mne.io.RawArray(np.vstack([data, extra]), info, 800, verbose=False)
    raw.info["bads"] = ["Réf<b>"]
    return raw.set_annotations(mne.Annotations([3, 9], [1, 0], ["BAD_own", "cue"]))


@pytest.fixture(scope="module")
def result(raw):
    return clean(raw, verbose=False)


def eeg_error(inst, eeg):
    return cleaning_error(*(x.get_data()[:32, :6400] for x in (inst, eeg.clean)))


def test_every_step_works_and_all_else_stays_as_it_came(eeg, raw, result):
    cleaned, cleaner = result
    assert eeg_error(cleaned, eeg) < 0.35
    assert cleaner.bad_channels_ == ["C3"]
    assert "C3" not in cleaner.estimator_.ch_names
    assert "line_noise" not in cleaner.labels_.kinds
    assert cleaned.info["description"].startswith("Cleaned by mne-tfbss")
    cleaned.info["description"] = None
    assert mne.utils.object_diff(cleaned.info, raw.info) == ""
    assert (cleaned.annotations, cleaned.first_samp) == (raw.annotations, 800)
    assert_array_equal(cleaned.get_data()[32:], raw.get_data()[32:])
    assert_array_equal(cleaned.get_data()[:32, DROPOUT], 0)
    assert raw.get_data("C3").std() > 2e-3


@pytest.mark.parametrize("meas_date", [None, 1e9])
def test_the_annotations_fall_on_their_samples(raw, result, meas_date):
    dated, marking = raw.copy().set_meas_date(meas_date), copy.deepcopy(result[1])
    marking.annotate = True
    cleaned, cleaner = clean(dated, marking)
    assert set(cleaned.annotations.description) == {"BAD_own", "cue", "BAD_flat"}
    dated.set_annotations(cleaner.annotations_)
    for inst in (cleaned, dated):
        bad = np.isnan(inst.get_data("Cz", reject_by_annotation="NaN")[0])
        assert_array_equal(np.flatnonzero(bad[800:]) + 800, np.r_[DROPOUT])
    found = {mark["description"]: mark for mark in dated.annotations}
    assert found["repaired_channel"]["ch_names"] == ("C3",)
    bursts = dated.annotations[dated.annotations.description == "repaired_burst"]
    assert np.abs(bursts.onset - dated.first_time - 20).min() <= 0.5


@pytest.mark.parametrize("step", ["bad_channels", "line_noise", "components", "bursts"])
def test_each_step_can_run_alone(eeg, step):
    data = eeg.raw.get_data()
    data[:, JOLT] += np.random.default_rng(0).normal(0, 1e-4, (32, SFREQ))
    data[7] *= -1
    raw = mne.io.RawArray(data, eeg.raw.info).crop(0, 30)
    cleaner = Cleaner(steps=[step])
    with mne.use_log_level("error"):
        _, cleaner = clean(raw, cleaner)
    assert set(pipeline_of(cleaner).record.energy) == {"before", "after", step}
    assert (cleaner.estimator_ is None) == (step != "components")


def test_whole_removal_is_the_linear_component_step_alone(eeg):
    cleaned, cleaner = clean(eeg.raw, Cleaner(removal="whole"))
    for other in (
        cleaner.estimator_.apply(eeg.raw.copy()),
        remove_artifacts(eeg.raw, removal="whole")[0],
    ):
        assert_allclose(cleaned.get_data(), other.get_data(), atol=1e-13)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_streaming_in_small_blocks_changes_nothing(raw, result, n_jobs, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 1)  # so as long as the margins
    cleaned, cleaner = result
    stream = pipeline_of(cleaner).stream(raw)
    parts = list(stream.blocks(n_jobs))
    assert len(parts) > 3
    assert cleaning_error(np.hstack(parts)[:32], cleaned.get_data()[:32]) < 1e-6
    assert_array_equal(np.hstack(parts)[32:], raw.get_data()[32:])
    assert stream.record.spans == pipeline_of(cleaner).record.spans
    in_place = copy.deepcopy(cleaner).apply(raw.copy(), n_jobs=n_jobs)
    assert_array_equal(in_place.get_data(), np.hstack(parts))


def test_an_excerpt_shows_the_result_and_what_the_components_saw(raw, result):
    cleaned, cleaner = result
    span = np.s_[:32, 2 * SFREQ : 12 * SFREQ]  # across a bad annotation
    before, after, early = (
        pipeline_of(cleaner).stream(raw).excerpt(2 * SFREQ, 12 * SFREQ)
    )
    assert_array_equal(before, raw.get_data()[span])
    assert_allclose(after, cleaned.get_data()[span], atol=1e-10)
    dehummed = clean(raw, Cleaner(steps=["channels", "hum"]))[0].get_data()[span]
    sound = np.not_equal(raw.ch_names[:32], "C3")
    assert_allclose((before - early)[sound], dehummed[sound], atol=1e-10)


def test_nothing_reaches_across_a_join(eeg):
    cleaner = Cleaner().fit(eeg.raw)
    runs = [eeg.raw.copy().crop(0, 17.3), eeg.raw.copy().crop(31)]
    apart = [clean(run, cleaner)[0].get_data() for run in runs]
    joined = clean(mne.concatenate_raws(runs), cleaner)[0].get_data()
    assert_allclose(joined, np.hstack(apart), atol=1e-12)


def test_another_run_may_differ_in_order_witnesses_and_bad_channels(eeg, raw, result):
    other = raw.copy().reorder_channels(raw.ch_names[31::-1])
    other.info["bads"] = ["Fp1"]
    cleaned = clean(other, result[1])[0].reorder_channels(raw.ch_names[:32])
    assert_array_equal(cleaned.get_data("Fp1"), raw.get_data("Fp1"))
    ours, right = (x.get_data()[1:32] for x in (cleaned, result[0]))
    assert cleaning_error(ours, right) < 0.17


def test_a_component_that_the_user_keeps_is_not_taken_as_a_burst(raw, result):
    cleaner = copy.deepcopy(result[1])
    ica = cleaner.estimator_
    muscle = ica.labels_["muscle"][0]
    ica.exclude.remove(muscle)
    before, usual, kept = (
        np.diff(ica.get_sources(x).get_data()[muscle, 4000:6000]).std()
        for x in (raw, result[0], clean(raw, cleaner)[0])
    )
    assert usual < 0.6 * before
    assert kept == pytest.approx(before, rel=0.1)


def test_a_channel_and_a_span_can_be_overruled(raw, result):
    cleaner = copy.deepcopy(result[1])
    cleaner.bad_channels_.remove("C3")
    cleaner.spared.append((19.5, 22))
    cleaned = clean(raw, cleaner)[0]
    assert_array_equal(cleaned.get_data("C3"), raw.get_data("C3"))
    span = slice(round(19.5 * SFREQ), 22 * SFREQ)
    assert_array_equal(cleaned.get_data()[:, span], raw.get_data()[:, span])
    assert_array_equal(*(x.get_data("Fz", 23 * SFREQ) for x in (cleaned, result[0])))


@pytest.mark.parametrize("duration", [0.8, 3.0])
def test_epochs(eeg, duration):
    events = mne.make_fixed_length_events(eeg.raw, start=1, stop=56, duration=duration)
    epochs, truth = (
        mne.Epochs(x, events, tmin=-0.2, tmax=duration - 0.21)
        for x in (eeg.raw, eeg.clean)
    )
    cleaned, _ = clean(epochs)
    assert not epochs.preload
    assert_array_equal(cleaned.events, events)
    assert_allclose(cleaned.get_data()[..., :33].mean(axis=2), 0, atol=1e-12)
    before, after = (
        cleaning_error(x.get_data(), truth.get_data()) for x in (epochs, cleaned)
    )
    assert after < 0.5 * before


def test_a_lost_epoch_is_marked_on_the_clock_of_its_raw(raw, result):
    epochs = mne.make_fixed_length_epochs(raw, 4.0, reject_by_annotation=False)
    cleaner = copy.deepcopy(result[1])
    cleaner.annotate = True
    marks = cleaner.apply(epochs).get_annotations_per_epoch()
    lost = [
        (i, *mark[:2])
        for i, some in enumerate(marks)
        for mark in some
        if "flat" in mark[2]
    ]
    assert_allclose(lost, [(10, 0, 2)], atol=0.01)


@pytest.mark.parametrize(
    ("seconds", "named"),
    [(0.3, "line_noise step is left out"), (2.5, "components step is left")],
)
def test_too_little_data_gets_what_is_safe_and_a_warning(eeg, seconds, named):
    short = eeg.clean.copy().crop(0, seconds)
    with pytest.warns(RuntimeWarning, match=f"{named}.*bursts step is left out"):
        cleaned, cleaner = clean(short)
    assert_array_equal(cleaned.get_data(), short.get_data())
    assert cleaner.estimator_ is None


def test_a_recording_that_is_all_bad_or_all_flat_is_left_alone(eeg):
    marked = eeg.raw.copy().set_annotations(mne.Annotations(0, 60, "BAD"))
    for raw in (marked, eeg.raw.copy().apply_function(lambda x: 0 * x)):
        with pytest.warns(RuntimeWarning, match="neither marked nor found bad"):
            assert_array_equal(clean(raw)[0].get_data(), raw.get_data())


@pytest.mark.parametrize("kind", ["mag", "seeg"])
def test_other_sensors_get_the_steps_that_are_valid(eeg, kind):
    info = mne.create_info(32, SFREQ, kind)
    scale = 1e-8 if kind == "mag" else 1
    cleaner = Cleaner().fit(mne.io.RawArray(scale * eeg.raw.get_data(), info))
    assert "line noise: " in repr(cleaner)
    assert "left out: bursts" in repr(cleaner)
    assert cleaner.estimator_.labels_["ecg"]


def test_a_gap_is_named_and_nothing_is_half_cleaned(raw, result):
    gappy = raw.copy()
    gappy["Pz", 9000:9100] = np.nan
    before = gappy.get_data()
    with pytest.raises(ValueError, match=r"NaN or infinite values in Pz, from 56\.2 s"):
        copy.deepcopy(result[1]).apply(gappy)
    assert_array_equal(gappy.get_data(), before)
    gappy.annotations.append(gappy.first_time + 56, 1, "BAD_gap")
    assert_array_equal(
        np.isnan(clean(gappy, result[1])[0].get_data()), np.isnan(before)
    )


def test_mistakes_are_explained(raw, result):
    with pytest.raises(ValueError, match="Each of steps must be one of 'bad_channels'"):
        Cleaner(steps=["ica"])
    with pytest.raises(TypeError, match=r"pass Cleaner\(estimator\)"):
        clean(raw, TFBSS())
    with pytest.raises(RuntimeError, match="not fitted"):
        Cleaner().apply(raw)
    with pytest.raises(ValueError, match="exceeds the rank"):
        Cleaner(TFBSS(40), steps="components").fit(raw.copy().drop_channels("C3"))
    with pytest.raises(ValueError, match="another cap: the recording lacks Cz"):
        clean(raw.copy().drop_channels("Cz"), result[1])
    larger = raw.copy().rename_channels({"Réf<b>": "Iz"})
    larger.info["bads"] = []
    with pytest.raises(ValueError, match="another cap: it does not know Iz"):
        clean(larger, result[1])
    with pytest.raises(ValueError, match="fitted at 160 Hz"):
        clean(raw.copy().resample(80), result[1])


@pytest.mark.parametrize(
    ("n_channels", "sfreq", "remedy"), [(1100, 100, "Pick some"), (256, 2e4, "8192 Hz")]
)
def test_what_is_past_the_limits_is_refused(n_channels, sfreq, remedy):
    info = mne.create_info(n_channels, sfreq, "mag")
    with pytest.raises(ValueError, match=remedy):
        clean(mne.io.RawArray(np.ones((n_channels, 10)), info))


def test_a_saved_cleaner_cleans_alike_with_its_choices(raw, result, tmp_path):
    cleaner, path = copy.deepcopy(result[1]), tmp_path / "a-cleaner.h5"
    cleaner.estimator_.exclude.pop()
    cleaner.spared.append((1.0, 2.0))
    again = read_cleaner(cleaner.save(path) and path)
    assert again.annotations_ == cleaner.annotations_
    assert again.labels_.reasons == cleaner.labels_.reasons
    assert repr(again) == repr(cleaner)
    ours, right = (clean(raw, x)[0].get_data()[:32] for x in (again, cleaner))
    assert cleaning_error(ours, right) < 1e-6
    with pytest.raises(FileExistsError):
        cleaner.save(path)


def test_a_damaged_or_newer_file_says_so(result, tmp_path):
    path = tmp_path / "a-cleaner.h5"
    whole = result[1].save(path) and path.read_bytes()
    at = whole.index(pipeline_of(result[1]).limit.usual.tobytes())
    for content in (whole[:5000], whole[:at] + b"x" * 8 + whole[at + 8 :], b"text"):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="is damaged"):
            read_cleaner(path)
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file["mne_tfbss/key_format_version"][...] = 99
    with pytest.raises(ValueError, match=r"format version 99.*Upgrade"):
        read_cleaner(path)


@pytest.mark.parametrize(
    ("version", "more"), [(1, []), (2, ["muscle"]), (3, ["muscle"])]
)
def test_a_file_of_each_version_still_cleans(version, more):
    """Never write these again: they are this recording's cleaner, as first saved."""
    kinds = ["blink", "ecg", "line_noise", *more]
    eeg = make_eeg(16, 30.0, sfreq=128.0, artifacts=kinds, rng=5)
    eeg.raw["C3"] = 0
    cleaner = read_cleaner(
        Path(__file__).with_name("data") / f"version{version}-cleaner.h5"
    )
    assert (cleaner.bad_channels_, cleaner.spared) == (["C3"], [(1, 2)])
    assert cleaner.labels_.kinds[cleaner.estimator_.exclude[0]] == "eog"
    before, after = (
        cleaning_error(raw.get_data(), eeg.clean.get_data())
        for raw in (eeg.raw, clean(eeg.raw, cleaner)[0])
    )
    assert after < 0.5 * before


def test_a_remnant_of_hum_shelters_no_muscle():
    eeg = make_eeg(32, h_freq=100, rng=178)
    whole_job, components = (
        cleaning_error(function(eeg.raw)[0].get_data(), eeg.clean.get_data())
        for function in (clean, remove_artifacts)
    )
    assert whole_job < 1.05 * components


def test_the_cleaning_adds_nothing_to_the_rank(eeg):
    raw = eeg.raw.copy().pick("eeg").set_eeg_reference()
    assert mne.compute_rank(clean(raw)[0])["eeg"] <= 31
    raw.info["bads"] = ["C3", "P4", "F3"]
    raw.interpolate_bads().set_eeg_reference()
    assert Cleaner().fit(raw).estimator_.n_components_ <= 28
