"""Denoising that keeps sharp edges, for MNE's objects."""

from typing import TypeVar

import mne
import numpy as np

from .._core.checks import check_float, check_inst, check_int
from .._core.log import logger
from .._core.parallel import map_threads
from .._core.picks import BRAIN_TYPES, pick_indices
from .._core.spans import good_spans
from .._core.types import Array, Picks, Verbose
from ._btv_solver import (
    DECAY,
    WINDOW,
    choose_weight,
    estimate_noise,
    excerpt,
    solve_btv,
)

_Inst = TypeVar("_Inst", mne.io.BaseRaw, mne.BaseEpochs, mne.Evoked)

_OTHER_TYPES = ("ecg", "eog", "emg", "bio", "misc")


@mne.verbose
def denoise_btv(
    inst: _Inst,
    picks: Picks = None,
    *,
    weight: float | None = None,
    noise_std: float | None = None,
    window: int = WINDOW,
    decay: float = DECAY,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> _Inst:
    """Remove white noise and keep sharp edges, by bilateral total variation.

    It suits signals that are mostly smooth with a few steep parts, such as the
    ECG. Whatever is as rough as white noise is taken for noise, and removed.

    Parameters
    ----------
    inst : instance of Raw, Epochs or Evoked
        The data, loaded or not. Denoise before any low-pass filter, which hides
        the noise from its estimator.
    picks : str | array-like | slice | None
        The channels to denoise. None picks the good data channels or, if there
        are none, the good ECG, EOG, EMG, bio and misc channels.
    weight : float | None
        The strength of the smoothing, in the unit of the data (such as volts).
        None chooses it for each channel, by Stein's unbiased estimate of the error.
    noise_std : float | None
        The standard deviation of the noise, in the unit of the data, for choosing
        the weight. None estimates it for each channel.
    window : int
        The longest lag, in samples, over which differences count. 1 is plain total
        variation.
    decay : float
        The factor, in (0, 1], by which each further lag counts less.
    n_jobs : int | None
        The number of channels to denoise at once. None is one, and -1 every core.
    %(verbose)s

    Returns
    -------
    denoised : instance of Raw, Epochs or Evoked
        A loaded copy. NaN and the samples inside annotations that start with "bad"
        or "edge" are unchanged, and nothing reaches across them or between epochs.

    Notes
    -----
    Each channel ``f`` becomes the ``x`` that minimises ``0.5 |x - f|^2 + weight *
    sum_j decay^j sum_t |x[t + j] - x[t]|`` over the lags j up to ``window`` (Ghazdali
    et al., Theor. Biol. Med. Model. 12:25, 2015), by 100 accelerated iterations of
    Chambolle and Pock's algorithm.

    Examples
    --------
    >>> step = np.repeat([0.0, 1.0], 500)
    >>> noisy = step + 0.1 * np.random.default_rng(0).standard_normal(1000)
    >>> info = mne.create_info(1, 250.0, "ecg")
    >>> raw = mne.io.RawArray([noisy], info, verbose=False)
    >>> bool(np.std(denoise_btv(raw, verbose=False).get_data() - step) < 0.03)
    True
    """
    check_inst(inst)
    if weight is not None and noise_std is not None:
        raise ValueError("noise_std only serves to choose weight. Pass one of the two.")
    decay = check_float("decay", decay, 0, 1, ends="(]")
    gains = decay ** np.arange(1, check_int("window", window) + 1)
    indices = pick_indices(inst.info, _default(inst.info) if picks is None else picks)
    picked = mne.pick_info(inst.info, indices)
    weight = check_amplitude("weight", weight, picked)
    noise_std = check_amplitude("noise_std", noise_std, picked)
    result = inst.copy()
    if not isinstance(result, mne.Evoked):
        result.load_data()
    is_raw = isinstance(result, mne.io.BaseRaw)
    spans = good_spans(result) if is_raw else [(0, len(result.times))]

    def denoise(index: int) -> Array:
        trials = result.get_data([index]).reshape(-1, len(result.times)).copy()
        segments = [trial[start:stop] for trial in trials for start, stop in spans]
        _denoise_segments(segments, weight, noise_std, gains)
        return trials

    logger.info(f"Denoising {len(indices)} channels by bilateral total variation")
    channels = map_threads(
        denoise, indices, total=len(indices), description="Denoising", n_jobs=n_jobs
    )
    for index, trials in zip(indices, channels, strict=True):
        if is_raw:
            result[index] = trials
        elif isinstance(result, mne.Evoked):
            result.data[index] = trials[0]
        else:
            result.get_data(copy=False)[:, index] = trials
    return result


def check_amplitude(name: str, value: float | None, info: mne.Info) -> float | None:
    """Require None, or an amplitude whose unit all the channels share."""
    if value is None:
        return None
    if len({channel["unit"] for channel in info["chs"]}) > 1:
        raise ValueError(
            f"{name} is in the unit of the data, and the picked channels differ in "
            f"unit. Pick one type of channel, or leave {name} as None."
        )
    return check_float(name, value, ends="[)")


def _default(info: mne.Info) -> Picks:
    types = set(info.get_channel_types())
    others = sorted(types.intersection(_OTHER_TYPES))
    return others if others and types.isdisjoint(BRAIN_TYPES) else None


def _denoise_segments(
    segments: list[Array], weight: float | None, noise_std: float | None, gains: Array
) -> None:
    """Denoise the segments of one channel in place, all with one weight."""
    if not segments:
        return
    if np.iscomplexobj(segments[0]):
        raise TypeError("The data are complex. Denoise them before apply_hilbert.")
    if weight is None:
        sample = excerpt(segments, sum(map(len, segments)))
        level = estimate_noise(sample) if noise_std is None else noise_std
        weight = choose_weight(sample, level, gains)
    joined = np.concatenate([part for each in segments for part in (each, [np.nan])])
    smooth, start = solve_btv(joined, weight, gains), 0
    for segment in segments:
        segment[:] = smooth[start : start + len(segment)]
        start += len(segment) + 1
