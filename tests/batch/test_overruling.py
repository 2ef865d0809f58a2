"""Edited tables overrule a cleaning, as the same choices do in Python."""

import json
import shutil
import zipfile
from pathlib import Path

import mne
import numpy as np
import pytest

from mne_tfbss import clean, read_bss, read_cleaner
from mne_tfbss.batch import _fitting, _recording, clean_files
from mne_tfbss.cleaning._interface import pipeline_of
from mne_tfbss.cleaning._stream import Stream
from mne_tfbss.report._choices import read_spans, read_switches


def run(folder, **options):
    options = {"report": False, "verbose": "error"} | options
    return clean_files(folder / "in", folder / "out", **options)


def set_cell(path, index, column, value):
    lines = [line.split("\t") for line in path.read_text("utf-8").splitlines()]
    lines[index + 1][lines[0].index(column)] = value
    path.write_text("".join("\t".join(line) + "\n" for line in lines), "utf-8")


def assert_same_samples(path, raw):
    written = mne.io.read_raw(path).get_data()
    np.testing.assert_array_equal(written, raw.get_data().astype(np.float32))


@pytest.fixture(scope="module")
def finished(tmp_path_factory, simulate):
    folder = tmp_path_factory.mktemp("study")
    (folder / "in").mkdir()
    for seed, name in enumerate("ab"):
        simulate(seed).raw.save(folder / "in" / f"{name}_raw.fif", verbose="error")
    run(folder)
    return folder, read_cleaner(folder / "out/a-cleaner.h5")


@pytest.fixture
def study(finished, tmp_path):
    return Path(shutil.copytree(finished[0], tmp_path / "study"))


@pytest.fixture
def table(study):
    return study / "out/a_components.tsv"


@pytest.fixture
def artifact(finished):
    return finished[1].estimator_.exclude[0]


def test_edits_give_what_python_gives(study, table, artifact, monkeypatch):
    raw = mne.io.read_raw(study / "in/a_raw.fif")
    _, cleaner = clean(raw)
    brain = cleaner.labels_.kinds.index("other")
    cleaner.estimator_.exclude.remove(artifact)
    cleaner.estimator_.exclude.append(brain)
    cleaner.bad_channels_.append(raw.ch_names[4])
    cleaner.spared.append((10, 12.5))

    set_cell(table, artifact, "removed", "FALSE")
    set_cell(table, brain, "removed", "yes")
    set_cell(table, brain, "reason", "my note")
    set_cell(study / "out/a_repairs.tsv", 4, "rebuilt", "true")
    (study / "out/a_spared.tsv").write_text("Onset (s);Duration\r\n10;2,5\r\n")
    monkeypatch.delattr(_fitting, "_make_cleaner")  # so nothing can be fitted
    monkeypatch.delattr(Stream, "survey")  # nor cleaned twice
    set_cell(table, brain, "fit", "")
    a, b = run(study)
    assert (a["status"], a["n_overruled"], b["status"]) == ("cleaned", 4, "skipped")
    assert_same_samples(a["cleaned"], clean(raw, cleaner)[0])
    assert set(read_bss(a["ica"]).exclude) == set(cleaner.estimator_.exclude)
    assert "my note" in table.read_text()
    assert json.loads(table.with_suffix(".json").read_text())["UserChoices"] == {
        "components_kept": [artifact],
        "components_removed": [brain],
        "channels_rebuilt": [raw.ch_names[4]],
        "spans_spared": [[10, 12.5]],
    }
    assert run(study)[0]["status"] == "skipped"
    table.unlink()
    assert run(study)[0]["n_overruled"] == 2


@pytest.mark.slow
def test_no_later_run_drops_an_edit(study, table, artifact):
    def removed(**options):
        (row,) = run(study, **options)
        assert row["status"] == "cleaned"
        assert read_cleaner(row["cleaner"]).spared == [(1, 3)]
        return artifact in read_cleaner(row["cleaner"]).estimator_.exclude

    (study / "in/b_raw.fif").unlink()
    set_cell(table, artifact, "removed", "false")
    (study / "out/a_spared.tsv").write_text("onset\tduration\n1\t2\n")
    assert not removed(threshold=0.9)
    assert not removed(overwrite=True)
    (study / "out/a-cleaner.h5").unlink()
    assert not removed()

    edited = table.read_bytes()
    (row,) = run(study, n_components=5, overwrite=True)
    assert f"{table} has your choice for component {artifact}" in row["cause"]
    assert table.read_bytes() == edited
    assert run(study)[0]["status"] == "skipped"


