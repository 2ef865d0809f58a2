"""Files as users bring them."""

import html
import os

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_tfbss
from mne_tfbss._core.spans import good_spans
from mne_tfbss.batch import clean_files
from mne_tfbss.batch.inputs._channels import _find_channels, set_positions
from mne_tfbss.batch.inputs._finding import find_files
from mne_tfbss.batch.inputs._reading import open_file

edfio = pytest.importorskip("edfio")


@pytest.fixture
def raw(simulate):
    return simulate().raw.copy().pick("eeg")


def quickly(source, out):
    (row,) = clean_files(source, out, steps="hum", report=False)
    return row, mne.io.read_raw(row["cleaned"], allow_maxshield="yes")


def test_events_after_a_pause_keep_their_samples(raw, tmp_path, out, write_paused_edf):
    starts = np.r_[0:20, 120:140]
    notes = {5: "+5\x14Tür\x14\0".encode(), 30: b"+130\x151\x14\x80 T\xf6ne\x14\0"}
    row, cleaned = quickly(
        write_paused_edf(tmp_path / "a.edf", raw, starts, notes), out
    )
    assert "paused for 100 s" in row["warnings"]
    assert good_spans(cleaned) == [(0, 20 * 128), (20 * 128, 40 * 128)]
    first, *_, last = cleaned.annotations
    assert (first["onset"], first["description"]) == (5, "Tür")
    assert (last["onset"], last["duration"]) == (30, 1)
    assert html.unescape(last["description"]) == "€ Töne"
    assert "html.unescape" in row["warnings"]


@pytest.mark.parametrize(
    ("date", "time", "warning"),
    [
        (b"01.01.40", b"10.00.00", "lack 2040-01-01"),
        (b"01.01.20", b"24.00.60", "23.00"),
    ],
)
def test_odd_dates(raw, write, out, date, time, warning):
    source = write("a.edf", raw=raw.set_annotations(mne.Annotations(7, 0, "gö")))
    content = source.read_bytes().replace("ö".encode(), "öh".encode("latin-1"))
    source.write_bytes(content[:88] + b"X".ljust(80) + date + time + content[184:])
    row, cleaned = quickly(source, out)
    assert warning in row["warnings"]
    assert (*cleaned.annotations.onset, *cleaned.annotations.description) == (7, "göh")


@pytest.mark.filterwarnings("ignore:Channel names are not unique")
def test_slower_channels_read_in_blocks_as_in_one_piece(tmp_path):
    rng = np.random.default_rng(0)
    signals = [
        edfio.EdfSignal(rng.normal(size=20 * rate), rate, label=name)
        for name, rate in (("twin", 10), ("Cz", 100), ("twin", 1))
    ]
    edfio.Edf(signals).write(source := tmp_path / "a.edf")
    whole = mne.io.read_raw(source, preload=True).get_data()
    block = open_file(source, tmp_path).get_data([2, 1, 0], 333, 777)
    assert_array_equal(block, whole[::-1, 333:777])


def test_a_bdf_under_the_name_of_an_edf_with_an_odd_patient(tmp_path):
    data = np.random.default_rng(0).normal(size=200)
    content = edfio.Bdf([edfio.BdfSignal(data, 100, label="Cz")]).to_bytes()
    source = tmp_path / "a.edf"
    source.write_bytes(content[:8] + b"X M X X a=b=c".ljust(80) + content[88:])
    with pytest.warns(RuntimeWarning, match="Invalid patient information"):
        assert_allclose(open_file(source, tmp_path).get_data()[0], data, atol=1e-5)


