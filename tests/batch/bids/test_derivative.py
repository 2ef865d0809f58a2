"""BIDS datasets in, derivatives out."""

import json
import shutil

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_tfbss
from mne_tfbss.batch import clean_files
from mne_tfbss.batch._job import VERSION

mne_bids = pytest.importorskip("mne_bids")


def add(raw, root, format="BrainVision", **entities):
    path = mne_bids.BIDSPath(root=root, **{"subject": "01", "task": "rest"} | entities)
    return mne_bids.write_raw_bids(
        raw, path, format=format, allow_preload=True, verbose="error"
    )


def read(path):
    return mne_bids.read_raw_bids(path, verbose="error")


def derivative(path, root):
    entities = path.entities | {"description": "clean"}
    return mne_bids.BIDSPath(root=root, **entities)


@pytest.fixture
def raw(simulate):
    raw = simulate().raw.copy().pick("eeg").set_meas_date(1e9)
    triggers = np.zeros((1, raw.n_times))
    triggers[0, 100::500] = 65535
    stim = mne.io.RawArray(triggers, mne.create_info(["TRIG"], 128.0, "stim"))
    raw.add_channels([stim], force_update_info=True)
    raw.set_channel_types({raw.ch_names[0]: "eog"})
    raw.info.update(bads=[raw.ch_names[5]], line_freq=60)
    return raw.set_annotations(mne.Annotations([3, 20], [0, 2], ["go", "BAD_move"]))


@pytest.fixture
def root(tmp_path):
    return tmp_path / "study"


def test_the_derivative_reads_back(raw, root, snapshot, read_tsv):
    raw.rename_channels({raw.ch_names[5]: "défaut"})
    paths = [add(raw, root, run=1), add(raw, root, run=2)]
    paths.append(add(raw, root, subject="02", session="b"))
    before = snapshot(root / "sub-01")
    out = root / "derivatives" / "mne-tfbss"
    rows = clean_files(root, out, report=False)
    assert snapshot(root / "sub-01") == before
    found = mne_bids.find_matching_paths(out, extensions=".vhdr")
    assert sorted(path.fpath for path in found) == [row["cleaned"] for row in rows]

    for path, row in zip(paths, rows, strict=True):
        original, cleaned = read(path).load_data(), read(derivative(path, out))
        expected, estimator = mne_tfbss.remove_artifacts(original)
        assert estimator.exclude
        assert_allclose(cleaned.get_data(), expected.get_data(), atol=1e-10)
        triggers = original.get_data("TRIG").astype(np.float32)
        assert_array_equal(cleaned.get_data("TRIG"), triggers)
        assert cleaned.get_channel_types() == raw.get_channel_types()
        for key in ("bads", "line_freq", "meas_date", "sfreq"):
            assert cleaned.info[key] == raw.info[key]
        assert cleaned.annotations == original.annotations
        for ours, theirs in zip(cleaned.info["chs"], original.info["chs"], strict=True):
            assert_allclose(ours["loc"], theirs["loc"])
        assert np.isfinite(cleaned.info["chs"][3]["loc"][:3]).all()
        fitted = mne_tfbss.read_bss(row["ica"]).ch_names
        assert set(raw.ch_names) - set(fitted) == {"TRIG", *raw.ch_names[0:6:5]}
        assert len(read_tsv(row["components"])) == estimator.n_components_

    description = json.loads((out / "dataset_description.json").read_bytes())
    assert description["DatasetType"] == "derivative"
    (generator,) = description["GeneratedBy"]
    assert generator["Version"] == generator["Settings"]["version"] == VERSION


def test_resuming_follows_the_sidecars(raw, root, out):
    def run(**options):
        return [
            row["status"] for row in clean_files(root, out, report=False, **options)
        ]

    first, second = add(raw, root), add(raw, root, subject="02")
    assert run(subjects="sub-02") == ["cleaned"]
    edited = out / "dataset_description.json"
    edited.write_text('{"Name": "Mine"}')
    assert run() == ["cleaned", "skipped"]
    mne_bids.mark_channels(second, ch_names=raw.ch_names[7], status="bad")
    assert run() == ["skipped", "cleaned"]
    assert raw.ch_names[7] in read(derivative(second, out)).info["bads"]
    assert read(derivative(first, out)).info["bads"] == raw.info["bads"]
    assert edited.read_text() == '{"Name": "Mine"}'


