"""Files appear whole or not at all."""

import errno

import numpy as np
import pytest

from mne_tfbss._core.files import atomic_write, read_hdf5, write_hdf5


@pytest.mark.parametrize(
    ("code", "remedy"), [(errno.ENOSPC, "disk is full"), (errno.EROFS, "read-only")]
)
def test_a_failed_write_keeps_the_old_file(tmp_path, code, remedy):
    target = tmp_path / "a.txt"
    target.write_text("old")
    with (
        pytest.raises(OSError, match=remedy),
        atomic_write(target, overwrite=True) as path,
    ):
        path.write_text("half")
        raise OSError(code, "failed")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_no_part_is_overwritten_unasked(tmp_path):
    (tmp_path / "a-1.txt").write_text("theirs")
    with (
        pytest.raises(FileExistsError, match=r"a-1\.txt"),
        atomic_write(tmp_path / "a.txt", overwrite=False) as path,
    ):
        path.write_text("main")
        path.with_name("a-1.txt").write_text("part")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["theirs"]


def test_results_state_their_kind_and_version(tmp_path):
    fname = tmp_path / "a.h5"
    write_hdf5(fname, {"a/b": 1}, kind="Ridges", version=2, overwrite=False)
    assert read_hdf5(fname, kind="Ridges", version=3) == {"a/b": 1}
    with pytest.raises(ValueError, match="Upgrade"):
        read_hdf5(fname, kind="Ridges", version=1)
    with pytest.raises(ValueError, match="holds Ridges, not FetalECG"):
        read_hdf5(fname, kind="FetalECG", version=2)
    fname.write_bytes(fname.read_bytes()[:100])
    with pytest.raises(ValueError, match="damaged"):
        read_hdf5(fname, kind="Ridges", version=2)
    with pytest.raises(FileNotFoundError, match="folder does not exist"):
        write_hdf5(tmp_path / "no" / "a.h5", {}, kind="x", version=1, overwrite=False)


def test_a_file_that_is_open_elsewhere_is_named(tmp_path, monkeypatch):
    def deny(self, target):  # as Windows does
        raise PermissionError(errno.EACCES, "Access is denied")

    (target := tmp_path / "a.tsv").touch()
    monkeypatch.setattr(type(target), "replace", deny)
    with (
        pytest.raises(PermissionError, match=r"a\.tsv: .* open in another program"),
        atomic_write(target, overwrite=True) as path,
    ):
        path.touch()


def test_files_are_staged_with_ordinary_permissions(tmp_path):
    (tmp_path / "ordinary").mkdir()
    with atomic_write(tmp_path / "a.txt", overwrite=False) as path:
        assert path.parent.stat().st_mode == (tmp_path / "ordinary").stat().st_mode
        path.touch()


@pytest.mark.parametrize("word", [b"ndarray", b"key_kind", b"key_content", b"TREE"])
def test_damage_to_the_structure_names_the_file(tmp_path, word):
    path = tmp_path / "a.h5"
    write_hdf5(path, {"x": np.ones(3)}, kind="Ridges", version=1, overwrite=False)
    path.write_bytes(path.read_bytes().replace(word, word[:-1] + b"_"))
    with pytest.raises(ValueError, match=r"a\.h5 is damaged"):
        read_hdf5(path, kind="Ridges", version=1)


def test_hdf5_asks_for_no_lock(tmp_path):
    fcntl, path = pytest.importorskip("fcntl"), tmp_path / "a.h5"
    write_hdf5(path, {"x": 1}, kind="Ridges", version=1, overwrite=False)
    with path.open("rb") as other:
        fcntl.flock(other, fcntl.LOCK_EX)
        assert read_hdf5(path, kind="Ridges", version=1) == {"x": 1}
