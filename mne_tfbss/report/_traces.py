"""Keep a recording's traces for the viewer, as its cleaned blocks pass by."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path

import mne
import numpy as np

from .._core.blocks import BLOCK_VALUES
from .._core.spans import good_epochs
from .._core.types import Array
from ..cleaning._interface import Decisions, Stream
from ._conditions import Conditions
from ._measures import unit_of
from ._tiles import FORMAT_VERSION, Level, checksum

# Samples of all channels, each of which takes about two bytes.
_FIT_BESIDE_FOLDER = 4_000_000  # in a page that could have a folder instead
_FIT_ALONE = 20_000_000  # in a page that cannot
_CELL_SECONDS = 0.25


class Traces:
    """The cleaned and the auxiliary channels of a recording, before and after.

    What is too much for a page goes into ``folder``, as scripts: a page that is opened
    from disk may read nothing else.
    """

    def __init__(
        self,
        inst: mne.io.BaseRaw | mne.BaseEpochs,
        decisions: Decisions,
        folder: Path | None,
    ) -> None:
        self._inst = good_epochs(inst) if isinstance(inst, mne.BaseEpochs) else inst
        info = decisions.channels.info
        types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
        self.types = {name: types[name] for name in types if name in inst.ch_names}
        self._picks = np.array([inst.ch_names.index(name) for name in self.types])
        self._n_cleaned = len(decisions.channels.cleaned)
        units, factors = zip(*map(unit_of, self.types.values()), strict=True)
        self._factors = np.array(factors)[:, None]
        self._n_added = 0
        if isinstance(inst, mne.io.BaseRaw):
            n_samples = int(inst.n_times)
        else:
            n_samples = len(self._inst) * len(inst.times)
        self._n_values = n_samples * len(self._picks)
        self.folder = folder if self._n_values > _FIT_BESIDE_FOLDER else None
        self.in_page: dict[str, str] = {}
        self.conditions = Conditions(self._inst, decisions.channels.cleaned)
        self._weights = (
            _weights(decisions, inst.info["bads"]) / self._factors[: self._n_cleaned]
        )
        self.cell = max(round(_CELL_SECONDS * inst.info["sfreq"]), 1)
        # The most that a good channel loses in each cell, over its usual size.
        self.losses = np.zeros(-(-n_samples // self.cell), np.float32)
        coarsest = np.where(np.equal(units, "µV"), 1.0, np.inf)
        self.levels = Level(n_samples, coarsest, self._store)

    @classmethod
    def of(cls, stream: Stream, folder: Path | None) -> "Traces":
        """Clean a recording for its traces alone, unless they would have no place."""
        traces = cls(stream.inst, stream.decisions, folder)
        if traces.folder or traces._n_values <= _FIT_ALONE:
            total, size = stream.record.n_samples, BLOCK_VALUES // len(traces.types)
            for start in range(0, total, size):
                traces._add(stream.excerpt(start, min(start + size, total))[1])
        return traces

    def tap(self, blocks: Iterable[Array]) -> Iterator[Array]:
        """Pass on the cleaned blocks or epochs, which have all channels."""
        for block in blocks:
            self._add(block[self._picks[: self._n_cleaned]])
            yield block

    def _add(self, after: Array) -> None:
        start, stop = self._n_added, self._n_added + after.shape[1]
        before = self._read(start, stop)
        values = np.empty((2, *before.shape), np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            values[:] = before * self._factors
            values[1, : len(after)] = after * self._factors[: len(after)]
            self.levels.add(values)
            removed = np.subtract(*values[:, : len(after)])
            losses = np.fmax.reduce(np.abs(removed) * self._weights.astype(np.float32))
            np.fmax.at(self.losses, np.arange(start, stop) // self.cell, losses)
            self.conditions.add(start, values[:, : len(after)], self._weights)
        self._n_added = stop

    def _read(self, start: int, stop: int) -> Array:
        picks, inst = self._picks, self._inst
        if isinstance(inst, mne.io.BaseRaw):
            return inst.get_data(picks, start, stop)
        size = len(inst.times)
        item = slice(start // size, -(-stop // size))
        epochs = inst.get_data(picks, item=item, verbose=False)
        return np.hstack(list(epochs))[:, start % size :][:, : stop - start]

    def _store(self, level: int, index: int, text: str) -> None:
        name = f"{level}-{index}"
        # The coarsest level stays in the page, to show something without the folder.
        if self.folder is None or level == len(self.levels.describe()) - 1:
            self.in_page[name] = text
            return
        tile = {"format": FORMAT_VERSION, "check": checksum(text), "text": text}
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / f"{name}.js").open("x", encoding="ascii") as file:
            file.write(f"document.currentScript.tile = {json.dumps(tile)};\n")


def _weights(decisions: Decisions, marked: list[str]) -> Array:
    """Return one over the usual size of each good channel, and 0 for a bad one."""
    table = decisions.channel_table
    usual = decisions.limit.usual[: len(table)]
    good = [not (row.reason or row.chosen or row.name in marked) for row in table]
    return np.where(good & (usual > 0), usual, np.inf)[:, None] ** -0.5
