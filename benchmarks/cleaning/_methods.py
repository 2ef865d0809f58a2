"""Our two calls and the three peers, each as a function from Raw to a cleaned copy."""

import contextlib
import io
import warnings

import mne
import numpy as np

import mne_tfbss
from mne_tfbss.simulation import make_eeg

from ._recordings import prepared

warnings.simplefilter("ignore")  # peers at their defaults often stop unconverged


def iclabel(raw, *, ortho=False):
    """Fit extended Picard, and remove what ICLabel calls an artifact above p = 0.8."""
    from mne_icalabel import label_components

    ica = mne.preprocessing.ICA(
        len(raw.ch_names) - 1,  # the rank in the average reference
        method="picard",
        fit_params={"ortho": ortho, "extended": True},
        random_state=0,
    ).fit(raw)
    found = label_components(raw, ica, "iclabel")
    artifact = ~np.isin(found["labels"], ("brain", "other"))
    exclude = np.flatnonzero(artifact & (found["y_pred_proba"] > 0.8)).tolist()
    return ica.apply(raw.copy(), exclude=exclude)


def asr(raw):
    from mne_denoise.asr import ASR

    return ASR().fit_transform(raw.copy())


def gedai(raw):
    from gedai import AdaptiveMultibandGedai

    # It prints its progress, and changes MNE's log level.
    with contextlib.redirect_stdout(io.StringIO()), mne.use_log_level("error"):
        model = AdaptiveMultibandGedai()
        model.fit_raw(raw.copy())
        return model.transform_raw(raw.copy())


OURS = {
    "clean": lambda raw: mne_tfbss.clean(raw)[0],
    "remove_artifacts": lambda raw: mne_tfbss.remove_artifacts(raw)[0],
}
PEERS = {"ICLabel": iclabel, "ASR": asr, "GEDAI": gedai}
METHODS = OURS | PEERS


def attempt(name, function, *args):
    """Return what a method returns, or None after saying why it failed."""
    try:
        return function(*args)
    except Exception as error:
        print(f"n/a: {name} raised {type(error).__name__}: {error}"[:300], flush=True)
        return None


def apply(method, raw):
    return attempt(method, METHODS[method], raw)


def score(method, raw, measure):
    """Clean ``raw``, and return ``measure(raw, cleaned)``; NaN if the method fails."""
    cleaned = apply(method, raw)
    return np.nan if cleaned is None else measure(raw, cleaned)


def score_as_recorded(method, raw, measure):
    """Score ours on ``raw`` itself, and a peer on the preparation that it needs."""
    return score(method, prepared(raw) if method in PEERS else raw, measure)


def warm_up(methods):
    """Load every library and kernel, so that no method pays for that."""
    raw = make_eeg(16, 30.0, sfreq=128.0, rng=0).raw
    for method in methods:
        apply(method, raw)
