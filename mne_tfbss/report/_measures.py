"""Measure what a cleaning changed."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

from .._core.types import Array, Span
from ..cleaning._decisions import Decisions
from ..cleaning._frames import power_of
from ..cleaning._record import Record
from ..cleaning._stream import Chain
from ..cleaning.components._labels import KINDS

_LOWEST_FREQUENCY = 1.0
_WINDOW_SECONDS = 2.0
_CACHED_VALUES = 2**16


def relative_power(record: Record) -> dict[str, Array]:
    """Divide a record's energies by each channel's usual one, once it is cleaned."""
    after = record.energy.get("after")
    if after is None:
        return {}
    usual = np.ones((len(after), 1))
    for row, cells in enumerate(after):
        if (live := cells[cells > 0]).size:
            usual[row] = np.median(live)
    return {name: cells / usual for name, cells in record.energy.items()}


def spectrum(pieces: Sequence[Array], sfreq: float) -> tuple[Array, Array] | None:
    """Return the frequencies and densities of unbroken pieces, by Welch's method."""
    longest = max((piece.shape[1] for piece in pieces), default=0)
    size = min(round(_WINDOW_SECONDS * sfreq), longest)
    freqs = np.arange(size // 2) * sfreq / max(size, 1)  # not the halved last one
    band = freqs >= _LOWEST_FREQUENCY
    if band.sum() < 2:
        return None
    taper = np.hanning(size + 1)[:-1]
    total, count = np.zeros((len(pieces[0]), size // 2 + 1)), 0
    for piece in pieces:
        if piece.shape[1] >= size:
            frames = sliding_window_view(piece, size, axis=1)[:, :: size // 2]
            group = max(1, _CACHED_VALUES // frames[0].size)
            for row in range(0, len(piece), group):
                some = frames[row : row + group]
                values = rfft((some - some.mean(axis=2, keepdims=True)) * taper)
                total[row : row + group] += power_of(values).sum(axis=1)
            count += frames.shape[1]
    total = total[:, np.flatnonzero(band)]
    return freqs[band], 2 * total / (count * sfreq * np.sum(taper**2))


def marked_spans(record: Record, start: str) -> list[Span]:
    """List the spans whose description starts in some way."""
    return [
        s for key, own in record.spans.items() if key.startswith(start) for s in own
    ]


def annotated_spans(chain: Chain) -> list[Span]:
    """List the spans that came marked as bad."""
    edges = [(0, 0), *chain.good_spans(), (chain.record.n_samples,) * 2]
    return [(stop, start) for (_, stop), (start, _) in pairwise(edges) if stop < start]


def good_bins(chain: Chain) -> Array:
    """Mark the time bins that touch nothing which is marked as bad, or lost."""
    size = chain.record.bin_size
    good = np.ones(-(-chain.record.n_samples // size), bool)
    for start, stop in (*marked_spans(chain.record, "BAD_"), *annotated_spans(chain)):
        good[start // size : -(-stop // size)] = False
    return good


def _covered_samples(spans: list[Span]) -> int:
    total = reached = 0
    for first, last in sorted(spans):
        total += max(last - max(first, reached), 0)
        reached = max(reached, last)
    return int(total)


def summarise(chain: Chain, decisions: Decisions) -> dict[str, Any]:
    """Count what was done to a recording, for its report and for the overview."""
    record, model = chain.record, decisions.model
    removed = [row.kind for row in decisions.components if row.removed]
    kept = decisions.by_user().get("channels_kept", [])
    rebuilt = chain.rebuilt
    # MEG and intracranial recordings never get the step for bursts.
    is_eeg = "eeg" in channel_types(decisions)
    left_out = [step for step in model.left_out if is_eeg or step != "bursts"]
    lost = marked_spans(record, "BAD_")
    bad = [*lost, *annotated_spans(chain)]
    large = _covered_samples([*marked_spans(record, "kept_"), *bad]) - _covered_samples(
        bad
    )
    repaired = _covered_samples(marked_spans(record, "repaired_burst"))
    return {
        "duration": record.n_samples / record.sfreq,
        "n_channels": len(record.ch_names),
        "n_rebuilt": len(rebuilt),
        "n_unrepaired": len(
            {*model.broken, *decisions.bad_channels} - {*rebuilt, *kept}
        ),
        "n_components": len(decisions.components),
        "n_removed": len(removed),
        **{kind: removed.count(kind) for kind in KINDS},
        "n_close_calls": sum(r.close and not r.overruled for r in decisions.components),
        "variance_removed": _variance_removed(chain, decisions),
        "seconds_repaired": repaired / record.sfreq,
        "seconds_large": large / record.sfreq,
        "seconds_lost": _covered_samples(lost) / record.sfreq,
        "steps_left_out": " ".join(left_out),
        "n_overruled": sum(map(len, decisions.by_user().values())),
    }


def channel_types(decisions: Decisions) -> Array:
    """Return the type of each channel that is cleaned."""
    model = decisions.model
    return np.array(model.info.get_channel_types()[: len(model.ch_names)])


def sound_rows(chain: Chain, decisions: Decisions) -> Array:
    """Leave out the broken electrodes, any of which could drown all the others."""
    model = decisions.model
    odd = [*model.broken, *decisions.bad_channels, *chain.inst.info["bads"]]
    sound = ~np.isin(model.ch_names, odd)
    return np.flatnonzero(sound | ~sound.any())


def _variance_removed(chain: Chain, decisions: Decisions) -> float:
    """Relate what the steps took to what was there, each channel type alike."""
    rows, good = sound_rows(chain, decisions), good_bins(chain)
    types, shares = channel_types(decisions)[rows], []
    for kind in set(types):
        own = np.ix_(rows[types == kind], good | ~good.any())
        sums = {key: cells[own].sum() for key, cells in chain.record.energy.items()}
        before, _ = sums.pop("before", 0), sums.pop("after", 0)
        shares.append(min(sum(sums.values()) / before, 1) if before else 0.0)
    return float(np.mean(shares))
