"""Settings and fixtures for all tests and docstring examples."""

import os
import shutil
import sysconfig

import matplotlib
import mne
import pytest
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS before it is limited)
from hypothesis import settings
from threadpoolctl import threadpool_limits

from mne_tfbss.datasets import _fetch

DATA = _fetch.data_root()

matplotlib.use("agg")
threadpool_limits(1)  # the tests run in parallel themselves
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _quiet_and_tidy():
    import matplotlib.pyplot as plt

    with mne.use_log_level("warning"):
        yield
    plt.close("all")


@pytest.fixture(scope="session")
def recording():
    """Find a real recording by its path in the datasets' folder, or skip.

    With ``MNE_TFBSS_REQUIRE_DATA`` set, as in CI, a missing one fails instead.
    """

    def find(name):
        if not (DATA / name).exists():
            _lack_recording(name)
        return DATA / name

    return find


@pytest.fixture(autouse=True, scope="session")
def _no_download_of_recordings():
    """Tests of downloading have a folder and a server of their own."""
    download = _fetch._download

    def refuse(remote, target):
        if target.is_relative_to(DATA):
            _lack_recording(target.relative_to(DATA))
        download(remote, target)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_fetch, "_download", refuse)
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Treat a recording that is found missing in any other way like `recording`."""
    try:
        return (yield)
    except FileNotFoundError as error:
        text = str(error)
        if str(DATA) in text and "is damaged" not in text:
            _lack_recording(f"a recording ({text})")
        raise


pytest_runtest_setup = pytest_runtest_call


@pytest.fixture(scope="session")
def write_paused_edf():
    """Write a Raw as EDF+D, given when each second starts and notes by the second."""
    import edfio

    def write(path, raw, starts, notes=None):
        sfreq, room = raw.info["sfreq"], edfio.EdfAnnotation(0, None, 60 * "x")
        signals = [
            edfio.EdfSignal(1e6 * row, sfreq, label=name, physical_dimension="uV")
            for name, row in zip(raw.ch_names, raw.get_data(), strict=True)
        ]
        content = bytearray(edfio.Edf(signals, annotations=[room]).to_bytes())
        content[192:197] = b"EDF+D"
        header, samples = 256 * (len(signals) + 2), 2 * int(sfreq) * len(signals)
        size = (len(content) - header) // len(starts)
        for index, start in enumerate(starts):
            text = f"+{start}\x14\x14\0".encode() + (notes or {}).get(index, b"")
            end = header + (index + 1) * size
            content[end - size + samples : end] = text.ljust(size - samples, b"\0")
        path.write_bytes(content)
        return path

    return write


@pytest.fixture(scope="session")
def program():
    """Find a program by any of its names, beside Python or on the path, or skip.

    With ``MNE_TFBSS_REQUIRE_PROGRAMS`` set, as in CI, a missing one fails instead.
    """
    folders = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])

    def find(*names):
        for name in names:
            if path := shutil.which(name, path=folders):
                return path
        _lack(f"the program {names[0]}", "MNE_TFBSS_REQUIRE_PROGRAMS")

    return find


def _lack(what, switch):
    (pytest.fail if os.getenv(switch) else pytest.skip)(f"needs {what}")


def _lack_recording(name):
    where = f"in the folder that {_fetch.PATH_KEY} names"
    _lack(f"{name} {where}", "MNE_TFBSS_REQUIRE_DATA")
