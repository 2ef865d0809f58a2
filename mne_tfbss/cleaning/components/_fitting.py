"""Learn the components of a sample: fit, label and measure them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import mne
import numpy as np
from mne.preprocessing import ICA

from ..._core.log import logger
from ..._core.reference import empty_directions
from ..._core.sample import Sample
from ..._core.segments import PIECE_VALUES
from ..._core.types import Array
from ...separation.tfbss import TFBSS
from .._reading import is_fitted
from ..line_noise._step import LineNoise
from ._features import Features
from ._labels import ArtifactLabels, adopt_labels, label
from ._linear import HIGHPASS, highpassed, needs_highpass, rows_of, side_by_side
from ._movements import without_movements
from ._stats import ComponentStats
from .eog._labelling import align_with_eyes
from .eog._search import find_eyes

# The cost of a fit grows with the cube of the components, and artifacts lie among
# the largest. So caps beyond the usual 128 electrodes get fewer than their rank.
_MOST_CHANNELS = 140
_MANY_COMPONENTS = 96
_MOST_LEAKED = 0.01  # of a channel's variance, that earlier steps add beyond the rank


def check_estimator(estimator: object) -> None:
    """Require an ICA or None."""
    if not isinstance(estimator, ICA | None):
        raise TypeError(
            f"estimator must be an ICA, such as TFBSS(), or None; got {estimator!r}."
        )


def has_choice(ica: ICA) -> bool:
    """Tell whether someone has decided which components of a fit are artifacts."""
    return is_fitted(ica) and bool(ica.labels_ or len(ica.exclude))


def fit_components(
    sample: Sample,
    estimator: ICA | None = None,
    *,
    threshold: float = 0.5,
    ch_names: Sequence[str] | None = None,
    lines: Sequence[float] | None = None,
    recorded: Array | None = None,
) -> tuple[ICA, ArtifactLabels | None, ComponentStats]:
    """Return a fitted and labelled copy of the estimator, and what removal needs.

    A fitted estimator is not fitted again, and if it has a choice the labels are
    None. ``ch_names`` are the rows to fit: by default all but the bad ones and the
    EOG and ECG channels. ``lines`` are the frequencies of line noise, if it has been
    searched for already. The fit gets no higher rank than ``recorded``, the rows before
    any earlier step.
    """
    check_estimator(estimator)
    ica = TFBSS() if estimator is None else estimator.copy()
    info = sample.info
    leads = [info["ch_names"][i] for i in mne.pick_types(info, eog=True, ecg=True)]
    if is_fitted(ica):
        ch_names = ica.ch_names
    elif ch_names is None:
        ch_names = [n for n in info["ch_names"] if n not in {*leads, *info["bads"]}]
    calm = without_movements(sample.pick(list(dict.fromkeys([*ch_names, *leads]))))
    fresh = not is_fitted(ica)
    if fresh:
        rows = [info["ch_names"].index(name) for name in ch_names]
        _fit(ica, calm, list(ch_names), None if recorded is None else recorded[rows])
    eyes = find_eyes(calm, rows_of(ica, calm.info["ch_names"]), ica.info)
    if fresh and isinstance(ica, TFBSS):  # any other stays what its name says
        align_with_eyes(ica, eyes.maps(threshold))
    lines = LineNoise.learn(calm).frequencies if lines is None else lines
    features = Features(ica, calm, lines)
    labels, given = label(features, eyes, threshold), has_choice(ica)
    if not given:
        adopt_labels(ica, labels)
        ica.exclude = labels.exclude
    stats = ComponentStats.learn(ica, features, eyes, labels, threshold)
    return ica, None if given else labels, stats


def _fit(ica: ICA, sample: Sample, ch_names: list[str], recorded: Array | None) -> None:
    pieces, info = _levelled(sample)
    data = side_by_side(pieces, np.empty((info["nchan"], sum(sample.lengths))))
    if recorded is not None and np.isfinite(recorded).all():
        maps, filters = empty_directions(recorded)
        rows = [info["ch_names"].index(name) for name in ch_names]
        some = data[rows, :: 1 + data.shape[1] // 1000]
        # What holds more was only dwarfed, as by a bad channel in the reference.
        leaked = (maps @ (filters @ some)).var(axis=1)
        if len(filters) and np.median(leaked - _MOST_LEAKED * some.var(axis=1)) < 0:
            for part in np.array_split(data, data.size // PIECE_VALUES + 1, axis=1):
                part[rows] -= maps @ (filters @ part[rows])
    raw = replace(sample, info=info).to_raw(data)
    if ica.n_components is None and len(ch_names) > _MOST_CHANNELS:
        ica.n_components = _affordable_components(raw, len(ch_names))
    ica.fit(raw, picks=ch_names)


def _levelled(sample: Sample) -> tuple[Iterable[Array], mne.Info]:
    """Return the pieces without the drifts and offsets that would mislead a fit."""
    info = sample.info
    if needs_highpass(info):
        logger.info(f"Fitting on a copy high-passed at {HIGHPASS:g} Hz")
        # The cut-off lies below the pass band's edge, as that of MNE's default filter
        # does; blinks have much power there.
        pieces = highpassed(sample.pieces, info["sfreq"], 0.6 * HIGHPASS, 4)
        return pieces, mne.Info({**info, "highpass": HIGHPASS})
    if len(sample.pieces) > 1:  # a baseline gives each epoch an offset of its own
        pieces = (piece - piece.mean(axis=1, keepdims=True) for piece in sample.pieces)
        centre = np.mean([piece.mean(axis=1) for piece in sample.pieces], axis=0)
        return (piece + centre[:, None] for piece in pieces), info
    return sample.pieces, info


def _affordable_components(raw: mne.io.RawArray, n_channels: int) -> int | None:
    """Return `_MANY_COMPONENTS`, or None if the rank is about as low anyway."""
    rows = np.linspace(0, n_channels - 1, _MOST_CHANNELS).astype(int)
    data = raw.get_data(rows)[:, :: max(1, round(raw.n_times / 5000))]
    data -= data.mean(axis=1, keepdims=True)
    data /= np.linalg.norm(data, axis=1, keepdims=True) + 1e-100
    rank = np.linalg.matrix_rank(data @ data.T, 1e-7, hermitian=True)
    return _MANY_COMPONENTS if rank > _MANY_COMPONENTS else None
