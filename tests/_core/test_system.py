"""The report of the installation."""

import io
from importlib import metadata
from pathlib import Path

import mne
import numba

from mne_tfbss import sys_info


def test_it_names_what_is_installed_and_what_is_not(capsys, monkeypatch):
    listed = [*metadata.requires("mne-tfbss"), "absent-one>=2; extra == 'bids'"]
    monkeypatch.setattr(metadata, "requires", lambda _: listed)
    sys_info()
    text = capsys.readouterr().out
    facts = dict(line.split(maxsplit=1) for line in text.splitlines() if line)
    assert (facts["mne"], facts["numba"]) == (mne.__version__, numba.__version__)
    assert facts["absent-one"] == "not installed (extra: bids)"
    assert "pytest" not in facts
    assert str(Path.home()) not in text
    sys_info(file := io.StringIO())
    assert (file.getvalue(), capsys.readouterr().out) == (text, "")
