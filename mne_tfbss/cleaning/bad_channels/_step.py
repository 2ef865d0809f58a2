"""The step for bad channels, which acts at both ends of the pipeline."""

from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple, Self

import mne
import numpy as np

from ..._core.checks import name_some
from ..._core.log import logger, warn
from ..._core.reference import is_average
from ..._core.sample import Sample
from ..._core.types import Array
from ..._core.words import count, listed, span_of_time
from .._causal import Pace
from .._reading import is_fitted
from .._record import FLAT_CHANNEL, REPAIRED_CHANNEL, Record
from .._rise_limit import Limited
from .._step import Binding, Correction, Description, Keys, Reach, Setup, State, Step
from ..bad_spans._stimulation import without_stimulation
from ._bridges import find_bridges
from ._detection import FLAT, REFERENCE, Fault, find_bad_channels
from ._dropouts import Dropouts
from ._interpolation import Interpolation, Recentring
from ._live import LiveBadChannels

_KEYS = Keys(
    reasons="found",
    searched="searched",
    average_reference_rows="leaked",
    bridged="bridged",
)
_MOSTLY = 0.6  # of the time: an electrode that is out for more is bad throughout
_SEARCH = (
    "de Cheveigné and Simon (2008). Sensor noise suppression. J. Neurosci. Methods "
    "168:195.",
    "Bigdely-Shamlo et al. (2015). The PREP pipeline. Front. Neuroinform. 9:16.",
)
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
    dropouts: Dropouts = field(default_factory=lambda: Dropouts([]))
    bridged: list[list[str]] = field(default_factory=list)  # pairs
    # Once bound:
    table: list[Channel] = field(default_factory=list)
    interpolation: Interpolation | None = None
    _first: Correction | None = None
    _last: Correction | None = None

    @classmethod
    def fit(cls, sample: Sample, setup: Setup) -> Self:
        """Find the bad channels and mark them in the sample, and mend its dropouts."""
        info, leaked = sample.info, np.empty(0, int)
        sample = without_stimulation(sample)
        faults = find_bad_channels(sample)
        if any(fault != REFERENCE for fault in faults.values()):
            faults = _lasting(sample, faults)
        found = _mark(faults, setup)
        dropouts, stretches = Dropouts.learn(sample, search=True)
        for piece, own in zip(sample.pieces, stretches, strict=True):
            dropouts.repair(piece, 0, own)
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
        return cls(found, True, leaked, dropouts, find_bridges(sample))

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
        if options.like_ica:
            return cls(found, False, np.empty(0, int))
        # For the channels that a later recording marks as bad.
        dropouts, _ = Dropouts.learn(sample, search=False)
        return cls(found, False, np.empty(0, int), dropouts)

    @classmethod
    def listed(cls, steps: list[Self]) -> Self:
        """List the findings of several bound steps, which cannot be run as one."""
        rows, none = [row for step in steps for row in step.table], np.empty(0, int)
        names = [name for step in steps for name in step.interpolated]
        left = {name: why for step in steps for name, why in step.impossible.items()}
        return cls(
            {name: reason for step in steps for name, reason in step.found.items()},
            searched=False,
            leaked=none,
            bridged=[pair for step in steps for pair in step.bridged],
            table=[row._replace(channel=index) for index, row in enumerate(rows)],
            interpolation=Interpolation(names, left, none, none, none),
        )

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
        absent = np.flatnonzero(np.isin(channels.cleaned, [*chosen, *marked]))
        bound = replace(self, table=table, dropouts=self.dropouts.without(absent))
        if not (chosen or len(self.leaked)):
            return bound
        averaged = np.union1d(
            self.leaked, np.flatnonzero(limit.averaged if limit else ())
        )
        interpolation = Interpolation.learn(channels.info, chosen, averaged, marked)
        first: Correction | None = None
        last: Correction = interpolation
        if len(self.leaked):
            first = Recentring.of(channels.info, interpolation.averaged)
            # A new average shifts the good channels too, and may enlarge them. But
            # where the user keeps a bad channel, its leak must come back.
            if limit and self.found.keys() <= set(chosen):
                limit = limit.around(interpolation.targets, interpolation.averaged)
                first, last = Limited(first, limit), Limited(last, limit)
        return replace(bound, interpolation=interpolation, _first=first, _last=last)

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

    def live(self, pace: Pace) -> LiveBadChannels:
        """Start to watch a stream."""
        return LiveBadChannels(
            self.dropouts, self._first, self._last, pace, searching=self.searched
        )

    def describe(self, record: Record | None) -> Description:
        """Name the channels, and say for how long each of the others was out."""
        names = [row.name for row in self.table]
        mended, flat = (
            record.seconds_by_channel(description, names) if record else {}
            for description in (REPAIRED_CHANNEL, FLAT_CHANNEL)
        )
        done, sentences = self.interpolated, []
        if self.searched:
            sentences.append(
                "Each channel was judged by how well the others predict it (after de "
                "Cheveigné and Simon, 2008; Bigdely-Shamlo et al., 2015)."
            )
        if done:
            sentences.append(
                f"Spherical splines (Perrin et al., 1989) were used to interpolate "
                f"{count(len(done), 'bad channel')} ({', '.join(done)})."
            )
        if self.left:
            left = count(len(self.left), "bad channel")
            sentences.append(f"No interpolation was made of {left}.")
        if self.searched and not (done or self.left or self.found or mended or flat):
            sentences.append("No bad channel was found.")
        if mended:
            sentences.append(
                "Electrodes that were flat or loose for a while were interpolated for "
                f"that time, by regression on the others: {_for_how_long(mended)}."
            )
        pairs = ["-".join(pair) for pair in self.bridged]
        if pairs:
            sentences.append(
                f"Bridged electrodes were left as they are: {listed(pairs)}."
            )
        warning = flat and (
            f"Flat for a while, and not interpolated: {_for_how_long(flat)}. That "
            "takes seven scalp electrodes with one reference. The stretches are "
            f"{FLAT_CHANNEL} in the Cleaner's annotations_."
        )
        summary = {
            "bad channels": " ".join(row.name for row in self.table if row.chosen),
            "bad for a while": " ".join([*mended, *flat]),
            "bridged": " ".join(pairs),
        }
        return Description(
            {fact: value for fact, value in summary.items() if value},
            " ".join(sentences),
            (*_SEARCH * self.searched, *(_PERRIN,) * bool(done)),
            channels=[*done, *mended],
            warning=warning or "",
        )

    def to_state(self) -> State:
        """Return what was learned."""
        return _KEYS.dump(self) | {"usual": self.dropouts.to_state()}

    @classmethod
    def from_state(cls, state: State) -> Self:
        """Undo `to_state`."""
        dropouts = Dropouts.from_state(state.get("usual", []))
        return cls(**_KEYS.load({"bridged": []} | state), dropouts=dropouts)


