"""The step for bad channels, which acts at both ends of the pipeline."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import mne
import numpy as np

from ..._core.checks import name_some
from ..._core.log import logger, warn
from ..._core.reference import is_average
from ..._core.sample import Sample
from ..._core.types import Array
from ..._core.words import count
from .._reading import is_fitted
from .._record import Record
from .._rise_limit import Limited
from .._step import Binding, Correction, Description, Keys, Reach, Setup, State, Step
from ._detection import FLAT, REFERENCE, Fault, find_bad_channels
from ._interpolation import Interpolation, Recentring

_KEYS = Keys(reasons="found", searched="searched", average_reference_rows="leaked")
_PERRIN = (
    "Perrin, Pernier, Bertrand and Echallier (1989). Spherical splines for scalp "
    "potential and current density mapping. Electroencephalogr. Clin. Neurophysiol. "
    "72:184."
)


class Channel(NamedTuple):
    """A row of the table of channels."""

    channel: int
    name: str
    chosen: bool  # whether it is interpolated, wherever that is possible
    reason: str  # empty if it was found good
    proposed: bool

    @property
    def overruled(self) -> bool:
        """Whether the user went against the search for bad channels."""
        return self.chosen != self.proposed


@dataclass(frozen=True)
class BadChannels(Step):
    """Channels that no other step learns from, and that are interpolated last."""

    name = "bad_channels"
    aliases = ("channels",)
    screens = steady = True

    found: dict[str, str]  # with the reasons
    searched: bool  # else only the gross faults are known, and none is proposed
    leaked: Array  # the rows of an average reference that a bad channel is part of
    # Once bound:
    table: list[Channel] = field(default_factory=list)
    interpolation: Interpolation | None = None
    _first: Correction | None = None
    _last: Correction | None = None

    @classmethod
    def fit(cls, sample: Sample, setup: Setup) -> Self:
        """Find the bad channels, and mark them in the sample."""
        info, leaked = sample.info, np.empty(0, int)
        found = _mark(find_bad_channels(sample), setup)
        setup.choices.bad_channels = list(found)
        for name, reason in found.items():
            logger.info(f"{name} is bad: {reason}")
        if found:
            left = Interpolation.learn(info, list(found), leaked).left
            for reason in dict.fromkeys(left.values()):
                names = name_some(name for name in left if left[name] == reason)
                warn(
                    f"Bad, but left as recorded, since {reason}: {names}. No other "
                    'channel is cleaned with them. You may add them to info["bads"].'
                )
            eeg = mne.pick_types(info, eeg=True, exclude=())
            some_bad = len(mne.pick_types(info, eeg=True)) < len(eeg)
            leaked = eeg if some_bad and is_average(sample.pieces, eeg) else leaked
        return cls(found, True, leaked)

    @classmethod
    def idle(cls, sample: Sample, setup: Setup) -> Self:
        """Still keep out of the other steps what would spoil their fits."""
        options, faults = setup.options, {}
        settled = (
            options.like_ica and options.estimator and is_fitted(options.estimator)
        )
        if sample.seconds >= 1 and not settled:
            faults = {n: f for n, f in find_bad_channels(sample).items() if f.gross}
        for name, reason in (found := _mark(faults, setup)).items():
            if faults[name] == FLAT and options.like_ica:
                logger.info(f"Leaving {name} as it is: {reason}")
            else:
                warn(
                    f"{name} is left out of the fit, and stays as it is: {reason}. Add "
                    'it to info["bads"], or have the bad_channels step interpolate it.'
                )
        return cls(found, False, np.empty(0, int))

    def bind(self, binding: Binding) -> Self:
        """Prepare to interpolate the chosen channels, but for those marked bad."""
        channels, choices, limit, marked = binding
        if unknown := [n for n in choices.bad_channels if n not in channels.cleaned]:
            raise ValueError(
                f"bad_channels_ names {name_some(unknown)}, but only cleaned channels "
                f"can be interpolated: {name_some(channels.cleaned)}. Remove it."
            )
        table = [
            Channel(
                index,
                name,
                name in choices.bad_channels,
                self.found.get(name, ""),
                self.searched and name in self.found,
            )
            for index, name in enumerate(channels.cleaned)
        ]
        chosen = [name for name in choices.bad_channels if name not in marked]
        if not (chosen or len(self.leaked)):
            return replace(self, table=table)
        averaged = np.union1d(
            self.leaked, np.flatnonzero(limit.averaged if limit else ())
        )
        interpolation = Interpolation.learn(channels.info, chosen, averaged)
        first: Correction | None = None
        last: Correction = interpolation
        if len(self.leaked):
            first = Recentring.of(channels.info, interpolation.averaged)
            # A new average shifts the good channels too, and may enlarge them. But
            # where the user keeps a bad channel, its leak must come back.
            if limit and self.found.keys() <= set(chosen):
                limit = limit.around(interpolation.targets, interpolation.averaged)
                first, last = Limited(first, limit), Limited(last, limit)
        return replace(
            self, table=table, interpolation=interpolation, _first=first, _last=last
        )

    @property
    def interpolated(self) -> list[str]:
        """The chosen channels that can be interpolated."""
        return self.interpolation.names if self.interpolation else []

    @property
    def impossible(self) -> dict[str, str]:
        """Why each of the other chosen ones cannot."""
        return self.interpolation.left if self.interpolation else {}

    @property
    def left(self) -> list[str]:
        """The bad channels that stay, although the user has not vouched for them."""
        return [
            row.name
            for row in self.table
            if (row.chosen or (row.reason and not row.overruled))
            and row.name not in self.interpolated
        ]

    @property
    def reach(self) -> Reach:
        """How far its first end looks."""
        return self._first.reach if self._first else Reach()

    def correction(self, data: Array, offset: int) -> Array | None:
        """Return what bad channels have put into an average reference."""
        return self._first.correction(data, offset) if self._first else None

    @property
    def closing(self) -> Correction | None:
        """The interpolation, from channels that are clean by then."""
        return self._last

    def describe(self, record: Record | None) -> Description:
        """Name the channels."""
        done, sentences = self.interpolated, []
        if done:
            sentences.append(
                f"Spherical splines (Perrin et al., 1989) were used to interpolate "
                f"{count(len(done), 'bad channel')} ({', '.join(done)})."
            )
        if self.left:
            left = count(len(self.left), "bad channel")
            sentences.append(f"No interpolation was made of {left}.")
        if self.searched and not (sentences or self.found):
            sentences.append("No bad channel was found.")
        chosen = " ".join(row.name for row in self.table if row.chosen)
        return Description(
            {"bad channels": chosen} if chosen else {},
            " ".join(sentences),
            (_PERRIN,) if done else (),
            channels=done,
        )

    def to_state(self) -> State:
        """Return what was learned."""
        return _KEYS.dump(self)

    @classmethod
    def from_state(cls, state: State) -> Self:
        """Undo `to_state`."""
        return cls(**_KEYS.load(state))


def _mark(faults: dict[str, Fault], setup: Setup) -> dict[str, str]:
    """Keep the faulty channels out of every fit, and return the bad among them."""
    setup.channels.info["bads"] = list(faults)
    for name, fault in faults.items():
        if fault == REFERENCE:
            setup.channels.not_brain[name] = f"reference: {fault.reason}"
            logger.info(f"Leaving {name} as it is: {fault.reason}")
    return {name: f.reason for name, f in faults.items() if f != REFERENCE}