def test_renamed_brainvision_files_from_windows(raw, write, tmp_path):
    header = write("old.vhdr", raw=raw.set_annotations(mne.Annotations(2, 0, "Tür")))
    for path in list(header.parent.iterdir()):
        if path.suffix != ".eeg":
            text = path.read_text("utf-8").replace("UTF-8", "ANSI")
            path.write_text(text, "cp1252", newline="\r\n")
        path.rename(path.with_stem("new"))
    opened = open_file(header := header.with_stem("new"), tmp_path)
    assert list(opened.annotations.description) == ["Comment/Tür"]
    assert_allclose(opened.get_data(), raw.get_data(), atol=1e-10)

    header.with_suffix(".vmrk").unlink()
    with pytest.warns(RuntimeWarning, match=r"old\.vmrk is missing"):
        open_file(header, tmp_path)
    header.with_suffix(".eeg").unlink()
    with pytest.raises(ValueError, match=r"is missing: .*old\.eeg"):
        open_file(header, tmp_path)


@pytest.mark.parametrize("name", ["a-epo.fif", "a.set"])
def test_epochs_are_found_and_cleaned(raw, tmp_path, out, name):
    epochs = mne.make_fixed_length_epochs(raw.filter(1, None), 4.0, preload=True)
    (folder := tmp_path / "in").mkdir()
    if name.endswith(".set"):
        pytest.importorskip("eeglabio")
        epochs.export(folder / name)
        epochs = mne.read_epochs_eeglab(folder / name, verbose="error")
    else:
        epochs.set_eeg_reference(projection=True).save(folder / name)
        epochs = mne.read_epochs(folder / name, proj=False)
    (row,) = clean_files(folder, out, report=False)
    assert (row["cleaned"].name, row["n_removed"] > 0) == ("a-epo.fif", True)
    cleaned = mne.read_epochs(row["cleaned"], proj=False)
    assert_allclose(
        cleaned.get_data(), mne_tfbss.clean(epochs)[0].get_data(), atol=1e-10
    )
    assert_array_equal(cleaned.events, epochs.events)


def test_only_true_parts_of_a_split_file_are_one_recording(
    raw, write, out, small_splits
):
    with small_splits():
        split = write("split.fif", raw=raw)
    twins = [write("twin_raw-1.fif"), write("twin_raw.fif")]
    assert find_files([split.parent], out) == [split, *twins]
    split.with_stem("split-1").unlink()
    with pytest.raises(ValueError, match=r"is missing: .*split-1\.fif"):
        open_file(split, out)


def test_whole_files_are_not_called_damaged(raw, write, tmp_path, out):
    raw.info = mne.Info({**raw.info, "maxshield": True})
    row, cleaned = quickly(write(raw=raw), out)
    assert cleaned.info["maxshield"]
    assert "Active Shielding" in row["warnings"]
    raw.info = mne.Info({**raw.info, "maxshield": False})
    mne.make_fixed_length_epochs(raw).average().save(tmp_path / "a-ave.fif")
    with pytest.raises(ValueError, match=r"neither a continuous .* but: evoked"):
        open_file(tmp_path / "a-ave.fif", out)


def test_a_short_eeglab_file_is_refused_before_any_work(recording, tmp_path):
    for suffix in (".set", ".fdt"):
        original = recording(f"eeglab/eeglab_data{suffix}")
        (tmp_path / original.name).write_bytes(original.read_bytes())
    os.truncate(tmp_path / "eeglab_data.fdt", 1_000_000)
    with pytest.raises(ValueError, match="truncated"):
        open_file(tmp_path / "eeglab_data.set", tmp_path)


@pytest.mark.parametrize(
    "typed",
    [
        ["fp1", "T7", "L Leg"],
        ["Fp1; t3 ;L leg,"],
        ["['FP1', 'T3']", "lleg"],
        ["Fp1 T3", "L Leg"],
    ],
)
def test_lists_as_people_type_them(typed):
    own = ["EEG Fp1-CPz", "EEG T3-CPz", "L Leg", "EEG O1-CPz", "EEG O2-CPz"]
    assert _find_channels(own, typed, "bads") == own[:3]


