"""BIDS datasets in, derivatives out."""

import json
import shutil
import subprocess

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_tfbss
from mne_tfbss.batch import clean_files
from mne_tfbss.batch._job import VERSION
from mne_tfbss.batch.outputs._brainvision import write_samples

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
        expected, cleaner = mne_tfbss.clean(original)
        estimator = cleaner.estimator_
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
        ("channels.tsv", lambda text: text.replace("name", "site"), "holds 'site'"),
        ("channels.tsv", lambda text: "", "holds nothing"),
        ("channels.tsv", lambda text: text.splitlines()[0], "lists no channel"),
        ("events.tsv", lambda text: text.replace("3.0", "#REF!"), "as its onset"),
        ("events.tsv", lambda text: text + "30\t1\n", "Line 4 of"),
        ("electrodes.tsv", lambda text: text.replace("\ty", "\tq"), "no column 'y'"),
        ("events.json", lambda text: text[:-5], "not a JSON object"),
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
        (row,) = clean_files(other, out, report=False, threshold=0.6)
    assert "Results of the same name were made from" in row["cause"]


def edit_json(path, **entries):
    path.write_text(json.dumps(json.loads(path.read_bytes()) | entries))


def test_tables_from_a_spreadsheet_and_faults_elsewhere(raw, root, out, read_tsv):
    path = add(raw, root)
    (channels,) = path.directory.glob("*_channels.tsv")
    text = channels.read_text("utf-8-sig").replace("µV", "V").replace("bad", " Bad")
    channels.write_text(
        text.replace("status\t", "Status\t").replace("\t", ";"), "utf-16"
    )
    (events,) = path.directory.glob("*_events.tsv")
    events.write_text(
        'Study\nOnset;Duration;Trial Type\n3,5;;Tür\n20;2,0;" bad move"\n', "cp1252"
    )
    with (root / "participants.tsv").open("a") as file:
        file.write("sub-02\t33\n")
    also_bad = raw.ch_names[7]
    (row,) = clean_files(
        root, out, subjects="1", bads=also_bad, steps="hum", report=False
    )
    (out / "participants.tsv").unlink()
    cleaned = read(derivative(path, out))
    assert cleaned.info["bads"] == [*raw.info["bads"], also_bad]
    assert list(cleaned.annotations.description) == ["Tür", "bad move"]
    markers = mne.io.read_raw(row["cleaned"]).annotations
    assert list(markers.description) == ["Comment/Tür", "Bad Interval/bad move"]
    for marks in (cleaned.annotations, markers):
        assert_allclose([marks.onset, marks.duration], [[3.5, 20], [0, 2]])
    assert read_tsv(next(out.rglob("*_channels.tsv")))[1]["units"] == "µV"


def test_joins_outlast_an_empty_table_of_events(raw, root, out):
    path = add(raw, root)
    next(path.directory.glob("*_events.tsv")).write_text("")
    with path.fpath.with_suffix(".vmrk").open("a") as file:
        file.write("Mk9=New Segment,,1281,1,0\n")
    clean_files(root, out, steps="hum", report=False)
    marks = read(derivative(path, out)).annotations
    assert list(marks.description) == ["BAD boundary", "EDGE boundary"]
    assert_allclose(marks.onset, 10)


def test_what_mne_cannot_read_fails_rather_than_goes_unseen(root, out):
    for name in ("meg/sub-01_task-a_meg/c,rfDC", "ieeg/sub-01_task-a_ieeg.nwb"):
        (root / "sub-01" / name).parent.mkdir(parents=True)
        (root / "sub-01" / name).write_text("content")
    (root / "dataset_description.json").write_text("{}")
    with pytest.warns(RuntimeWarning, match="2 of 2"):
        nwb, bti = clean_files(root, out)
    assert "no reader for NWB" in nwb["cause"]
    assert "missing" in bti["cause"]


