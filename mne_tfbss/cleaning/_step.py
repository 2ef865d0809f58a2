"""The contract that every step of a cleaning keeps.

A new step is a subclass of `Step` in a folder of its own, and a line in the list of
``_pipeline.py``. The log, the repr, the report, the methods paragraph and the saved
file learn of it from there.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, Self, TypeAlias

import mne
from mne.preprocessing import ICA

from .._core.channels import Layout
from .._core.sample import Sample
from .._core.types import Array, Picks
from ._record import Record

if TYPE_CHECKING:
    from ._causal import Causal, Pace
    from ._rise_limit import RiseLimit

# Numbers, text, arrays, and lists and dicts of those, under the keys of the format.
State: TypeAlias = dict[str, Any]
# Takes an annotation, the samples of a block that get it, and that block's offset.
Marker: TypeAlias = Callable[[str, Array, int], None]
PRESETS = ("general", "awake")


class Reach(NamedTuple):
    """How many samples back and ahead the correction of one sample looks."""

    back: int = 0
    ahead: int = 0

    @classmethod
    def around(cls, n_samples: int) -> Self:
        """Look as far in both directions."""
        return cls(n_samples, n_samples)

    @classmethod
    def total(cls, *reaches: "Reach") -> Self:
        """Return the reach of corrections that each work on the last one's result."""
        return cls(sum(r.back for r in reaches), sum(r.ahead for r in reaches))


class Correction(Protocol):
    """Something to subtract from a recording, one block at a time."""

    @property
    def reach(self) -> Reach:
        """How far it looks."""

    def correction(self, data: Array, offset: int) -> Array | None:
        """Return what to subtract; see `Step.correction`."""


@dataclass(frozen=True)
class Options:
    """What the user asks of a fit.

    With ``like_ica`` the recording is treated as by ``ICA.apply``: whatever was
    fitted is changed, gaps are passed over, and too little data is an error.
    """

    steps: tuple[str, ...]
    estimator: ICA | None = None
    picks: Picks = None
    threshold: float = 0.5
    like_ica: bool = False
    preset: str = "general"

    @property
    def awake(self) -> bool:
        """Whether the user says that the person was awake, and had no seizure."""
        return self.preset == "awake"


@dataclass
class Choices:
    """What the steps propose, and the user may change after the fit."""

    ica: ICA | None = None  # whose ``exclude`` is removed
    bad_channels: list[str] = field(default_factory=list)  # to interpolate
    spared: list[tuple[float, float]] = field(default_factory=list)  # in seconds
    removal: str = "masked"


@dataclass
class Channels:
    """The rows that every step is given: those to clean, then the auxiliary ones."""

    info: mne.Info  # whose bad channels are those that were found bad
    cleaned: list[str]
    seen: list[str]  # every channel of the recording
    not_brain: dict[str, str]  # what each is instead, and why


@dataclass
class Setup:
    """What a step may consult while it is fitted. It adds its proposed choices."""

    options: Options
    inst: mne.io.BaseRaw | mne.BaseEpochs
    layout: Layout
    channels: Channels
    choices: Choices
    recorded: Array  # (channels, some differences of samples), before any step
    earlier: dict[str, "Step"] = field(default_factory=dict)


class Binding(NamedTuple):
    """What a fitted step needs to know before it meets a recording."""

    channels: Channels
    choices: Choices
    limit: "RiseLimit | None"  # not yet known to the steps that screen, in a fit
    marked: list[str]  # the channels that this recording marks as bad


@dataclass(frozen=True)
class Description:
    """What a step found and did, in words."""

    summary: Mapping[str, str]  # short, for the log, the repr and the report
    methods: str = ""  # sentences for a paper
    references: tuple[str, ...] = ()  # which those cite
    notes: Mapping[str, str] = field(default_factory=dict)  # for the report alone
    channels: list[str] | None = None  # the only ones whose change is worth showing
    warning: str = ""  # of what it had to leave in a recording


class Step(ABC):
    """What a cleaning has learned of one kind of artifact."""

    name: ClassVar[str]  # in ``steps``, the record and the saved file
    aliases: ClassVar[tuple[str, ...]] = ()
    annotation: ClassVar[str | None] = None  # for the spans that it changes markedly
    # It sets aside what is no signal at all, so usual sizes are measured after it.
    screens: ClassVar[bool] = False
    # What it removes is always there, and would hide the rest in a figure.
    steady: ClassVar[bool] = False

    @classmethod
    @abstractmethod
    def fit(cls, sample: Sample, setup: Setup) -> Self:
        """Learn from the output of the steps before it.

        `TooLittleDataError` leaves the step out, with its text as the reason.
        """

    @property
    def reach(self) -> Reach:
        """How far it looks."""
        return Reach()

    @abstractmethod
    def correction(self, data: Array, offset: int) -> Array | None:
        """Return what to subtract from a continuous, finite block, if anything.

        ``offset`` is the index of its first sample on the grid to which frames are
        anchored, so that they lie alike however the recording is cut.
        """

    @abstractmethod
    def describe(self, record: Record | None) -> Description:
        """Say what was found, and with a record also what came of it."""

    @abstractmethod
    def to_state(self) -> State:
        """Return what was learned."""

    @classmethod
    @abstractmethod
    def from_state(cls, state: State) -> Self:
        """Undo `to_state`."""

    # Few steps need what follows.

    @classmethod
    def idle(cls, sample: Sample, setup: Setup) -> Self | None:
        """Stand in for a step that does not run, if it has choices to carry out."""
        return None

    def bind(self, binding: Binding) -> Self:
        """Return the step as it carries out the user's present choices."""
        return self

    def live(self, pace: "Pace") -> "Causal | None":
        """Start the bound step's mode for a stream, unless it has nothing to do."""
        return None

    def marking(self, mark: Marker) -> Self:
        """Return the step as it tells ``mark`` of what only its correction finds."""
        return self

    def bad_spans(self, data: Array, offset: int) -> dict[str, Array]:
        """Mark, by annotation, the recorded samples that no step is to touch."""
        return {}

    @property
    def limited(self) -> bool:
        """Whether its correction is held back where it would enlarge a channel."""
        return not self.screens

    @property
    def protected(self) -> tuple[Array, Array] | None:
        """The filters and maps of what later steps must neither see nor change."""
        return None

    @property
    def closing(self) -> Correction | None:
        """What it subtracts once the steps after it are done."""
        return None


class Keys:
    """The keys of a saved form, each with the attribute that it holds today."""

    def __init__(self, **attributes: str) -> None:
        self._attributes = attributes

    def dump(self, source: Any) -> State:
        """Read the attributes of an object, or the entries of a dict."""
        fields = source if isinstance(source, dict) else vars(source)
        return {key: fields[name] for key, name in self._attributes.items()}

    def load(self, state: State) -> Any:
        """Return the arguments that make such an object again."""
        return {name: state[key] for key, name in self._attributes.items()}
