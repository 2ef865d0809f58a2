"""What a bug report should say about the installation."""

import platform
import re
from importlib import metadata
from typing import TextIO

import joblib
import llvmlite.binding
import scipy.linalg  # noqa: F401  (loads its BLAS before threadpool_info looks)
from threadpoolctl import threadpool_info

_DEVELOPMENT_EXTRAS = {"bench", "doc", "lint", "recipes", "test"}


def sys_info(fid: TextIO | None = None) -> None:
    """Print the versions and the machine, for a bug report or a methods section.

    Nothing is sent anywhere, and no user name or path is printed.

    Parameters
    ----------
    fid : file-like | None
        Where to write. None is the standard output.

    See Also
    --------
    mne.sys_info : The same for MNE's own dependencies.
    """
    libraries = {
        f"{pool['internal_api']} {pool['version']} (threads: {pool['num_threads']})"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    facts = {
        "mne-tfbss": _version("mne-tfbss"),
        "Python": platform.python_version(),
        "Platform": platform.platform(),
        "Processor": llvmlite.binding.get_host_cpu_name(),
        "Cores": joblib.cpu_count(),
        "BLAS": ", ".join(sorted(libraries)) or "unknown",
    }
    for section in (facts, *_dependencies()):
        lines = (f"{name:<16}{value}\n" for name, value in section.items())
        print("".join(lines), file=fid)


def _dependencies() -> tuple[dict[str, str], dict[str, str]]:
    """Return the installed version of each required and each optional package."""
    required, optional = {}, {}
    for requirement in metadata.requires("mne-tfbss") or []:
        name = re.split(r"[^\w.-]", requirement)[0]
        extra = re.search(r"extra == ['\"](\w+)", requirement)
        if extra is None:
            required[name] = _version(name)
        elif extra[1] not in _DEVELOPMENT_EXTRAS:
            optional[name] = f"{_version(name)} (extra: {extra[1]})"
    return required, optional


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "not installed"
