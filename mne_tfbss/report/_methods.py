"""A paragraph for a paper, from the settings and counts of one cleaning."""

from importlib.metadata import version

import mne

from .._core.words import count, listed, span_of_time
from ._review import Review

_MNE = (
    "Gramfort et al. (2013). MEG and EEG data analysis with MNE-Python. Front. "
    "Neurosci. 7:267. doi:10.3389/fnins.2013.00267"
)


def describe_methods(review: Review) -> tuple[str, list[str]]:
    """Return the paragraph, and the references that it cites."""
    summary, steps = review.summary, review.descriptions.values()
    types = listed([kind.upper() for kind in dict.fromkeys(review.types.tolist())])
    sentences = [
        f"The recording ({summary['n_channels']} {types} channels, "
        f"{span_of_time(summary['duration'])} at {review.record.sfreq:g} Hz) was "
        f"cleaned with mne-tfbss {version('mne-tfbss')} and MNE-Python "
        f"{mne.__version__} (Gramfort et al., 2013).",
        *(step.methods for step in steps if step.methods),
        *_by_user(review),
    ]
    if left_out := [name.replace("_", " ") for name in review.decisions.left_out]:
        sentences.append(f"The data did not allow the step for {listed(left_out)}.")
    references = {_MNE, *(entry for step in steps for entry in step.references)}
    return " ".join(sentences), sorted(references)


def _by_user(review: Review) -> list[str]:
    words = {
        "components_kept": ("component", "kept"),
        "components_removed": ("component", "removed"),
        "channels_kept": ("channel", "kept"),
        "channels_rebuilt": ("channel", "marked as bad"),
        "spans_spared": ("span", "left uncleaned"),
    }
    choices = [
        f"{count(len(members), words[sort][0])} {words[sort][1]}"
        for sort, members in review.decisions.by_user().items()
    ]
    if not choices:
        return []
    return [f"This includes choices made by hand: {listed(choices)}."]
