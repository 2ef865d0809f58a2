"""Cleaning files: the results, their names, and bad input."""

import json
import os
import re

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import butter, sosfiltfilt

import mne_tfbss
from mne_tfbss import read_cleaner
from mne_tfbss.batch import clean_files
from mne_tfbss.batch.inputs._finding import choose_names, find_files


def test_files_hold_what_clean_gives(write, out, simulate, read_tsv):
    source = write()
    original = source.read_bytes()
    (row,) = clean_files(source, out, report=False)
    assert source.read_bytes() == original
    assert (row["status"], row["cause"], row["report"]) == ("cleaned", None, None)
    assert (row["cleaned"], row["ica"]) == (out / "a_raw.fif", out / "a-ica.fif")

    raw = mne.io.read_raw(source, preload=True)
    expected, cleaner = mne_tfbss.clean(raw)
    estimator = cleaner.estimator_
    cleaned = mne.io.read_raw(row["cleaned"]).get_data()
    assert_allclose(cleaned, expected.get_data(), atol=1e-10)
    truth = simulate().clean.get_data("eeg")
    error = mne.io.read_raw(row["cleaned"]).get_data("eeg") - truth
    assert error.var() < 0.5 * (raw.get_data("eeg") - truth).var()

    assert mne_tfbss.read_bss(row["ica"]).exclude == estimator.exclude != []
    again, _ = mne_tfbss.clean(raw, mne_tfbss.read_cleaner(row["cleaner"]))
    assert_allclose(again.get_data(), cleaned, atol=1e-10)
    marks = mne.read_annotations(row["annotations"])
    assert_allclose(marks.onset, cleaner.annotations_.onset, atol=1e-5)
    table = read_tsv(row["components"])
    removed = [int(line["component"]) for line in table if line["removed"] == "true"]
    assert removed == sorted(estimator.exclude)
    assert row["eog"] == len(estimator.labels_["eog"]) > 0
    about = json.loads(row["components"].with_suffix(".json").read_bytes())
    assert about["CleaningSettings"]["method"] == "tfbss"

    highpass = butter(4, 0.8, "high", fs=raw.info["sfreq"], output="sos")
    before, after = (
        sosfiltfilt(highpass, inst.get_data(estimator.ch_names))
        for inst in (raw, expected)
    )
    share = (before - after).var() / before.var()
    assert row["variance_removed"] == pytest.approx(share, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "cls"), [("flos", "FLOS"), ("copula", "CopulaBSS")])
def test_other_methods(write, out, method, cls):
    (row,) = clean_files(write(), out, method=method, n_components=4, report=False)
    estimator = mne_tfbss.read_bss(row["ica"])
    assert (type(estimator).__name__, estimator.n_components_) == (cls, 4)


def test_bad_files_get_their_causes_and_the_rest_go_on(write, out, simulate, read_tsv):
    def cut(path, size):
        os.truncate(path, size)
        return path

    raw = simulate().raw
    no_eeg = mne.io.RawArray(raw.get_data()[:2], mne.create_info(2, 128.0, "ecg"))
    good = write("good.edf")
    header = write("cut.vhdr")
    cut(header.with_suffix(".eeg"), 100_001)
    (text := good.with_name("notes.docx")).write_text("not a recording")
    (noise := good.with_name("noise.bdf")).write_bytes(bytes(range(256)) * 9)
    (page := good.with_name("page.edf")).write_text("<!DOCTYPE html><html>")
    causes = {
        cut(write("short.edf"), 100_000): "truncated: it holds 2[0-9] of the 40 s",
        cut(write("half_raw.fif"), 200_000): "truncated",
        header: "truncated",
        cut(write("empty.edf"), 0): "is empty",
        text: "Unsupported file type",
        noise: "damaged",
        good.with_name("absent.edf"): "does not exist",
        write("heart_raw.fif", raw=no_eeg): "no EEG or MEG channel",
        page: "not a recording but a web page",
    }
    with pytest.warns(RuntimeWarning, match="9 of 10 recordings failed"):
        *failed, last = clean_files([*causes, good], out, report=False)
    assert last["status"] == "cleaned"
    for row, (source, cause) in zip(failed, causes.items(), strict=True):
        assert (row["source"], row["status"]) == (source, "failed")
        assert re.search(cause, row["cause"]), row["cause"]
    table = read_tsv(out / "overview.tsv")
    assert [line["status"] for line in table] == 9 * ["failed"] + ["cleaned"]
    assert {path.name[:4] for path in out.iterdir()} == {".mne", "good", "over", "sett"}
    assert not list(out.glob(".mne-tfbss/*/new"))


