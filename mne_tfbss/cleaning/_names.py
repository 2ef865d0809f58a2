"""The names of the artifacts and the steps, which ``batch`` and ``report`` may use too.

They stand apart so that a process which only hands out work, or skips it, need not
import SciPy's filters and numba.
"""

from collections.abc import Collection, Mapping

from .._core.checks import check_option

# MNE's and ICLabel's keys for labels_, and what they mean.
KINDS = {
    "eog": "eye",
    "ecg": "heart",
    "muscle": "muscle",
    "line_noise": "line noise",
    "ch_noise": "channel noise",
}
# Those of the pipeline's list, with their aliases. A test holds the two together.
STEP_NAMES = {
    "bad_channels": ("channels",),
    "bad_spans": ("channels",),
    "line_noise": ("hum",),
    "components": (),
    "bursts": (),
}


def order_steps(
    steps: Collection[str] | None = None,
    aliases: Mapping[str, Collection[str]] = STEP_NAMES,
) -> tuple[str, ...]:
    """Return the names of some steps, by default all, in the order that they run."""
    known = [word for name in aliases for word in (name, *aliases[name])]
    named = known if steps is None else [steps] if isinstance(steps, str) else [*steps]
    for word in named:
        check_option("Each of steps", word, dict.fromkeys(known))
    return tuple(name for name in aliases if {name, *aliases[name]}.intersection(named))
