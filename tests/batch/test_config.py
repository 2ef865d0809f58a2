"""The settings file: read in place of flags, and written by every run."""

import tomllib
from pathlib import Path

import pytest

from mne_tfbss import batch
from mne_tfbss.cli import main

SAMPLE = Path(__file__).parent / "data" / "settings-v1.toml"
MEANT = {
    "preset": "awake",
    "steps": ["line_noise"],
    "threshold": 0.6,
    "bads": ["Cz", "Pz"],
    "line_freq": 50,
    "format": "edf",
    "report": False,
    "verbose": "info",
}


@pytest.fixture
def passed(monkeypatch, tmp_path):
    """Return the folder and options that a file and some flags come to."""

    def run(content, *flags):
        calls = []
        monkeypatch.setattr(
            batch,
            "clean_files",
            lambda _, *out, **rest: calls.append((*out, rest)) or [],
        )
        (path := tmp_path / "lab.toml").write_bytes(content)
        status = main(["clean", "in", "--config", str(path), *flags])
        assert status == (0 if calls else 2)
        return calls[0] if calls else None

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_as_notepad_saves_it(passed, encoding):
    text = (SAMPLE.read_text() + "# für alle").replace("\n", "\r\n")
    assert passed(text.encode(encoding), "--out", "o") == (Path("o"), MEANT)


def test_a_flag_wins_and_paths_count_from_the_file(passed, tmp_path):
    content = SAMPLE.read_bytes() + b"out = 'clean'\nscheduler = 'cluster'"
    out, options = passed(content, "--bads", "O1", "--n-jobs", "2")
    assert out == tmp_path / "clean"
    assert options == MEANT | {"bads": ["O1"], "n_jobs": 2}


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("line_freq = 50", "unknown key line_freq. Did you mean line-freq?"),
        ("treshold = 0.5", "Did you mean threshold?"),
        ('line-freq = "50"', "line-freq must be a number"),
        ("threshold = true", "threshold must be a number"),
        ("n-jobs = 1.5", "n-jobs must be a whole number"),
        ('overwrite = "no"', "overwrite must be true or false"),
        ("eog = [[1]]", "eog must be a list of names"),
        ('preset = "awak"', "Did you mean awake?"),
        ("preset = awake", "in 'preset = awake'"),
        (r'montage = "C:\new\table.tsv"', "Use single quotes"),
        ('[clean]\npreset = "awake"', "section, [clean]"),
        ("# Settings of mne-tfbss 9, format version 2", "version 2"),
    ],
)
def test_mistakes_are_refused(passed, capsys, line, said):
    assert passed(line.encode(), "--out", "o") is None
    assert said in capsys.readouterr().err


def test_a_run_writes_what_repeats_it(write, out):
    command = ["clean", str(write()), "--out", str(out), "--quiet", "--config"]
    assert main([*command, str(SAMPLE)]) == 0
    written, cleaned = out / "settings.toml", out / "a_raw.edf"
    used = tomllib.loads(written.read_text())
    assert tomllib.loads(SAMPLE.read_text()).items() <= used.items()
    made = cleaned.stat().st_mtime_ns
    assert main([*command, str(written)]) == 0
    assert cleaned.stat().st_mtime_ns == made

    written.write_text(edited := written.read_text().replace("0.6", "0.7"))
    assert main([*command, str(written), "--overwrite"]) == 0
    assert written.read_text() == edited
    assert tomllib.loads((out / "settings-2.toml").read_text())["threshold"] == 0.7
