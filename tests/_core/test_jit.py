"""Kernels run whatever state their cache is in."""

import errno
import os

import mne
import numba
import numpy as np
import pytest

from mne_tfbss._core import jit
from mne_tfbss._core.jit import block_kernel, kernel


def triple(x):
    return 3 * x


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def loads_from_disk():
    """Call the kernel as a new process would."""
    compiled = kernel(triple)
    assert compiled(2) == 6
    return bool(compiled.stats.cache_hits)


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("size", [0, 40])
def test_a_cache_that_was_cut_short_is_written_again(cache, pattern, size):
    assert [loads_from_disk(), loads_from_disk()] == [False, True]
    (path,) = cache.rglob(pattern)
    os.truncate(path, size)
    assert [loads_from_disk(), loads_from_disk()] == [False, True]


def test_a_full_disk_costs_only_the_cache(cache, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", refuse)
    assert [loads_from_disk(), loads_from_disk()] == [False, False]


def corner(x):
    return x[-1, -1]


def test_a_block_and_its_slices_share_one_compilation(cache):
    compiled, x = block_kernel("x")(corner), np.arange(12.0).reshape(3, 4)
    for block in (x, x[:, :2], x.T, x[::-1, ::2]):
        assert compiled(block) == block[-1, -1]
    assert len(list(cache.rglob("*.nbc"))) == 1
    assert compiled(x.astype(np.float32)) == 11


@pytest.mark.parametrize("insisting", [True, False])
def test_a_hushed_job_may_tell_once_of_compiling(cache, monkeypatch, capsys, insisting):
    monkeypatch.setattr(jit._NOTICE, "given", False)
    monkeypatch.setattr(triple, "__module__", "mne_tfbss.cleaning")
    with mne.use_log_level("warning"), jit.compilation_notice(insisting=insisting):
        assert numba.njit(triple)(1) == numba.njit(triple)(1.0)
    assert capsys.readouterr().out.count("Compiling") == insisting
