"""The ledger alone, under kills, edits and damage."""

import errno
import itertools
import os
import shutil
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_tfbss._core.files import atomic_write
from mne_tfbss.batch.ledger import _fingerprints
from mne_tfbss.batch.ledger._records import Ledger, read_if_present

DATA = Path(__file__).parents[1] / "data"


class Killed(BaseException):
    """Stands for a signal: nothing in the package catches it."""


def install(out, text):
    def write(folder):
        for name in ("table", "x", text):
            (folder / name).write_text(text)
        return {"made": text}

    with (ledger := Ledger(out, "group")).locked():
        read = {"table": read_if_present(out / "table")}
        ledger.install(write, overwrite=False, read=read)


def recover(out):
    with (ledger := Ledger(out, "group")).locked():
        files = {path.name: path.read_text() for path in out.glob("[!.]*")}
        assert {path.stem for path in out.glob(".*/*/*")} <= {"lock", "record", "copy"}
        return ledger.read().get("made"), files


@contextmanager
def killed_after(n_steps):
    """Let so many changes of the disk pass, and no more. Yields whether one did not."""
    steps, stopped = itertools.count(), []

    def failing(operation):
        def run(*args, **kwargs):
            if next(steps) >= n_steps:
                stopped.append(True)
                raise Killed
            return operation(*args, **kwargs)

        return run

    with pytest.MonkeyPatch.context() as patch, suppress(Killed):
        for owner, name in ((Path, "replace"), (Path, "unlink"), (shutil, "rmtree")):
            patch.setattr(owner, name, failing(getattr(owner, name)))
        yield stopped


@pytest.mark.parametrize("edit", [False, True])
@pytest.mark.parametrize("earlier", [None, "first", "second"])
def test_a_kill_at_any_step_leaves_one_whole_result(tmp_path, earlier, edit):
    for n_steps in itertools.count():
        out = tmp_path / str(n_steps)
        if earlier:
            install(out, earlier)
        with killed_after(n_steps) as stopped:
            install(out, "second")
        if edited := edit and (out / "table").exists():
            with (out / "table").open("a") as file:
                file.write(", edited")
        with killed_after(n_steps % 4):  # the recovery too
            recover(out)
        made, files = recover(out)
        expected = dict.fromkeys(["table", "x", made], made) if made else {}
        assert files == expected | ({"table": f"{made}, edited"} if edited else {})
        if not stopped:
            break
    assert n_steps > 5
    assert made == "second"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    install(out := tmp_path_factory.mktemp("out"), "first")
    (path,) = out.rglob("record.json")
    return Ledger(out, "group"), path, path.read_bytes()


@given(place=st.floats(0, 1, exclude_max=True), bit=st.integers(0, 7))
def test_a_flipped_bit_in_a_record_changes_nothing(finished, place, bit):
    ledger, path, content = finished
    path.write_bytes(content)
    whole, damaged = ledger.read(), bytearray(content)
    damaged[int(place * len(content))] ^= 1 << bit
    path.write_bytes(damaged)
    assert ledger.read() == whole


@pytest.mark.parametrize("version", [1, 3])
def test_a_damaged_record_without_a_copy_vouches_for_nothing(tmp_path, version):
    path = tmp_path / ".mne-tfbss" / "ca978112ca1bbdca" / "record.json"
    path.parent.mkdir(parents=True)
    path.write_bytes(content := (DATA / f"record-v{version}.json").read_bytes())
    assert Ledger(tmp_path, "a").read()["name"] == "a"
    path.write_bytes(content.replace(b'"name"', b'"n`me"'))
    assert Ledger(tmp_path, "a").read() == {}


def test_a_limit_is_blamed_on_the_large_file(tmp_path):
    def write(folder):
        (folder / "small").write_text("1")
        with atomic_write(folder / "large", overwrite=False) as path:
            # Windows allows a path 260 letters, so staging may add only a few.
            assert len(str(path)) - len(str(tmp_path / "large")) <= 32
            path.write_text("1234")
            raise OSError(errno.EFBIG, "File too large")

    with pytest.raises(OSError, match="Raise the limit") as error:
        Ledger(tmp_path, "group").install(write, overwrite=False)
    assert f"{tmp_path / 'large'}:" in str(error.value)


def test_on_windows_new_content_shows_under_old_times(tmp_path, monkeypatch):
    (path := tmp_path / "a").write_bytes(os.urandom(5_000_000))
    before = _fingerprints.fingerprint(path)
    path.write_bytes(os.urandom(5_000_000))
    monkeypatch.setattr(_fingerprints, "stamp", lambda status: before["stamp"])
    monkeypatch.setattr(sys, "platform", "win32")
    assert not _fingerprints.matches(path, before)