@pytest.mark.parametrize("given", [{}, {"SpatialReference": "https://example.org"}])
def test_runs_share_one_spatial_reference(raw, root, out, given):
    for task in ("a", "b"):
        (table,) = add(raw, root, task=task).directory.glob("*_electrodes.tsv")
    table.with_suffix(".json").write_text(json.dumps({"x": {"Units": "m"}} | given))
    rows = clean_files(root, out, steps=["hum"], report=False)
    assert [row["status"] for row in rows] == ["cleaned"] * 2
    written = json.loads(next(out.rglob("*_electrodes.json")).read_text())
    assert written == {"x": {"Units": "m"}, "SpatialReference": "orig"} | given


@pytest.mark.slow
def test_the_validator_passes_eeg_meg_and_ieeg(
    raw, root, out, program, read_tsv, small_splits
):
    validator = program("bids-validator-deno")
    broken, signal = raw.ch_names[8], raw.get_data()
    data = signal.copy()
    data[8], data[:-1, 30 * 128 : 33 * 128] = 0, 0
    raw[:] = data
    eeg = add(raw, root)
    for optional in eeg.directory.glob("*_electrodes.json"):
        optional.unlink()
    (events,) = eeg.directory.glob("*_events.tsv")
    events.write_text("onset\tduration\tvalue\tstim_file\n3\t0\t7\tface.png\n")
    edit_json(root / "dataset_description.json", HEDVersion="8.2.0")

    info = mne.create_info(16, 128.0, "mag")
    info.update(line_freq=50, dev_head_t=mne.Transform("meg", "head"))
    meg = mne.io.RawArray(1e-8 * np.tile(signal[:16], 2), info)
    meg_path = add(meg, root, format="FIF", subject="02")
    add(meg, root, format="FIF", subject="02", task="noise")
    room = "sub-02/meg/sub-02_task-noise_meg.fif"
    edit_json(meg_path.fpath.with_suffix(".json"), AssociatedEmptyRoom=room)

    info = mne.create_info([f"LH{i}" for i in range(1, 9)], 128.0, "seeg")
    ieeg = add(mne.io.RawArray(signal[1:9], info), root, subject="03").directory
    shaft = [f"LH{i}\t{-20 - 4 * i}\t0\t0\t5\n" for i in range(1, 9)]
    (ieeg / "sub-03_electrodes.tsv").write_text(
        "name\tx\ty\tz\tsize\n" + "".join(shaft)
    )
    system = {"iEEGCoordinateSystem": "ACPC", "iEEGCoordinateUnits": "mm"}
    (ieeg / "sub-03_coordsystem.json").write_text(json.dumps(system))

    with small_splits():
        rows = clean_files(root, out, n_components=4, report=False)
    done = subprocess.run([validator, out, "--format", "json"], capture_output=True)
    issues = json.loads(done.stdout)["issues"]["issues"]
    assert [issue for issue in issues if issue["severity"] == "error"] == []
    assert len(json.loads(done.stdout)["summary"]["subjects"]) == 3

    table = {r["name"]: r for r in read_tsv(next(out.rglob("sub-01*_channels.tsv")))}
    assert table[broken]["status"] == "good"
    assert table[broken]["status_description"].startswith("Interpolated")
    event, lost = read(derivative(eeg, out)).annotations
    assert (event["description"], lost["description"][:4]) == ("7", "BAD_")
    assert_allclose([lost["onset"], lost["duration"]], [30, 3], atol=0.6)
    assert rows[1]["cleaned"].name == "sub-02_task-rest_split-01_desc-clean_meg.fif"
    assert mne.io.read_raw(rows[1]["cleaned"]).n_times == meg.n_times
    about = json.loads(next(out.rglob("*_meg.json")).read_bytes())
    assert about["AssociatedEmptyRoom"] == f"bids:raw:{room}"
    assert "8.2.0" in (out / "dataset_description.json").read_text("utf-8")


def quickly(root, out, **options):
    (row,) = clean_files(root, out, steps=[], report=False, **options)
    return row


