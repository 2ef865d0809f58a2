"""One ICA for several people, in which no component reaches two of them."""

import copy
from collections.abc import Sequence

import mne
import numpy as np
from mne.preprocessing import ICA
from scipy.linalg import block_diag

from ..._core.mne_private import name_components
from ..._core.types import Array

_STRAY = 1e-6  # of a component's largest weight: the rounding of a FIF file


def join(icas: Sequence[ICA], info: mne.Info) -> ICA:
    """Put the components of some ICAs one after the other."""
    joint = icas[0].copy()
    joint.ch_names = [name for ica in icas for name in ica.ch_names]
    joint.info = _pick(info, joint.ch_names)
    whiteners = [ica.pre_whitener_ for ica in icas]
    scalar = joint.noise_cov is None
    joint.pre_whitener_ = np.vstack(whiteners) if scalar else block_diag(*whiteners)
    joint.pca_mean_ = np.concatenate([ica.pca_mean_ for ica in icas])
    # The principal components that are unmixed have to come first.
    spare = [np.arange(len(i.pca_components_)) >= i.n_components_ for i in icas]
    order = np.argsort(np.concatenate(spare), kind="stable")
    joint.pca_components_ = block_diag(*(ica.pca_components_ for ica in icas))[order]
    variances = [ica.pca_explained_variance_ for ica in icas]
    joint.pca_explained_variance_ = np.concatenate(variances)[order]
    for name in _by_component(icas[0]):
        values = [getattr(ica, name) for ica in icas]
        square = values[0].ndim == 2
        setattr(joint, name, block_diag(*values) if square else np.concatenate(values))
    *firsts, joint.n_components_ = np.cumsum(
        [0, *(i.n_components_ for i in icas)]
    ).tolist()
    joint.exclude, joint.labels_ = [], {}
    for first, ica in zip(firsts, icas, strict=True):
        joint.exclude += [first + index for index in ica.exclude]
        for label, members in ica.labels_.items():
            joint.labels_.setdefault(label, []).extend(first + i for i in members)
    name_components(joint)
    return joint


def mixes(ica: ICA, caps: Sequence[Sequence[str]]) -> bool:
    """Tell whether any principal component reaches the channels of several caps."""
    reached = [_reached(ica, np.isin(ica.ch_names, cap)) for cap in caps]
    return bool((np.sum(reached, axis=0) > 1).any())


def part(ica: ICA, names: Sequence[str]) -> ICA | None:
    """Undo `join` for the channels of one person, if it has any."""
    rows = np.isin(ica.ch_names, names)
    if not rows.any():
        return None
    axes = _reached(ica, rows)
    unmixed = axes[: ica.n_components_]  # for the components too, which lie alike
    own = copy.copy(ica)
    own.ch_names = np.array(ica.ch_names)[rows].tolist()
    own.info = _pick(ica.info, own.ch_names)
    scalar = ica.noise_cov is None
    own.pre_whitener_ = ica.pre_whitener_[rows][:, slice(None) if scalar else rows]
    own.pca_mean_ = ica.pca_mean_[rows]
    own.pca_components_ = ica.pca_components_[axes][:, rows]
    own.pca_explained_variance_ = ica.pca_explained_variance_[axes]
    for name in _by_component(ica):
        value = getattr(ica, name)
        setattr(own, name, value[np.ix_(*[unmixed] * value.ndim)])
    index = {old: new for new, old in enumerate(np.flatnonzero(unmixed).tolist())}
    own.n_components_ = len(index)
    own.exclude = [index[old] for old in ica.exclude if old in index]
    own.labels_ = {
        label: [index[old] for old in members if old in index]
        for label, members in ica.labels_.items()
    }
    name_components(own)
    return own


def _reached(ica: ICA, rows: Array) -> Array:
    weights = np.abs(ica.pca_components_)
    return weights[:, rows].max(axis=1, initial=0) > _STRAY * weights.max(axis=1)


def _by_component(ica: ICA) -> list[str]:
    """List the attributes that have an entry for each component, or for each pair."""
    shapes = [(ica.n_components_,) * ndim for ndim in (1, 2)]
    return [
        name
        for name, value in vars(ica).items()
        if getattr(value, "shape", None) in shapes
        and not name.startswith(("pca", "pre"))
    ]


def _pick(info: mne.Info, names: list[str]) -> mne.Info:
    return mne.pick_info(info, mne.pick_channels(info["ch_names"], names, ordered=True))
