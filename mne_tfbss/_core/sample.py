"""The bounded part of a recording from which a cleaning learns."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np

from .checks import check_finite
from .spans import good_epochs, spans_to_clean, true_runs, unmarked_gaps
from .types import Array

# A sample holds about _USUAL_VALUES. Many channels get more, for up to two minutes
# of blinks and quiet, and few channels less, as a quarter of an hour is enough.
_USUAL_VALUES = 12_000_000
_MOST_VALUES = 24_000_000
_SECONDS = (120.0, 900.0)
_STRETCH_SECONDS = 12.0


@dataclass
class Sample:
    """Unbroken (channels, samples) pieces, whose rows ``info`` describes."""

    pieces: list[Array]
    info: mne.Info

    @property
    def lengths(self) -> list[int]:
        """The samples in each piece."""
        return [piece.shape[1] for piece in self.pieces]

    @property
    def seconds(self) -> float:
        """The length of all pieces together."""
        return sum(self.lengths) / self.info["sfreq"]

    def pick(self, names: Sequence[str]) -> "Sample":
        """Return the sample of some channels, in the order given."""
        if list(names) == self.info["ch_names"]:
            return self
        rows = mne.pick_channels(self.info["ch_names"], list(names), ordered=True)
        pieces = [piece[rows] for piece in self.pieces]
        return Sample(pieces, mne.pick_info(self.info, rows))

    def to_raw(self, data: Array | None = None) -> mne.io.RawArray:
        """Copy the pieces side by side, or wrap ``data``, with the joins marked."""
        data = np.hstack(self.pieces) if data is None else data
        raw = mne.io.RawArray(data, self.info, verbose=False)
        joins = np.cumsum(self.lengths[:-1])
        raw.annotations.append(
            joins / self.info["sfreq"], np.zeros(len(joins)), ["EDGE"] * len(joins)
        )
        return raw


def read_sample(
    inst: mne.io.BaseRaw | mne.BaseEpochs, picks: Array, *, n_auxiliary: int = 0
) -> Sample:
    """Read the good samples of a short recording, or stretches from all over.

    The last ``n_auxiliary`` of ``picks`` are EOG or ECG leads, which may have gaps.
    """
    n_own, sfreq = len(picks) - n_auxiliary, inst.info["sfreq"]
    if isinstance(inst, mne.BaseEpochs):
        source = good_epochs(inst)
        spans = [(0, len(inst.times))] * len(source)
    else:
        source = inst
        spans = spans_to_clean(inst, [inst.ch_names[pick] for pick in picks[:n_own]])
    n_samples = sum(stop - start for start, stop in spans)
    wanted = np.clip(_USUAL_VALUES / len(picks), *(np.array(_SECONDS) * sfreq))
    share = min(wanted, _MOST_VALUES / len(picks)) / max(n_samples, 1)
    size = round(_STRETCH_SECONDS * sfreq) if share < 1 else n_samples
    stretches = [
        (index, start, min(start + size, stop))
        for index, (first, stop) in enumerate(spans)
        for start in range(first, stop, size)
    ]
    if share < 1:  # the middle ones of equal shares, by length
        ends = np.cumsum([stop - start for _, start, stop in stretches])
        count = max(1, round(share * len(stretches)))
        middles = (np.arange(count) + 0.5) * ends[-1] / count
        stretches = [stretches[i] for i in np.unique(np.searchsorted(ends, middles))]

    if isinstance(source, mne.BaseEpochs) and stretches:
        items, rows = np.unique([index for index, *_ in stretches], return_inverse=True)
        epochs = source.get_data(picks, item=items, verbose=False)
        pieces = [
            np.ascontiguousarray(epochs[row, :, start:stop])
            for row, (_, start, stop) in zip(rows, stretches, strict=True)
        ]
    else:
        pieces = []
        for _, start, stop in stretches:
            piece = source.get_data(picks, start, stop)
            known = np.isfinite(piece[:n_own]).all(axis=0)
            if known.all() or unmarked_gaps(source, known, start).size:
                pieces.append(piece)
            else:
                pieces += [piece[:, a:b].copy() for a, b in true_runs(known)]
    info = mne.pick_info(inst.info, picks)
    for piece in pieces:
        mend_auxiliary(piece[n_own:])
        check_finite(piece, info["ch_names"])
    return Sample(pieces, info)


def mend_auxiliary(leads: Array) -> None:
    """Silence their gaps in place: one in an EOG lead must not stop a cleaning."""
    leads[~np.isfinite(leads)] = 0
