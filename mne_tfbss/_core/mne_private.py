"""The private names of MNE for which there is no public way, and nothing else.

A test fails when MNE moves one of them.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .types import Array


def name_components(ica: mne.preprocessing.ICA) -> None:
    """Give a fit the names that its repr, sources and plots need."""
    ica._update_ica_names()


def event_rate(epochs: mne.BaseEpochs) -> float:
    """Return the rate in Hz at which events count, which decimating does not change."""
    return float(np.squeeze(epochs._raw_sfreq))  # an array, if read from a file


def original_units(inst: mne.io.BaseRaw | mne.BaseEpochs) -> dict[str, str]:
    """Return the units in the file by channel: "n/a" for those that are not SI."""
    return dict(getattr(inst, "_orig_units", None) or {})


def file_spans(raw: mne.io.BaseRaw) -> list[tuple[int, int]]:
    """List the ``(start, stop)`` samples that a recording has of each of its files."""
    pairs = zip(raw._first_samps, raw._last_samps, strict=True)
    return [(int(first), int(last) + 1) for first, last in pairs]


class VirtualRaw(mne.io.BaseRaw):
    """A recording like another, not loaded, with the samples of ``read``.

    ``read(picks, start, stop)`` returns (channels, samples) in MNE's units.
    ``units`` has the original units that differ from those of ``like``.
    """

    def __init__(
        self,
        like: mne.io.BaseRaw,
        read: Callable[[Array, int, int], Array],
        units: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(
            like.info.copy(),
            first_samps=[like.first_samp],
            last_samps=[like.last_samp],
            filenames=like.filenames[:1],
            raw_extras=[{"read": read, "first": like.first_samp}],
            buffer_size_sec=like.buffer_size_sec,
            orig_format=like.orig_format,
            verbose=False,
        )
        self._orig_units = original_units(like) | dict(units or {})
        marks = like.annotations.copy()
        if marks.orig_time is None:  # set_annotations would add that again
            marks.onset -= like.first_time
        self.set_annotations(marks, emit_warning=False)

    def _read_segment_file(
        self, data: Array, idx: Any, fi: int, start: int, stop: int, *scales: Any
    ) -> None:
        """Fill ``data``. This is the method that MNE asks every reader to have."""
        extras = self._raw_extras[fi]
        picks = np.arange(extras["orig_nchan"])[idx]
        data[:] = extras["read"](picks, start - extras["first"], stop - extras["first"])


class RawToSave(VirtualRaw):
    """One that is only saved. MNE would compute every sample's time, to count them."""

    @property
    def times(self) -> "_Times":
        """The times in seconds, each computed when it is asked for."""
        return _Times(range(self.n_times), self.info["sfreq"])


@dataclass
class _Times:
    samples: range
    sfreq: float

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, index: int | slice) -> Array:
        return np.divide(self.samples[index], self.sfreq)