@pytest.mark.parametrize("mains", [50, "50"])
def test_inherited_sidecars_and_events_in_the_data_file(raw, root, out, mains):
    path = add(raw, root, format="EDF")
    own = path.fpath.with_suffix(".json")
    own.write_text('{"TaskName": "rest"}')
    inherited = json.dumps({"PowerLineFrequency": mains})
    (root / "task-rest_eeg.json").write_text(inherited, "utf-8-sig")
    (root / "task-other_eeg.json").write_text('{"PowerLineFrequency": 16.7}')
    for events in path.directory.glob("*_events.*"):
        events.unlink()
    clean_files(root, out, report=False)
    cleaned = read(derivative(path, out))
    assert cleaned.info["line_freq"] == 50
    assert list(cleaned.annotations.description) == ["go", "BAD_move"]
    assert_allclose(cleaned.annotations.onset, [3, 20])


@pytest.mark.parametrize(
    ("ending", "spoil", "cause"),
    [
        ("channels.tsv", lambda text: text.replace("\t", ","), "no column 'name'"),
        ("channels.tsv", lambda text: text.replace("name", "Name"), "holds 'Name'"),
        ("channels.tsv", lambda text: "", "holds nothing"),
        ("channels.tsv", lambda text: text.splitlines()[0], "lists no channel"),
        ("events.tsv", lambda text: "Study 1\n" + text, "no column 'onset'"),
        ("events.tsv", lambda text: text + "30\t1\n", "Line 4 of"),
        ("electrodes.tsv", lambda text: text.replace("\ty", "\tY"), "no column 'y'"),
        ("events.json", lambda text: text[:-5], "not a JSON object"),
        ("eeg.json", lambda text: "\ufeff" + text, "plain UTF-8"),
        ("eeg.json", lambda text: '{"PowerLineFrequency": "60 Hz"}', "as a number"),
        ("eeg.json", lambda text: '{"PowerLineFrequency": NaN}', "as a number"),
    ],
)
def test_a_malformed_sidecar_is_named(raw, root, out, ending, spoil, cause):
    (sidecar,) = add(raw, root).directory.glob(f"*_{ending}")
    sidecar.write_text(spoil(sidecar.read_text("utf-8-sig")), "utf-8")
    with pytest.warns(RuntimeWarning):
        (row,) = clean_files(root, out, report=False)
    assert row["status"] == "failed"
    assert sidecar.name in row["cause"]
    assert cause in row["cause"]


@pytest.mark.slow
def test_meg_stays_fif_and_empty_rooms_are_left_out(recording, root, out):
    raw = mne.io.read_raw(recording("meg/141027_cropped_90Hz_raw.fif")).pick("mag")
    raw.load_data().del_proj().info["line_freq"] = 50
    path = add(raw, root, format="FIF")
    day = raw.info["meas_date"].strftime("%Y%m%d")
    add(raw, root, format="FIF", subject="emptyroom", session=day, task="noise")
    (row,) = clean_files(root, out, n_components=10)
    assert row["cleaned"].name == "sub-01_task-rest_desc-clean_meg.fif"
    assert read(derivative(path, out)).ch_names == raw.ch_names


def test_datasets_are_protected(raw, root, out, tmp_path):
    add(raw, root)
    for inside in (root, root / "sub-01", root / "derivatives"):
        with pytest.raises(ValueError, match="would mix results"):
            clean_files(root, inside, overwrite=True)
    with pytest.raises(ValueError, match=r"no recording for sub-09\. Choose from 01"):
        clean_files(root, out, subjects=["01", "09"])
    other = shutil.copytree(root, tmp_path / "other")
    with pytest.raises(FileExistsError, match="another BIDS dataset"):
        clean_files(root, other)

    clean_files(root, out, report=False)
    with pytest.warns(RuntimeWarning, match="failed"):
        (row,) = clean_files(other, out, report=False, removal="whole")
    assert "Results of the same name were made from" in row["cause"]
