"""A paragraph for a paper, from the settings and counts of one cleaning."""

from importlib.metadata import version

import mne

from ._review import Review
from ._words import KINDS, count, listed, span_of_time

_REFERENCES = {
    "Ablin et al., 2018": "Ablin, Cardoso and Gramfort (2018). IEEE Trans. Signal "
    "Process. 66:4040.",
    "Ghazdali et al., 2015": "Ghazdali et al. (2015). Theor. Biol. Med. Model. 12:25. "
    "doi:10.1186/s12976-015-0021-2",
    "Gramfort et al., 2013": "Gramfort et al. (2013). MEG and EEG data analysis with "
    "MNE-Python. Front. Neurosci. 7:267. doi:10.3389/fnins.2013.00267",
    "Keziou et al., 2014": "Keziou et al. (2014). Signal Process. 104:319.",
    "Perrin et al., 1989": "Perrin, Pernier, Bertrand and Echallier (1989). Spherical "
    "splines for scalp potential and current density mapping. Electroencephalogr. "
    "Clin. Neurophysiol. 72:184.",
    "Pham and Cardoso, 2001": "Pham and Cardoso (2001). IEEE Trans. Signal Process. "
    "49:1837.",
    "Senay, 2018": "Senay (2018). Time-frequency BSS of biosignals. Healthcare "
    "Technology Letters.",
    "after Zha": "Zha. New blind estimation method of evoked potentials based on "
    "minimum dispersion criterion and fractional lower order statistics.",
}
_SEPARATIONS = {
    "tfbss": "time-frequency blind source separation (Senay, 2018; Pham and Cardoso, "
    "2001; Ablin et al., 2018)",
    "flos": "blind source separation with fractional lower-order statistics "
    "(after Zha)",
    "copula": "copula-based blind source separation (Keziou et al., 2014; Ghazdali et "
    "al., 2015)",
    "picard": "independent component analysis (Picard; Ablin et al., 2018)",
}


def describe_methods(review: Review) -> tuple[str, list[str]]:
    """Return the paragraph, and the references that it cites."""
    summary = review.summary
    types = listed([kind.upper() for kind in dict.fromkeys(review.types.tolist())])
    sentences = [
        f"The recording ({summary['n_channels']} {types} channels, "
        f"{span_of_time(summary['duration'])} at {review.record.sfreq:g} Hz) was "
        f"cleaned with mne-tfbss {version('mne-tfbss')} and MNE-Python "
        f"{mne.__version__} (Gramfort et al., 2013).",
        *_hum(review),
        *_components(review),
        *_bursts(review),
        *_channels(review),
        *_by_user(review),
    ]
    if left_out := list(review.decisions.model.left_out):
        sentences.append(f"The data did not allow the step for {listed(left_out)}.")
    text = " ".join(sentences)
    return text, [entry for cited, entry in _REFERENCES.items() if cited in text]


def _ran(review: Review, step: str) -> bool:
    return (
        step in review.decisions.steps and step not in review.decisions.model.left_out
    )


def _share(review: Review, key: str) -> str:
    seconds = review.summary[key]
    return f"{span_of_time(seconds)} ({seconds / review.summary['duration']:.1%})"


def _hum(review: Review) -> list[str]:
    if (hum := review.decisions.model.hum) is None:
        return ["No mains hum was found."] if _ran(review, "hum") else []
    lines = listed([f"{frequency:.1f}" for frequency in hum.frequencies])
    return [
        f"Mains hum at {lines} Hz was reduced to the level of the spectrum near it."
    ]


def _components(review: Review) -> list[str]:
    decisions, summary = review.decisions, review.summary
    if decisions.ica is None:
        return []
    method = decisions.ica.method
    separation = _SEPARATIONS.get(method, f"independent component analysis ({method})")
    labelling = "had been labelled beforehand"
    if decisions.model.labels is not None:
        labelling = (
            "were labelled automatically, as artifacts from a confidence of "
            f"{decisions.threshold:g}"
        )
    kinds = [f"{summary[k]} {name.lower()}" for k, name in KINDS.items() if summary[k]]
    if others := summary["n_removed"] - sum(summary[kind] for kind in KINDS):
        kinds.append(f"{others} other")
    removal = "None was removed."
    if kinds:
        how = "entirely"
        if decisions.removal == "masked" and others < summary["n_removed"]:
            how = "at the times and frequencies where the artifact stood out"
            notes = ["the heart as its average beat"] * bool(summary["ecg"])
            notes += ["those without a label entirely"] * bool(others)
            how += f" ({'; '.join(notes)})" if notes else ""
        removal = (
            f"Of these, {summary['n_removed']} ({listed(kinds)}) "
            f"{'was' if summary['n_removed'] == 1 else 'were'} subtracted {how}."
        )
    return [
        f"The data were decomposed by {separation} into {summary['n_components']} "
        f"components, which {labelling}.",
        removal,
    ]


def _bursts(review: Review) -> list[str]:
    if not _ran(review, "bursts"):
        return []
    return [
        "Bursts that exceeded the quiet background and did not resemble brain signal "
        "were removed with masks in time and frequency; this changed "
        f"{_share(review, 'seconds_repaired')} of the recording markedly."
    ]


def _channels(review: Review) -> list[str]:
    summary, sentences = review.summary, []
    if review.rebuilt:
        sentences.append(
            f"Spherical splines (Perrin et al., 1989) were used to rebuild "
            f"{count(len(review.rebuilt), 'electrode')} ({', '.join(review.rebuilt)})."
        )
    if summary["n_unrepaired"]:
        left = count(summary["n_unrepaired"], "channel")
        sentences.append(f"No repair was made of {left} judged to be broken.")
    if _ran(review, "channels") and not (sentences or review.decisions.model.broken):
        sentences.append("No electrode was found to be broken.")
    if summary["seconds_lost"]:
        lost = _share(review, "seconds_lost")
        sentences.append(f"A total of {lost} was beyond repair, and was marked.")
    return sentences


def _by_user(review: Review) -> list[str]:
    words = {
        "components_kept": ("component", "kept"),
        "components_removed": ("component", "removed"),
        "channels_kept": ("channel", "kept"),
        "channels_rebuilt": ("channel", "marked as broken"),
        "spans_spared": ("span", "left uncleaned"),
    }
    choices = [
        f"{count(len(members), words[sort][0])} {words[sort][1]}"
        for sort, members in review.decisions.by_user().items()
    ]
    if not choices:
        return []
    return [f"This includes choices made by hand: {listed(choices)}."]
