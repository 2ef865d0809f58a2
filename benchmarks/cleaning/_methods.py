"""Our two presets and three peers, each a function from Raw to a cleaned copy."""

import contextlib
import io
import warnings
from functools import partial

import mne
import numpy as np

import mne_tfbss
from mne_tfbss.simulation import make_eeg

from ._cache import cached
from ._recordings import prepared

warnings.simplefilter("ignore")  # peers at their defaults often stop unconverged


def iclabel(raw, *, ortho=False):
    """Fit extended Picard, and remove what ICLabel calls an artifact above p = 0.8."""
    from mne_icalabel import label_components

    learned = raw if raw.info["highpass"] >= 1 else raw.copy().filter(1, None)
    ica = mne.preprocessing.ICA(
        len(raw.ch_names) - 1,  # the rank in the average reference
        method="picard",
        fit_params={"ortho": ortho, "extended": True},
        random_state=0,
    ).fit(learned)
    found = label_components(learned, ica, "iclabel")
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


def clean_with(preset, raw):
    """Return the cleaned copy and its cleaner. MNE warns only at this log level."""
    return mne_tfbss.clean(raw, mne_tfbss.Cleaner(preset=preset), verbose="warning")


def ours(preset, raw):
    return clean_with(preset, raw)[0]


def clean_from_past(preset, past, raw):
    """Return a copy of ``raw``, cleaned by what was learned from ``past`` alone."""
    return mne_tfbss.Cleaner(preset=preset).fit(past).apply(raw.copy())


OURS = {preset: partial(ours, preset) for preset in ("general", "awake")}
PEERS = {"ICLabel": iclabel, "ASR": asr, "GEDAI": gedai}
METHODS = {"Uncleaned": lambda raw: raw.copy()} | OURS | PEERS


def clean(method, raw):
    """Return a cleaned copy, which for a peer may come from the cache."""
    return cached(method, METHODS[method], raw)


def clean_noting_warning(method, raw):
    """Return a cleaned copy, and whether a warning named the other preset."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cleaned = clean(method, raw)
    warned = any(
        issubclass(each.category, RuntimeWarning) and "general" in str(each.message)
        for each in caught
    )
    return cleaned, float(warned) if method in OURS else None


def attempt(name, function, *args):
    """Return what a method returns, or None after saying why it failed."""
    try:
        return function(*args)
    except Exception as error:
        print(f"n/a: {name} raised {type(error).__name__}: {error}"[:300], flush=True)
        return None


def apply(method, raw):
    return attempt(method, clean, method, raw)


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
        attempt(method, METHODS[method], raw)
