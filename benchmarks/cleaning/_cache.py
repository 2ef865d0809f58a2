"""Peers' outputs, kept on disk under a hash of their input and their version."""

import hashlib
import os
from importlib.metadata import version

import mne
import numpy as np

PACKAGES = {
    "ICLabel": ("mne-icalabel", "python-picard"),
    "ASR": ("mne-denoise",),
    "GEDAI": ("gedai",),
    "pyprep": ("pyprep",),
}
folder = None  # set by --cache


def cached(method, function, raw):
    """Return ``function(raw)``, a Raw or names, from disk if this peer has seen it."""
    if folder is None or method not in PACKAGES:
        return function(raw)
    info = raw.info
    settings = (
        [version(package) for package in ("mne", *PACKAGES[method])],
        [info[key] for key in ("ch_names", "bads", "sfreq", "highpass", "lowpass")],
        [(span["onset"], span["duration"]) for span in raw.annotations],
    )
    digest = hashlib.sha256(repr(settings).encode())
    digest.update(np.array([channel["loc"] for channel in info["chs"]]).tobytes())
    digest.update(raw.get_data().tobytes())
    path = folder / f"{method}-{digest.hexdigest()[:32]}.npy"
    if not path.exists():
        result = function(raw)
        is_raw = isinstance(result, mne.io.BaseRaw)
        folder.mkdir(parents=True, exist_ok=True)
        incoming = path.with_suffix(f".{os.getpid()}.npy")
        np.save(incoming, result.get_data() if is_raw else np.array(result, str))
        incoming.replace(path)
    kept = np.load(path)
    if kept.ndim == 1:
        return kept.tolist()
    cleaned = raw.copy()
    cleaned[:] = kept
    return cleaned
