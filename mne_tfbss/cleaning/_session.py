"""Lay the runs of a session end to end, unread, so that one fit can learn from all."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

import mne
import numpy as np
from scipy.ndimage import uniform_filter1d

from .._core.checks import check_inst, name_some
from .._core.mne_private import VirtualRaw, original_units
from .._core.picks import BRAIN_TYPES
from .._core.sample import read_sample
from .._core.spans import good_epochs, mark_joins, spans_to_clean
from .._core.types import Array

_Inst: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs

_STAND_IN_SECONDS = 60.0  # of a channel's good runs, from which its stand-in is made
_DRIFT_SECONDS = 2.0  # what is slower is each electrode's own, and predicts nothing


class _Piece(NamedTuple):
    """An epoch, or a good span of a continuous run."""

    run: _Inst
    epoch: int | None
    start: int
    stop: int

    def read(self, names: list[str], start: int, stop: int) -> Array:
        picks = [self.run.ch_names.index(name) for name in names]
        if self.epoch is None:
            return self.run.get_data(picks, self.start + start, self.start + stop)
        epoch = self.run.get_data(picks, item=[self.epoch], verbose=False)[0]
        return epoch[:, start:stop]


class _StandIn(NamedTuple):
    """A channel as the others predict it, for the runs in which it is marked bad.

    What they fail to predict is borrowed from a good run. Without that, the channel
    would seem to have no signal of its own, and the data a lower rank.
    """

    weights: Array
    residual: Array


def cap_difference(run: _Inst, first: _Inst) -> str | None:
    """Say why a run cannot share a fit with another, if it cannot."""
    rate, wanted = run.info["sfreq"], first.info["sfreq"]
    if abs(rate / wanted - 1) > 1e-6:
        return f"it is at {rate:g} Hz, not {wanted:g} Hz"
    own, theirs = _brain_types(run), _brain_types(first)
    if missing := [name for name in theirs if own.get(name) != theirs[name]]:
        return f"it lacks the {theirs[missing[0]].upper()} of {name_some(missing)}"
    if more := [name for name in own if name not in theirs]:
        return f"it also has {name_some(more)}"
    if run.compensation_grade != first.compensation_grade:
        return "it has another grade of compensation"
    return None


def join_runs(runs: Sequence[_Inst]) -> _Inst:
    """Return one recording with the good samples of all, to fit on."""
    _check_runs(runs)
    if len(runs) == 1:
        return runs[0]
    info = _common_info(runs)
    pieces = [piece for run in runs for piece in _pieces(run)]
    if not pieces:
        raise ValueError("All of these runs are marked as bad. Check the annotations.")
    edges = np.cumsum([0, *(piece.stop - piece.start for piece in pieces)])
    marked = {name for run in runs for name in run.info["bads"]}
    brain = list(_brain_types(runs[0]))
    always_good = [name for name in brain if name not in marked]
    stand_ins = {
        name: _learn_stand_in(name, always_good, runs)
        for name in brain
        if name in marked and name not in info["bads"]
    }

    def read_piece(piece: _Piece, names: list[str], start: int, stop: int) -> Array:
        data = np.array(piece.read(names, start, stop))
        if absent := [n for n in names if n in piece.run.info["bads"]]:
            others = piece.read(always_good, start, stop) if always_good else data[:0]
            for name in stand_ins.keys() & absent:
                weights, residual = stand_ins[name]
                borrowed = residual.take(piece.start + np.r_[start:stop], mode="wrap")
                data[names.index(name)] = weights @ others + borrowed
        return data

    def read(picks: Array, start: int, stop: int) -> Array:
        names = [info["ch_names"][pick] for pick in picks]
        within = range(edges.searchsorted(start, "right") - 1, edges.searchsorted(stop))
        spans = ((i, np.clip([start, stop], *edges[i : i + 2])) for i in within)
        return np.hstack(
            [read_piece(pieces[i], names, *(span - edges[i])) for i, span in spans]
        )

    blank = np.broadcast_to(0.0, (info["nchan"], edges[-1]))
    like = mne.io.RawArray(blank, info, verbose=False)
    joined = VirtualRaw(like, read, original_units(runs[0]))
    mark_joins(joined, edges[1:-1].tolist())
    return joined


def _check_runs(runs: Sequence[_Inst]) -> None:
    if not runs:
        raise ValueError("The list of runs is empty. Pass at least one recording.")
    for run in runs:
        check_inst(run, "Raw", "Epochs")
    for index, run in enumerate(runs):
        if difference := cap_difference(run, runs[0]):
            raise ValueError(
                f"One fit needs one cap and rate, but {_name(runs, index)} differs "
                f"from {_name(runs, 0)}: {difference}. Fit them apart, or give them "
                "the same channels and rate."
            )


def _name(runs: Sequence[_Inst], index: int) -> str:
    run = runs[index]
    files = getattr(run, "filenames", None) or [getattr(run, "filename", None)]
    return f"run {index + 1}" + (f" ({Path(files[0]).name})" if files[0] else "")


def _brain_types(run: _Inst) -> dict[str, str]:
    types = zip(run.ch_names, run.get_channel_types(), strict=True)
    return {name: kind for name, kind in types if kind in BRAIN_TYPES}


def _common_info(runs: Sequence[_Inst]) -> mne.Info:
    """Describe the channels that all have, the widest band, and what is always bad."""
    first, infos = runs[0].info, [run.info for run in runs]
    shared = set.intersection(*(set(run.ch_names) for run in runs))
    info = mne.pick_info(
        first, mne.pick_channels(first["ch_names"], sorted(shared), ordered=False)
    )
    return mne.Info(
        {
            **info,
            "bads": [n for n in info["bads"] if all(n in own["bads"] for own in infos)],
            "highpass": min(own["highpass"] for own in infos),
            "lowpass": max(own["lowpass"] for own in infos),
        }
    )


def _pieces(run: _Inst) -> list[_Piece]:
    if isinstance(run, mne.BaseEpochs):
        good = good_epochs(run)
        return [_Piece(good, index, 0, len(run.times)) for index in range(len(good))]
    names = [name for name in _brain_types(run) if name not in run.info["bads"]]
    return [_Piece(run, None, *span) for span in spans_to_clean(run, names)]


def _learn_stand_in(name: str, others: list[str], runs: Sequence[_Inst]) -> _StandIn:
    run = next(run for run in runs if name not in run.info["bads"])
    picks = np.array([run.ch_names.index(one) for one in (name, *others)])
    pieces, sfreq = read_sample(run, picks).pieces, run.info["sfreq"]
    if not pieces:
        return _StandIn(np.zeros(len(others)), np.zeros(1))
    size = round(_DRIFT_SECONDS * sfreq)
    data = np.hstack([piece - uniform_filter1d(piece, size) for piece in pieces])
    data = data[:, : round(_STAND_IN_SECONDS * sfreq)]
    scales = data[1:].std(axis=1) + 1e-30  # MEG is far smaller than EEG
    weights = np.linalg.lstsq(data[1:].T / scales, data[0], rcond=1e-3)[0] / scales
    return _StandIn(weights, data[0] - weights @ data[1:])