def test_a_mistyped_name_leaves_the_overview_again(write, out, read_tsv):
    with pytest.warns(RuntimeWarning, match="failed"):
        clean_files("typo.edf", out)
    clean_files(write(), out, report=False)
    assert [line["recording"] for line in read_tsv(out / "overview.tsv")] == ["a"]


def test_steps_are_chosen_and_whole_removal_is_linear(write, out):
    source = write()
    raw = mne.io.read_raw(source, preload=True)
    (row,) = clean_files(source, out, removal="whole", report=False)
    linear = mne_tfbss.read_bss(row["ica"]).apply(raw.copy()).get_data()
    assert_allclose(mne.io.read_raw(row["cleaned"]).get_data(), linear, atol=1e-9)

    (row,) = clean_files(source, out, steps="Hum; channels", report=False)
    assert mne_tfbss.read_cleaner(row["cleaner"]).steps == (
        "bad_channels",
        "bad_spans",
        "line_noise",
    )
    assert (row["status"], row["ica"], row["n_removed"]) == ("cleaned", None, 0)
    assert not (out / "a-ica.fif").exists()
    with pytest.warns(RuntimeWarning, match="also has results of other steps: a"):
        clean_files(write("b_raw.fif"), out, steps="hum", report=False)


def test_an_unwritable_output_folder_is_refused(write):
    source = write()
    with pytest.raises(OSError, match="Cannot write to the output folder"):
        clean_files(source, source / "out")


@pytest.mark.parametrize("overwrite", [False, True])
def test_inputs_are_never_replaced(write, tmp_path, snapshot, overwrite):
    source = write()
    (tmp_path / "link").symlink_to(source.parent)
    before = snapshot(source.parent)
    for folder in (source.parent, tmp_path / "link"):
        with pytest.raises(ValueError, match="would replace the input"):
            clean_files(source, folder, overwrite=overwrite)
        with pytest.raises(ValueError, match="is the input folder"):
            clean_files(source.parent, folder, overwrite=overwrite)
    assert snapshot(source.parent) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ica"}, "method must be one of"),
        ({"removal": "all"}, "removal must be one of"),
        ({"steps": "hum, ica"}, "steps must be one of"),
        ({"threshold": 2}, "threshold must lie"),
        ({"n_components": 1}, "at least 2"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"n_jobs": 2, "scheduler": "tcp://127.0.0.1:1"}, "only one of"),
        ({"montage": "nonesuch"}, "neither a readable file"),
        ({"subjects": "01"}, "select from a BIDS dataset"),
    ],
)
def test_bad_options_are_refused_before_any_work(out, options, message):
    with pytest.raises(ValueError, match=message):
        clean_files("a.edf", out, **options)
    assert not out.exists()


def test_channel_options(write, out, simulate):
    raw = simulate().raw.copy().pick("eeg")
    names = raw.ch_names[:5]
    raw.rename_channels(lambda name: f"EEG {name.upper()}-REF")
    raw.rename_channels({raw.ch_names[4]: "EKG1"})
    source = write("a.edf", raw=raw)
    (row,) = clean_files(
        source,
        out,
        montage=mne.channels.make_standard_montage("easycap-M1"),
        eog=names[0],
        misc=[names[1]],
        bads=names[2],
        line_freq=60,
        report=False,
    )
    cleaned = mne.io.read_raw(row["cleaned"])
    assert cleaned.ch_names == raw.ch_names
    assert cleaned.get_channel_types()[:5] == ["eog", "misc", "eeg", "eeg", "ecg"]
    assert (cleaned.info["bads"], cleaned.info["line_freq"]) == ([raw.ch_names[2]], 60)
    untouched = [0, 1, 2, 4]
    original = mne.io.read_raw(source).get_data(untouched)
    assert_allclose(cleaned.get_data(untouched), original, atol=1e-10)
    expected = mne.create_info([names[3]], 1.0, "eeg").set_montage("easycap-M1")
    position = cleaned.info["chs"][3]["loc"][:3]
    assert_allclose(position, expected["chs"][0]["loc"][:3], atol=1e-6)

    with pytest.warns(RuntimeWarning, match="failed"):
        (row,) = clean_files(source, out, eog="VEOG", report=False)
    assert "no channel 'VEOG', which eog names" in row["cause"]


