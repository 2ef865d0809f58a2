"""How much the cleaning of a minute depends on its first sample and its reference."""

from functools import cache, partial

import mne
import numpy as np

from ._methods import clean
from ._recordings import SUBJECTS, as_raw, average_reference, first, read
from ._run import Measure, Run
from .transplants import CHILDREN

RECORDINGS = [*CHILDREN[:6], *(f"{subject}R03" for subject in SUBJECTS[:6])]
DROPPED = 3  # samples


@cache
def _removed(method, name, dropped=0, *, rereferenced=False):
    """Return what goes of the samples that all versions share, above 1 Hz."""
    minute = first(read(name), 60)
    data = average_reference(minute) if rereferenced else minute.get_data()
    raw = as_raw(data[:, dropped:], minute.ch_names, minute.info["sfreq"])
    removed = average_reference(raw) - average_reference(clean(method, raw))
    shared = removed[:, DROPPED - dropped :]
    return mne.filter.filter_data(shared, raw.info["sfreq"], 1, None)


def instability(method, name, **change):
    """Return the difference between two cleanings, over what the first removed."""
    once, again = _removed(method, name), _removed(method, name, **change)
    return np.linalg.norm(again - once) / np.linalg.norm(once)


def _measure(label, **change):
    figures = {label: {"median": np.median, "worst": np.max}}
    return Measure(partial(instability, **change), RECORDINGS, figures)


MEASURES = {
    "start": _measure("Three samples fewer", dropped=DROPPED),
    "reference": _measure("Average reference", rereferenced=True),
}


if __name__ == "__main__":
    Run(peers=(), measures=MEASURES).tabulate("cleaning_stability", MEASURES)
