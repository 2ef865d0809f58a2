"""The mne-tfbss command."""

import inspect
import subprocess
import sys

import mne
import pytest

import mne_tfbss.batch
from mne_tfbss import cli
from mne_tfbss.cli import main
from mne_tfbss.simulation import make_eeg


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_eeg(16, 30.0, sfreq=128.0, rng=0).raw.save("a_raw.fif")
    return tmp_path / "a_raw.fif"


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "mne_tfbss", "clean", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--scheduler ADDRESS" in done.stdout
    assert "argparse" in done.stderr
    assert "numpy" not in done.stderr


def test_demo_writes_a_report_and_says_where(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo"]) == 0
    report = tmp_path / "demo" / "simulated_report.html"
    assert f"Report: {report}" in capsys.readouterr().out
    assert ": eye" in report.read_text(encoding="utf-8")
    assert main(["demo"]) == 0
    assert f"1 skipped\nReport: {report}" in capsys.readouterr().out


def test_a_failure_is_named_and_the_rest_go_on(source, capsys):
    source.with_name("0.edf").touch()
    assert (
        main(["clean", "0.edf", "*.fif", "--out", "o", "--no-report", "--quiet"]) == 1
    )
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "0.edf: The file is empty" in printed.err
    assert mne.io.read_raw("o/a_raw.fif").n_times == 30 * 128


def test_every_option_of_the_function_arrives(monkeypatch):
    names = set(inspect.signature(mne_tfbss.batch.clean_files).parameters)
    received = {}
    monkeypatch.setattr(
        mne_tfbss.batch, "clean_files", lambda *args, **kw: received.update(kw) or []
    )
    line = (
        "clean a.edf --out o --montage m --eog A,B C --eog D --ecg E --misc F --bads G "
        "--line-freq 50Hz --method FLOS --n-components 0.9 --removal whole --n-jobs -1 "
        "--steps hum --threshold 0,8 --subjects 01 --tasks t "
        "--scheduler s --no-report --overwrite --choices c.tsv --preset awake "
        "--format EDF --fit-per session"
    )
    assert main(line.split()) == 0
    assert received.keys() == names - {"inputs", "out"}
    assert received["eog"] == ["A", "B", "C", "D"]
    assert (received["n_components"], received["n_jobs"]) == (0.9, -1)
    assert (received["line_freq"], received["threshold"]) == (50, 0.8)
    assert (received["report"], received["overwrite"]) == (False, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("clean a_raw.fif", "--out"),
        ("clean a_raw.fif --out .", "would replace the input"),
        ("clean a_raw.fif --out a_raw.fif/o", "error: Cannot write to the output"),
        ("clean a_raw.fif --out o --n-components many", "not a number"),
    ],
)
def test_refusals_are_one_message(source, capsys, line, message):
    assert main(line.split()) == 2
    assert message in capsys.readouterr().err


def test_an_interruption_says_how_to_resume(monkeypatch, capsys):
    def interrupt(pattern):
        raise KeyboardInterrupt

    monkeypatch.setattr(cli, "_expand", interrupt)
    assert main(["clean", "a.edf", "--out", "o"]) == 130
    assert "again to resume" in capsys.readouterr().err