def test_awkward_channels(write, out, simulate):
    raw = simulate().raw.copy().apply_function(lambda x: 0 * x, picks="Oz")
    raw.rename_channels({"Cz": "Réf", "Pz": "Ref", "Fz": "Ω"})
    (row,) = clean_files(write("a.vhdr", raw=raw), out, n_components=2)
    assert row["warnings"].endswith("Ω is u03a9, Réf is Ref_.")
    cleaned = mne.io.read_raw(row["cleaned"])
    assert set(cleaned.ch_names) - set(raw.ch_names) == {"Ref_", "u03a9"}
    assert mne_tfbss.read_cleaner(row["cleaner"]).bad_channels_ == ["Oz"]
    original = mne.io.read_raw(row["source"])  # overruling needs no renaming
    mne_tfbss.remove_artifacts(original, mne_tfbss.read_bss(row["ica"]))


def test_shared_file_names_stay_apart_within_and_across_runs(write, out):
    sources = [
        write(f"{folder}/rest_raw.fif", seed) for seed, folder in enumerate("xy")
    ]
    rows = clean_files(sources, out, report=False)
    later = [write("z/rest_raw.fif", 2), write("deep/z/REST_raw.fif", 3)]
    for source in later:
        rows += clean_files(source, out, report=False, overwrite=True)
    assert [row["recording"] for row in rows] == ["x_rest", "y_rest", "rest", "z_REST"]
    assert len({row["cleaned"].read_bytes()[-5000:] for row in rows}) == 4
    (again,) = clean_files(sources[1], out, report=False)
    assert (again["recording"], again["status"]) == ("y_rest", "skipped")


@given(
    st.sets(
        st.tuples(
            st.lists(st.sampled_from(["a", "A", "a_a"]), max_size=6).map("/".join),
            st.sampled_from(["a.edf", "a.bdf", "A.edf", "a_raw.fif", "a_a.edf"]),
        ),
        max_size=12,
    )
)
def test_names_are_unique_in_any_case(tmp_path_factory, parts):
    base = tmp_path_factory.getbasetemp() / "nowhere"
    sources = [base / folder / name for folder, name in sorted(parts)]
    names = choose_names(sources, base)
    assert len({name.casefold() for name in names}) == len(sources)


def test_a_search_finds_each_recording_once(tmp_path):
    recordings = ["a.EDF", "b.vhdr", "c.ds", "d_raw.fif", "s/e.set", "s/run-1.fif"]
    others = ["b.eeg", "b.vmrk", "c.ds/c.eeg", "d_raw-1.fif", "d-ica.fif", "s/e.fdt"]
    others += ["._a.EDF", "out/a_raw.fif", "old/.mne-tfbss/x", "old/a_raw.fif"]
    for name in others + recordings:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "s" / "loop").symlink_to(tmp_path)
    found = find_files([tmp_path, tmp_path / "a.EDF"], tmp_path / "out")
    assert found == [tmp_path / name for name in recordings]


@pytest.mark.slow
def test_real_blinks_are_removed(recording, out):
    source = recording("eegmmidb/S001R03.edf")
    (row,) = clean_files(source, out, report=False)
    before, after = (
        mne.io.read_raw(path, preload=True).pick("Fpz.").filter(1, 10).get_data()[0]
        for path in (source, row["cleaned"])
    )
    blinking = before > 150e-6
    assert blinking.sum() > 200
    assert np.abs(after[blinking].mean()) < 0.15 * before[blinking].mean()


def test_a_folder_keeps_its_preset_unless_another_is_named(write, out):
    def run(path, **options):
        (row,) = clean_files(path, out, steps="line_noise", report=False, **options)
        return read_cleaner(row["cleaner"]).preset

    first, second = write("a_raw.fif"), write("b_raw.fif", 1)
    assert (run(first, preset="awake"), run(second)) == ("awake", "awake")
    with pytest.warns(RuntimeWarning, match="the other preset: a"):
        assert run(second, preset="general") == "general"
    with pytest.raises(ValueError, match="both presets"):
        run(second)
    with pytest.raises(ValueError, match="'general', 'awake', got 'sleep'"):
        run(second, preset="sleep")