def test_an_edit_during_a_run_is_not_lost(study, table, artifact, monkeypatch):
    check_room = _recording.check_room

    def edit(*args):
        set_cell(table, artifact, "removed", "false")
        check_room(*args)

    (study / "in/b_raw.fif").unlink()
    monkeypatch.setattr(_recording, "check_room", edit)
    assert "edited during the cleaning" in run(study, overwrite=True)[0]["cause"]
    assert run(study)[0]["n_overruled"] == 1


@pytest.mark.parametrize("name", ["a_components.tsv", "a-cleaner.h5"])
def test_a_kill_neither_loses_nor_invents_choices(
    study, table, artifact, monkeypatch, name
):
    def stop(path, target):
        if target == study / "out" / name:
            raise KeyboardInterrupt
        return move(path, target)

    (study / "in/b_raw.fif").unlink()
    saved, move = Path(shutil.copy(table, study / "saved.tsv")), Path.replace
    set_cell(saved, artifact, "removed", "false")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", stop)
        run(study, choices=saved, threshold=1)
    for _ in range(2):
        (row,) = run(study, choices=saved, threshold=1)
        assert row["status"] == "skipped"
        assert row["n_overruled"] <= 1
    exclude = read_cleaner(run(study)[0]["cleaner"]).estimator_.exclude
    assert len(exclude) > 0
    assert artifact not in exclude


def test_a_saved_table_is_known_after_it_has_led_to_a_new_fit(study):
    (study / "in/b_raw.fif").unlink()
    saved = Path(shutil.copy(study / "out/a_repairs.tsv", study / "saved.tsv"))
    set_cell(saved, 4, "rebuilt", "true")
    for status in ("cleaned", "skipped"):
        (row,) = run(study, choices=saved, n_components=5)
        assert (row["status"], row["n_overruled"]) == (status, 1)


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_bad_table_leaves_the_earlier_result(study, table, snapshot, overwrite):
    (study / "in/b_raw.fif").unlink()
    shutil.copy(study / "out/b_components.tsv", table)
    before = snapshot(study / "out")
    (row,) = run(study, overwrite=overwrite)
    assert f"Line 2 of {table} is from another recording or fit" in row["cause"]
    assert snapshot(study / "out") == before


@pytest.mark.parametrize(
    ("role", "edit", "message"),
    [
        ("components", (2, "removed", "maybe"), r"Line 4 .* 'maybe' .* true or false"),
        ("components", (2, "removed", ""), r"Line 4 .* true or false"),
        (
            "components",
            (2, "component", "1"),
            r"Line 4 .* repeats component 1 of line 3",
        ),
        ("components", (2, "component", "99"), r"Line 4 .* '99', but this fit has"),
        ("components", (2, "component", "1.5"), r"Line 4 .* '1.5', but this fit has"),
        (
            "components",
            (0, "kind", "brain"),
            r"Line 2 .* 'brain', which changes nothing",
        ),
        ("components", (-1, "removed", "gone"), r"has no column 'removed'"),
        ("components", None, r"has no row for component 1\. Put it back"),
        ("repairs", None, r"has no row for channel 1\."),
        ("repairs", (0, "fit", "fit-0"), r"Line 2 .* another recording or fit"),
        ("repairs", (-1, "fit", "x"), r"has no column 'fit'"),
    ],
)
def test_faults_are_named_with_file_and_row(finished, tmp_path, role, edit, message):
    path = Path(shutil.copy(finished[0] / f"out/a_{role}.tsv", tmp_path))
    if edit is None:
        lines = path.read_text().splitlines(keepends=True)
        path.write_text("".join(lines[:2] + lines[3:]))
    else:
        set_cell(path, *edit)
    with pytest.raises(ValueError, match=message) as error:
        read_switches(path, role, pipeline_of(finished[1]).decisions())
    assert str(path) in str(error.value)


@pytest.mark.parametrize("row", ["-1\t2", "40\t1", "3\t0", "3\tn/a", "1:30\t2"])
def test_impossible_spans_are_refused(tmp_path, row):
    (path := tmp_path / "a_spared.tsv").write_text(f"onset\tduration\n1\t2\n{row}\n")
    with pytest.raises(ValueError, match=r"Line 3 of .*a_spared"):
        read_spans(path, 40.0)


def test_a_table_from_a_spreadsheet_reads_like_ours(finished, table, read_tsv):
    rows = read_tsv(table)
    lines = [[*list(rows[0]), "Notes"]]
    for row in reversed(rows):
        row["removed"] = {"true": "WAHR", "false": "FALSCH"}[row["removed"]]
        row["variance"] = f"{float(row['variance']):.0%}"
        lines.append([f'"{cell}"' for cell in row.values()] + ["geprüft"])
    table.write_text("".join(";".join(line) + "\r\n" for line in lines), "utf-16")
    statuses = read_switches(table, "components", pipeline_of(finished[1]).decisions())
    assert np.flatnonzero(statuses).tolist() == finished[1].estimator_.exclude


