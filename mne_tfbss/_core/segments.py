"""Stream the good samples of a recording, without ever bridging a cut."""

from collections.abc import Iterator, Mapping
from numbers import Integral

import mne
import numpy as np

from .checks import check_float, check_int
from .log import logger
from .spans import good_epochs, good_spans, unbroken_spans
from .types import Array, Span

# Values per piece: a few megabytes, whatever the recording's length.
PIECE_VALUES = 2**19


class Segments:
    """The samples that a fit may use, as a list of unbroken segments.

    A segment is an epoch, or a stretch of a Raw between bad annotations, joins
    and rejected windows. The arguments are those of ``ICA.fit``. ``spans`` holds
    each segment's samples in ``inst``, which for Epochs has only the good ones.
    """

    def __init__(
        self,
        inst: mne.io.BaseRaw | mne.BaseEpochs,
        picks: Array,
        *,
        start: float | None = None,
        stop: float | None = None,
        decim: int | None = None,
        reject: Mapping[str, float] | None = None,
        flat: Mapping[str, float] | None = None,
        tstep: float = 2.0,
        reject_by_annotation: bool = True,
    ) -> None:
        self._picks = picks
        self._decim = 1 if decim is None else check_int("decim", decim)
        self.ch_names = [inst.ch_names[pick] for pick in picks]
        # Rejected windows, in the samples that would be fitted without any limits.
        self.dropped: list[Span] = []
        self.sfreq = inst.info["sfreq"] / self._decim
        if isinstance(inst, mne.BaseEpochs):
            self.inst = good_epochs(inst)
            self.spans = [(0, len(inst.times))] * len(self.inst)
        else:
            self.inst = inst
            find_spans = good_spans if reject_by_annotation else unbroken_spans
            self.spans = find_spans(
                inst, _as_sample(inst, start, 0), _as_sample(inst, stop, inst.n_times)
            )
            if reject or flat:
                self.spans = self._within_limits(reject or {}, flat or {}, tstep)
        self.lengths = [len(range(*span, self._decim)) for span in self.spans]
        self.n_samples = sum(self.lengths)

    def pieces(self, *, multiple: int = 1, overlap: int = 0) -> Iterator[Array]:
        """Yield fresh (channels, samples) arrays that cover every segment in order.

        Within a segment, pieces start a multiple of ``multiple`` samples apart and
        run ``overlap`` samples into the next, so that framing ignores the joins.
        """
        if isinstance(self.inst, mne.BaseEpochs):
            yield from self._epochs()
            return
        step = multiple * max(1, PIECE_VALUES // (len(self._picks) * multiple))
        for index, length in enumerate(self.lengths):
            for start in range(0, length - overlap, step):
                yield self._read(index, start, min(start + step + overlap, length))

    def preview(self, n_pieces: int = 8, n_samples: int = 256) -> Array:
        """Return a few short stretches from all over the recording, side by side."""
        ends = np.cumsum(self.lengths)
        stretches = []
        for position in (np.arange(n_pieces) * self.n_samples) // n_pieces:
            index = int(np.searchsorted(ends, position, side="right"))
            length = self.lengths[index]
            start = max(0, min(position - ends[index] + length, length - n_samples))
            stretches.append(self._read(index, start, min(start + n_samples, length)))
        return np.hstack(stretches)

    def _read(self, index: int, start: int, stop: int) -> Array:
        first, last = self.spans[index]
        start, stop = first + start * self._decim, min(first + stop * self._decim, last)
        if isinstance(self.inst, mne.BaseEpochs):
            epoch = self.inst.get_data(self._picks, item=[index], verbose=False)[0]
            return epoch[:, start : stop : self._decim]
        return self.inst.get_data(self._picks, start, stop)[:, :: self._decim]

    def _epochs(self) -> Iterator[Array]:
        batch = max(1, PIECE_VALUES // (len(self._picks) * len(self.inst.times)))
        for first in range(0, len(self.spans), batch):
            item = slice(first, first + batch)
            epochs = self.inst.get_data(self._picks, item=item, verbose=False)
            yield from epochs[..., :: self._decim]

    def _within_limits(
        self, reject: Mapping[str, float], flat: Mapping[str, float], tstep: float
    ) -> list[Span]:
        """Cut out the windows whose peak-to-peak amplitude breaks a limit."""
        known = mne.io.get_channel_type_constants()
        if unknown := sorted((reject.keys() | flat.keys()) - known.keys()):
            raise ValueError(
                f"The keys of reject and flat must be channel types, got {unknown}."
            )
        types = self.inst.get_channel_types(self._picks)
        most = np.array([reject.get(kind, np.inf) for kind in types])
        least = np.array([flat.get(kind, -np.inf) for kind in types])
        window = int(np.ceil(check_float("tstep", tstep) * self.inst.info["sfreq"]))
        window += -window % self._decim  # as in MNE, and so on the decimated grid
        kept: list[Span] = []
        position = 0
        for first, last in self.spans:
            for start in range(first, last, window):
                stop = min(start + window, last)
                swing = np.ptp(self.inst.get_data(self._picks, start, stop), axis=1)
                before, position = (
                    position,
                    position + len(range(start, stop, self._decim)),
                )
                if (swing > most).any() or (swing < least).any():
                    logger.info(f"Artifact detected in [{before}, {position}]")
                    self.dropped.append((before, position))
                    continue
                follows = start > first and kept and kept[-1][1] == start
                kept.append((kept.pop()[0] if follows else start, stop))
        return kept


def _as_sample(raw: mne.io.BaseRaw, bound: float | None, default: int) -> int:
    """Read a bound as ``ICA.fit`` does: integers are samples, floats seconds."""
    if bound is None:
        return default
    sample = bound if isinstance(bound, Integral) else raw.time_as_index(bound)[0]
    return int(np.clip(sample, 0, raw.n_times))
