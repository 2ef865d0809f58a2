"""The decisions and the stream of several people, each put together from theirs."""

from dataclasses import dataclass, replace
from functools import cached_property

import mne
import numpy as np

from ..._core.blocks import Block
from ..._core.types import Array
from .._decisions import Decisions
from .._record import Record, Tally
from .._step import Description
from .._stream import Stream
from ..bad_channels._step import BadChannels
from ..components._step import Component


@dataclass
class JointDecisions(Decisions):
    """Tables that list one person after the other."""

    people: list[Decisions]

    @cached_property
    def bad_channels(self) -> BadChannels:
        """What those steps found, to be read but not run."""
        return BadChannels.listed([person.bad_channels for person in self.people])

    @property
    def components(self) -> list[Component]:
        """Every component, in the order of the ICA."""
        rows = [row for person in self.people for row in person.components]
        return [row._replace(component=index) for index, row in enumerate(rows)]

    def describe(self, record: Record | None) -> dict[str, Description]:
        """Say for each step what it did to each person."""
        told = [person.describe(record) for person in self.people]
        return {
            name: _together([own.get(name, Description({})) for own in told])
            for name in dict.fromkeys(name for own in told for name in own)
        }


class JointStream(Stream):
    """Reads and writes for all, and has each person's stream clean that one's rows."""

    def __init__(
        self,
        inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked,
        decisions: JointDecisions,
    ) -> None:
        self._people = [Stream(inst, person) for person in decisions.people]
        super().__init__(inst, decisions)
        rows = {pick: row for row, pick in enumerate(self._picks)}
        self._their_rows = [[rows[pick] for pick in p._picks] for p in self._people]
        self._unread = np.flatnonzero(
            np.concatenate([np.isin(range(p._n_own), p._unread) for p in self._people])
        )

    @property
    def margin(self) -> int:
        """The samples that a block needs on either side."""
        return max(person.margin for person in self._people)

    def _prepare(self, block: Block) -> Block:
        for person, rows in zip(self._people, self._their_rows, strict=True):
            person._prepare(replace(block, data=block.data[rows]))
        return block

    def _clean(self, block: Block, early: Array | None = None) -> tuple[Array, Tally]:
        cores, tally, first = [], self.record.tally(block.start, block.stop), 0
        for person, rows in zip(self._people, self._their_rows, strict=True):
            own = slice(first, first := first + person._n_own)
            core, theirs = person._clean(
                replace(block, data=block.data[rows]),
                None if early is None else early[own],
            )
            cores.append(core)
            tally.include(theirs, own)
        return np.vstack(cores), tally


def _together(people: list[Description]) -> Description:
    """Say once what holds for all, and else what holds for whom."""

    def facts(each: list[dict[str, str]]) -> dict[str, str]:
        keys = dict.fromkeys(key for own in each for key in own)
        return {key: words([own.get(key, "") for own in each], "; ") for key in keys}

    def words(each: list[str], between: str = " ") -> str:
        if len(set(each)) == 1:
            return each[0]
        return between.join(
            f"(cap {i}) {text}" for i, text in enumerate(each, 1) if text
        )

    shown = [own.channels for own in people if own.channels is not None]
    return Description(
        facts([dict(own.summary) for own in people]),
        words([own.methods for own in people]),
        tuple(dict.fromkeys(entry for own in people for entry in own.references)),
        facts([dict(own.notes) for own in people]),
        [name for names in shown for name in names] if shown else None,
        words([own.warning for own in people]),
    )
