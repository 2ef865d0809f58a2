"""Read an estimator back from an ICA file."""

import json
from typing import Any

import mne
import numpy as np
from mne.preprocessing import ICA, read_ica

from .. import separation
from .._core.files import check_format_version
from .._core.spelling import ascii_spellings
from .._core.types import PathLike, Verbose
from ._base import FORMAT_VERSION, RECORD_KEY, BaseBSS

ESTIMATORS = {"tfbss": "TFBSS", "flos": "FLOS", "copula": "CopulaBSS"}


def estimator_class(method: str) -> type[BaseBSS]:
    """Return the class of one of the ``ESTIMATORS``, importing only that."""
    return getattr(separation, ESTIMATORS[method])


@mne.verbose
def read_bss(fname: PathLike, *, verbose: Verbose = None) -> ICA:
    """Read an estimator, with its class, options and fitted attributes.

    Parameters
    ----------
    fname : path-like
        A file that ``save`` wrote, ending in ``-ica.fif`` or ``_ica.fif``.
    %(verbose)s

    Returns
    -------
    estimator : instance of TFBSS, FLOS, CopulaBSS or ICA
        The estimator as it was saved. A file of MNE's own gives a plain ICA.
    """
    try:
        plain = read_ica(fname)
    except OSError:
        raise
    except Exception as error:  # MNE fails in many ways on a damaged file
        raise ValueError(
            f"{fname} is damaged, or is not an ICA file ({error}). Save it again."
        ) from error
    if RECORD_KEY not in plain.fit_params:
        return plain
    record = json.loads(plain.fit_params[RECORD_KEY], object_hook=_decode)
    check_format_version(fname, record["format_version"], FORMAT_VERSION)
    if plain.method not in ESTIMATORS:
        raise ValueError(
            f"{fname} holds the unknown method {plain.method!r}. Upgrade mne-tfbss."
        )
    estimator: Any = estimator_class(plain.method)(
        rng=record["seed"], **record["options"]
    )
    for name, value in vars(plain).items():
        if name not in ("fit_params", "max_iter", "rng", "random_state"):
            setattr(estimator, name, value)
    vars(estimator).update(record["fitted"], ch_names=record["ch_names"])
    if spellings := ascii_spellings(estimator.ch_names):
        originals = {spelt: name for name, spelt in spellings.items()}
        mne.rename_channels(estimator.info, originals)
    if hasattr(estimator, "drop_inds_"):
        estimator.drop_inds_ = [tuple(window) for window in estimator.drop_inds_]
    estimator.exclude = [int(index) for index in plain.exclude]
    return estimator


def _decode(entry: dict[str, Any]) -> Any:
    if entry.keys() == {"array", "dtype"}:
        return np.array(entry["array"], dtype=entry["dtype"])
    return entry