def test_a_montage_in_millimetres_with_the_nose_along_x(raw):
    right = raw.get_montage().get_positions()["ch_pos"]
    turned = {
        name: [1000 * y, -1000 * x, 1000 * z] for name, (x, y, z) in right.items()
    }
    raw.set_montage(None).rename_channels(lambda name: f"EEG {name}-CPz")
    with pytest.warns(RuntimeWarning, match="not in metres.* turned"):
        set_positions(raw, mne.channels.make_dig_montage(turned), "The montage")
    found = [channel["loc"][:3] for channel in raw.info["chs"]]
    assert_allclose(found, list(right.values()), atol=1e-9)


@pytest.mark.parametrize(
    ("unit", "scale"),
    [(b"nV", 1e9), (b"uv", 1e6), ("µV".encode(), 1e6), (b"uV\0", 1e6), (b"mV", 1e3)],
)
def test_an_edf_in_any_volts(tmp_path, unit, scale):
    volts = 1e-5 * np.random.default_rng(0).normal(size=200)
    signal = edfio.EdfSignal(scale * volts, 100, label="Cz", physical_dimension="unit")
    content = edfio.Edf([signal]).to_bytes().replace(b"unit", unit.ljust(4))
    (source := tmp_path / "a.edf").write_bytes(content)
    assert_allclose(open_file(source, tmp_path).get_data()[0], volts, atol=1e-8)


def test_a_paused_edf_keeps_the_channels_of_notes(raw, tmp_path, write_paused_edf):
    notes = {2: b"+2\x151\x14pop@@Fp1\x14pop@@Fp2\x14a@@b\x14\0"}
    source = write_paused_edf(tmp_path / "a.edf", raw, np.r_[0:20, 25:45], notes)
    with pytest.warns(RuntimeWarning, match="paused"):
        marks = open_file(source, tmp_path).annotations[:2]
    found = dict(zip(marks.description.tolist(), marks.ch_names, strict=True))
    assert found == {"pop": ("Fp1", "Fp2"), "a@@b": ()}

    runs = [mne.io.read_raw(source, preload=True).crop(start) for start in (0, 5)]
    joins = [start / 128 for start, _ in good_spans(mne.concatenate_raws(runs))]
    assert joins == [0, 20, 40, 55]


def test_mne_gets_markers_that_any_encoding_reads(raw, write, tmp_path):
    header = write("a.vhdr", raw=raw.set_annotations(mne.Annotations(2, 0, "Á 5%41")))
    marks = open_file(header, tmp_path).annotations
    assert list(marks.description) == ["Comment/Á 5%41"]
    assert (tmp_path / "header.vmrk").read_bytes().isascii()


def test_an_electrode_in_a_projector_can_be_retyped(raw, write, out):
    source = write(raw=raw.set_eeg_reference(projection=True))
    (row,) = clean_files(source, out, steps=[], eog="Fp1", report=False)
    cleaned = mne.io.read_raw(row["cleaned"], preload=True).apply_proj()
    assert_allclose(cleaned.get_data("eog"), raw.get_data("Fp1"), atol=1e-10)
    assert_allclose(cleaned.get_data("eeg").sum(axis=0), 0, atol=1e-9)


def test_links_add_no_second_copy_of_a_recording(tmp_path, out):
    for name in ("in/s1", "in/s2", "elsewhere"):
        (tmp_path / name).mkdir(parents=True)
        (tmp_path / name / "a.vhdr").touch()
    links = {"latest": "s2", "s1/next": "../s2", "s2/back": "../s1", "s1/up": "../.."}
    links |= {"far": "../elsewhere", "far2": "../elsewhere", "b.vhdr": "s1/a.vhdr"}
    for link, target in links.items():
        (tmp_path / "in" / link).symlink_to(target)
    found = find_files([tmp_path / "in"], out)
    assert [path.parent.name for path in found] == ["far", "s1", "s2"]


def test_a_name_that_is_too_long_costs_one_recording(write, out):
    folder = write().parent
    (folder / f"{'n' * 246}_raw.fif").write_bytes(b"never read")
    with pytest.warns(RuntimeWarning, match="1 of 2"):
        good, long = clean_files(folder, out, steps=[], report=False)
    assert (good["status"], "Shorten it" in long["cause"]) == ("cleaned", True)