def test_what_bids_leaves_free_is_kept(raw, root, out):
    path = add(raw, root, task="noise")
    table = next(path.directory.glob("*_events.tsv"))
    kinds = ['"Why', "ever", 'not?"', '"No"', 'said "go"']
    text = "onset\tduration\ttrial_type\tDuration\n" + "".join(
        f"{onset}\t0\t{kind}\t500\n" for onset, kind in enumerate(kinds)
    )
    table.write_text(text)
    links = {"DatasetLinks": {"raw": "doi:10.0/elsewhere"}}
    (root / "dataset_description.json").write_text(json.dumps(links))
    header = quickly(root, out)["cleaned"]
    assert next(header.parent.glob("*_events.tsv")).read_text() == text
    links = json.loads((out / "dataset_description.json").read_text())["DatasetLinks"]
    (source,) = json.loads(header.with_suffix(".json").read_text())["Sources"]
    assert links["raw"] == "doi:10.0/elsewhere"
    assert links[source.split(":")[1]] == root.as_uri()


def test_the_header_has_the_band_and_positions_that_no_table_had(raw, root, out):
    montage = raw.pick("eeg", exclude=()).get_montage()
    add(raw.copy().set_montage(None), root)
    header = quickly(root, out, montage=montage)["cleaned"]
    places = [c["loc"][:3] for c in mne.io.read_raw(header).info["chs"]]
    assert_allclose(places, [c["loc"][:3] for c in raw.info["chs"]], atol=1e-6)
    write_samples(header, raw.filter(1, 30), [raw.get_data()])
    info = mne.io.read_raw(header).info
    assert (info["highpass"], info["lowpass"]) == (1, 30)


def test_other_channels_keep_their_physical_units(root, out, read_tsv):
    edfio, wave = pytest.importorskip("edfio"), 5 * np.sin(np.arange(3000))
    channels = [("EEG", "uV")] * 2 + [("RESP", "L/min"), ("TEMP", "oC"), ("MISC", "nV")]
    signals = [
        edfio.EdfSignal(wave, 100, label=f"c{index}", physical_dimension=unit)
        for index, (_, unit) in enumerate(channels)
    ]
    (folder := root / "sub-01/eeg").mkdir(parents=True)
    (root / "dataset_description.json").write_text("{}")
    edfio.Edf(signals).write(folder / "sub-01_task-a_eeg.edf")
    rows = "".join(f"c{i}\t{kind}\t{unit}\n" for i, (kind, unit) in enumerate(channels))
    (folder / "sub-01_task-a_channels.tsv").write_text(f"name\ttype\tunits\n{rows}")
    header = quickly(root, out)["cleaned"]
    units = [row["units"] for row in read_tsv(next(out.rglob("*_channels.tsv")))]
    values = np.fromfile(header.with_suffix(".eeg"), "<f4").reshape(-1, 5)
    assert units == ["µV", "µV", "L/min", "oC", "µV"]
    assert_allclose(values.max(axis=0), [5, 5, 5, 5, 5e-3], rtol=1e-3)


def test_the_events_of_a_paused_edf_keep_their_samples(
    raw, root, out, write_paused_edf, read_tsv
):
    (folder := root / "sub-01/eeg").mkdir(parents=True)
    (root / "dataset_description.json").write_text("{}")
    source = folder / "sub-01_task-a_eeg.edf"
    write_paused_edf(source, raw.pick("eeg"), np.r_[0:10, 15:45])
    (folder / "sub-01_task-a_events.tsv").write_text(
        "onset\tduration\ttrial_type\tsample\n8\t9\tlong\t1024\n44\tn/a\ttone\t5632\n"
    )
    (folder.parent / "sub-01_scans.tsv").write_text(
        f"filename\tacq_time\neeg/{source.name}\t1925-06-15T12:00:00\n"
    )
    assert mne.io.read_raw(quickly(root, out)["cleaned"]).info["meas_date"].year == 1925
    assert [list(r.values()) for r in read_tsv(next(out.rglob("*_events.tsv")))] == [
        ["8", "4", "long", "1024"],
        ["10", "0", "BAD boundary", "n/a"],
        ["10", "0", "EDGE boundary", "n/a"],
        ["39", "n/a", "tone", "4992"],
    ]