def _lasting(sample: Sample, faults: dict[str, Fault]) -> dict[str, Fault]:
    """Judge again, without the dropouts of the channels that mostly work."""
    info = sample.info.copy()
    info["bads"] = [name for name, fault in faults.items() if fault == REFERENCE]
    dropouts, stretches = Dropouts.learn(Sample(sample.pieces, info), search=True)
    out = np.zeros(info["nchan"])
    for row, start, stop, *_ in chain(*stretches):
        out[row] += dropouts.repairs(row) * (stop - start) / sum(sample.lengths)
    if not out.any():
        return faults
    pieces = [
        p.copy() if own else p for p, own in zip(sample.pieces, stretches, strict=True)
    ]
    for piece, own in zip(pieces, stretches, strict=True):
        dropouts.repair(piece, 0, own)
    left = find_bad_channels(Sample(pieces, sample.info))
    names = info["ch_names"]
    return {
        name: left.get(name, fault)
        for name, fault in faults.items()
        if name in left or out[names.index(name)] >= _MOSTLY
    }


def _for_how_long(seconds: dict[str, float]) -> str:
    return listed([f"{name} ({span_of_time(time)})" for name, time in seconds.items()])


def _mark(faults: dict[str, Fault], setup: Setup) -> dict[str, str]:
    """Keep the faulty channels out of every fit, and return the bad among them."""
    setup.channels.info["bads"] = list(faults)
    for name, fault in faults.items():
        if fault == REFERENCE:
            setup.channels.not_brain[name] = f"reference: {fault.reason}"
            logger.info(f"Leaving {name} as it is: {fault.reason}")
    return {name: f.reason for name, f in faults.items() if f != REFERENCE}