def test_a_saved_table_finds_its_recording(study, table, artifact):
    saved = Path(shutil.copy(table, study / "download (1).tsv"))
    set_cell(saved, artifact, "removed", "false")
    original = table.read_bytes()
    set_cell(table, 9, "removed", "true")
    assert "has new edits" in run(study, choices=saved)[0]["cause"]
    table.write_bytes(original)
    rows = run(study, choices=saved)
    assert [(row["status"], row["n_overruled"]) for row in rows] == [
        ("cleaned", 1),
        ("skipped", 0),
    ]
    assert table.read_bytes() == saved.read_bytes()
    assert run(study, choices=[saved])[0]["status"] == "skipped"
    set_cell(saved, 0, "fit", "fit-0")
    with pytest.raises(ValueError, match=r"Line 2 of .* another recording or fit"):
        run(study, choices=saved)


@pytest.mark.parametrize("kind", ["plain", "bids"])
def test_a_table_of_the_first_release_overrules_its_ica(tmp_path, kind):
    def run():
        options = {"report": False, "verbose": "error"}
        return clean_files(tmp_path / kind, tmp_path / f"{kind}-finished", **options)

    with zipfile.ZipFile(Path(__file__).parent / "data/studies-0.1.0.zip") as archive:
        archive.extractall(tmp_path)
    out = tmp_path / f"{kind}-finished"
    table, other = sorted(out.rglob("*components.tsv"))
    ica, original = read_bss(min(out.rglob("*ica.fif"))), table.read_bytes()
    shutil.copy(other, table)
    assert "another recording or fit" in run()[0]["cause"]
    table.write_bytes(original)

    for kept in (1, 2):
        set_cell(table, ica.exclude[kept - 1], "removed", "false")
        a, b = run()
        assert (a["status"], a["n_overruled"], b["status"]) == (
            "cleaned",
            kept,
            "skipped",
        )
        again = read_bss(a["ica"])
        assert again.exclude == ica.exclude[kept:]
        np.testing.assert_array_equal(again.unmixing_matrix_, ica.unmixing_matrix_)
    recorded = mne.io.read_raw(a["source"]).get_data("eeg")
    written = mne.io.read_raw(a["cleaned"]).get_data("eeg")
    np.testing.assert_allclose(written, recorded, atol=1e-10)


def save_as_a_report(study, second, *rows):
    """Write rows of what, index, onset, duration and chosen, as format 1 has them."""
    fit = (study / "out/a_repairs.tsv").read_text().split()[-1]
    rest = f"rec-ca978112ca1b {fit} 2026-01-01T00:00:{second:02}.000Z 1"
    header = "what index onset duration chosen recording fit saved format"
    lines = [header, *(f"{row} {rest}" for row in rows)]
    (path := study / f"{second}.tsv").write_text("\n".join(lines).replace(" ", "\t"))
    return path


def test_no_saved_choices_undo_newer_ones(study, table, artifact):
    def apply(second, *rows):
        (row,) = run(study, choices=save_as_a_report(study, second, *rows))
        return row["cause"] or (row["status"], row["n_overruled"])

    (study / "in/b_raw.fif").unlink()
    keep, span = f"component {artifact} n/a n/a false", "span n/a 30.1234567 2 true"
    assert apply(2, keep, span) == ("cleaned", 2)
    assert apply(2, keep, span) == ("skipped", 2)
    assert "30.1234567" in (study / "out/a_spared.tsv").read_text()
    assert "undo your newer choice for 30.123 to 32.123 s" in apply(1, keep)
    assert f"newer choice for component {artifact}" in apply(3, span)
    assert apply(4, keep.replace("false", "true"), span) == ("cleaned", 1)
    assert f"newer choice for component {artifact}" in apply(2, keep, span)
    set_cell(study / "out/a_repairs.tsv", 4, "rebuilt", "true")
    assert "newer choice for channel" in apply(5, keep, span)
    assert "does not have" in apply(6, "component 99 n/a n/a true")
    assert "where the recording ends" in apply(7, "span n/a 41 1 true")


def test_a_copy_of_a_table_says_what_it_undoes(study, table, artifact):
    (study / "in/b_raw.fif").unlink()
    older, newer = (Path(shutil.copy(table, study / name)) for name in "12")
    set_cell(newer, artifact, "removed", "false")
    assert run(study, choices=newer)[0]["n_overruled"] == 1
    assert "would undo your newer choice" in run(study, choices=older)[0]["cause"]
    older.touch()
    (row,) = run(study, choices=older)
    assert f"undid your choice for component {artifact}" in row["warnings"]
