"""All that ``batch`` and ``report`` may use of the cleaning, beyond its public names.

`pipeline_of` opens a fitted ``Cleaner``. Its `Pipeline` gives the `Decisions`, and a
`Stream` for a recording, whose `Record` tells what each step removed.
"""

from ._checks import check_limits
from ._cleaner import pipeline_of
from ._decisions import Decisions
from ._names import KINDS
from ._pipeline import Pipeline
from ._record import CHANGED, Record
from ._session import cap_difference
from ._stream import Stream
from .bad_channels._interpolation import find_obstacles
from .components._linear import LinearModel, highpassed, rows_of
from .components._step import Component, Components

__all__ = [
    "CHANGED",
    "KINDS",
    "Component",
    "Components",
    "Decisions",
    "LinearModel",
    "Pipeline",
    "Record",
    "Stream",
    "cap_difference",
    "check_limits",
    "find_obstacles",
    "highpassed",
    "pipeline_of",
    "rows_of",
]
