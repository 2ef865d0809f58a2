"""What a second run skips, redoes and leaves alone."""

import json
import os
import shutil
import zipfile
from pathlib import Path

import mne
import numpy as np
import pytest

from mne_tfbss import read_cleaner
from mne_tfbss.batch import clean_files
from mne_tfbss.batch._overview import write_overview
from mne_tfbss.batch.ledger._records import Ledger, read_recordings

DATA = Path(__file__).parents[1] / "data"


def status(*args, **options):
    (row,) = clean_files(*args, **{"report": False} | options)
    return row["status"]


def test_only_what_changed_is_redone(write, out, snapshot):
    source = write()
    assert status(source, out) == "cleaned"
    finished = snapshot(out)
    os.utime(source)
    os.utime(out / "overview.tsv")
    assert status(source, out) == "skipped"
    assert snapshot(out) == finished

    times = source.stat()
    write(seed=1)
    os.utime(source, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert source.stat().st_size == times.st_size
    assert status(source, out) == "cleaned"
    assert status(source, out, removal="whole") == "cleaned"
    (out / "a-ica.fif").unlink()
    assert status(source, out, removal="whole") == "cleaned"
    assert status(source, out, removal="whole") == "skipped"
    assert status(source, out, removal="whole", overwrite=True) == "cleaned"


def test_a_change_beside_the_header_counts(write, out):
    source = write("a.vhdr")
    assert status(source, out) == "cleaned"
    with source.with_suffix(".vmrk").open("a") as file:
        file.write("Mk9=Stimulus,S  1,100,1,0\n")
    assert status(source, out) == "cleaned"
    assert "Stimulus/S  1" in mne.io.read_raw(out / "a_raw.fif").annotations.description


def test_reports_are_added_kept_and_never_stale(write, out):
    source = write()
    status(source, out, n_components=2)
    assert status(source, out, n_components=2, report=True) == "cleaned"
    assert status(source, out, n_components=2) == "skipped"
    assert (out / "a_report.html").exists()
    assert status(source, out) == "cleaned"
    assert not (out / "a_report.html").exists()


@pytest.mark.parametrize("move", [shutil.move, shutil.copytree])
def test_a_moved_project_is_still_finished(write, out, tmp_path, move):
    status(write(), out)
    for name in ("in", "out"):
        move(tmp_path / name, tmp_path / "new" / name)
    assert status(tmp_path / "new/in/a_raw.fif", tmp_path / "new/out") == "skipped"


@pytest.mark.parametrize("name", ["a_raw.fif", "a_components.json"])
@pytest.mark.parametrize("edited", [False, True])
def test_a_users_file_is_replaced_only_when_asked(write, out, name, edited):
    source = write()
    out.mkdir()
    if edited:
        status(source, out)
    (out / name).write_text("mine")
    with pytest.warns(RuntimeWarning, match="failed"):
        (row,) = clean_files(source, out, report=False)
    assert ("has changed since" if edited else "was not written by") in row["cause"]
    assert (out / name).read_text() == "mine"
    assert status(source, out, overwrite=True) == "cleaned"
    assert status(source, out) == "skipped"


def test_a_users_overview_stops_the_run_at_once(write, out):
    out.mkdir()
    (out / "overview.tsv").write_text("mine")
    with pytest.raises(FileExistsError, match=r"overview\.tsv"):
        status(write(), out)
    assert (out / "overview.tsv").read_text() == "mine"
    assert not (out / "a_raw.fif").exists()


class Killed(BaseException):
    """Stands for a signal: nothing in the package catches it."""


def test_an_interrupted_study_resumes(write, out, monkeypatch):
    sources = [write(f"{name}_raw.fif") for name in "abc"]
    save = mne.io.BaseRaw.save

    def save_until_b(self, path, **options):
        if path.name == "b_raw.fif":
            raise Killed
        return save(self, path, **options)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(mne.io.BaseRaw, "save", save_until_b)
        clean_files(sources, out, report=False)
    rows = write_overview(out, (), overwrite=False)
    assert [row["status"] for row in rows] == ["pending", "pending", "cleaned"]
    rows = clean_files(sources, out, report=False)
    assert [row["status"] for row in rows] == ["skipped", "cleaned", "cleaned"]


def test_a_version_1_record_is_read_whole(out):
    record = json.loads((DATA / "record-v1.json").read_bytes())
    path = out / ".mne-tfbss" / "ca978112ca1bbdca" / "record.json"
    path.parent.mkdir(parents=True)
    path.write_text(json.dumps(record))
    assert Ledger(out, "a").read() == record
    for name in record["files"].values():
        (out / name).touch()
    (row,) = write_overview(out, (), overwrite=False)
    assert row["status"] == "cleaned"
    assert all(row[key] == value for key, value in record["summary"].items() if value)

    path.write_text(json.dumps(record | {"format_version": 4}))
    with pytest.raises(ValueError, match="Upgrade mne-tfbss"):
        list(read_recordings(out))


@pytest.fixture
def released(tmp_path):
    with zipfile.ZipFile(DATA / "studies-0.1.0.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path


@pytest.mark.parametrize("kind", ["plain", "bids"])
def test_folders_of_the_first_release_go_on_with_its_steps(released, kind):
    def run(name, **options):
        return clean_files(released / kind, released / name, report=False, **options)

    for name in (f"{kind}-finished", f"{kind}-half"):
        with mne.utils.catch_logging("warning") as log:
            rows = run(name)
        assert "cleaned again with" in log.getvalue()
        assert [row["status"] for row in rows] == ["cleaned", "cleaned"]
        assert {read_cleaner(row["cleaner"]).steps for row in rows} == {("components",)}
        assert [row["status"] for row in run(name)] == ["skipped", "skipped"]

    if kind == "plain":
        for row in run("plain-half", overwrite=True):
            assert len(read_cleaner(row["cleaner"]).steps) == 5


def test_a_folder_of_the_second_release_keeps_its_choices(tmp_path):
    def run(source="in"):
        return clean_files(tmp_path / source, tmp_path / "out", report=False)

    with zipfile.ZipFile(DATA / "study-593070d.zip") as archive:
        archive.extractall(tmp_path)
    saved = read_cleaner(tmp_path / "out/a-cleaner.h5").estimator_
    with pytest.warns(RuntimeWarning, match="also has results of another version: a"):
        (b,) = run("in/b_raw.fif")
    assert (b["status"], read_cleaner(b["cleaner"]).spared) == ("cleaned", [(1, 2)])
    a, b = run()
    assert (a["status"], a["n_overruled"], b["status"]) == ("cleaned", 2, "skipped")
    cleaner = read_cleaner(a["cleaner"])
    assert (cleaner.spared, cleaner.bad_channels_) == ([(3, 5)], ["C3"])
    assert cleaner.estimator_.exclude == saved.exclude
    assert 0 not in saved.exclude
    np.testing.assert_allclose(
        cleaner.estimator_.unmixing_matrix_, saved.unmixing_matrix_, rtol=1e-3
    )
    assert [row["status"] for row in run()] == ["skipped", "skipped"]
