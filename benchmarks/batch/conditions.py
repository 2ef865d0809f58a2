"""Gaze left by one fit for a session, blinks by trial, and conditions that differ."""

import sys

import mne
import numpy as np

from mne_tfbss import Cleaner
from mne_tfbss.cleaning._interface import pipeline_of
from mne_tfbss.report._conditions import Conditions, find_differences

from .._common import publish, show
from ..cleaning._blinks import blink_peaks
from ..cleaning._recordings import TEN_TWENTY, read
from ..cleaning.study import F7, F8, FP1, FP2, SFREQ, amplitudes

SETS = {"17 to 21": range(17, 22), "22 and 23, set apart": range(22, 24)}
CUES, WINDOW, N_SHUFFLES = {"T1": 1, "T2": 2}, (-0.2, 0.8), 40


def runs_of(subject):
    runs = (read(f"S{subject:03}R{run:02}").pick(TEN_TWENTY) for run in (3, 7, 11))
    return [run.filter(0.1, 45).set_eeg_reference() for run in runs]


def gaze_effect(raw, events):
    """Return the size of left less right cues at F7 - F8."""
    trials = amplitudes(raw.get_data(), events[:, 0], 0.2, 0.6)
    sideways, left = trials[F7] - trials[F8], events[:, 2] == CUES["T1"]
    return abs(sideways[left].mean() - sideways[~left].mean())


def standard_error(raw, events):
    """Return that of the gaze effect."""
    trials = amplitudes(raw.get_data(), events[:, 0], 0.2, 0.6)
    sides = [(trials[F7] - trials[F8])[events[:, 2] == code] for code in CUES.values()]
    return np.sqrt(sum(side.var(ddof=1) / len(side) for side in sides))


def shuffled(measures, rng):
    """Deal the trials of the two conditions out again."""
    left, right = measures.values()
    parts = np.split(
        rng.permutation(len(left["gaze"]) + len(right["gaze"])), [len(left["gaze"])]
    )
    return {
        name: {key: np.r_[left[key], right[key]][part] for key in left}
        for name, part in zip(measures, parts, strict=True)
    }


def joined(runs):
    """Put the trials of several runs together."""
    return {
        name: {key: np.concatenate([run[name][key] for run in runs]) for key in own}
        for name, own in runs[0].items()
    }


def score(raw, cleaner, rng):
    events = mne.events_from_annotations(raw, CUES)[0]
    cleaned = cleaner.apply(raw.copy())
    peaks = blink_peaks(raw.get_data([FP1, FP2]), SFREQ)
    lags = (peaks - events[:, :1]) / SFREQ
    blinked = ((lags >= WINDOW[0]) & (lags <= WINDOW[1])).any(axis=1)
    counted = cleaner.make_metadata(events, *WINDOW)["n_blinks"] > 0
    measures = Conditions(raw, TEN_TWENTY).measure(pipeline_of(cleaner).surveyed(raw))
    measures = {name: measures[name] for name in CUES}
    by_chance = [find_differences(shuffled(measures, rng)) for _ in range(N_SHUFFLES)]
    return {
        "before": gaze_effect(raw, events),
        "after": gaze_effect(cleaned, events),
        "error": standard_error(cleaned, events),
        "agree": np.mean(counted == blinked),
        "blinked": np.mean(blinked),
        "measures": measures,
        "differ": bool(find_differences(measures)),
        "by chance": np.mean(list(map(bool, by_chance))),
    }


def study(subjects):
    """Return the column of some subjects."""
    rng, scores, apart, people = np.random.default_rng(0), [], [], 0
    for subject in subjects:
        runs = runs_of(subject)
        shared = Cleaner(preset="awake").fit(runs)
        scores.append([score(run, shared, rng) for run in runs])
        people += bool(
            find_differences(joined([s.pop("measures") for s in scores[-1]]))
        )
        apart.append(
            [
                gaze_effect(
                    Cleaner(preset="awake").fit(run).apply(run.copy()),
                    mne.events_from_annotations(run, CUES)[0],
                )
                for run in runs
            ]
        )
    each = {
        key: np.array([[run[key] for run in runs] for runs in scores])
        for key in scores[0][0]
    }
    table = np.c_[each["before"], each["after"], apart, 100 * each["agree"]]
    names = [
        f"{what} {run}" for what in ("µV", "one fit", "apart", "%") for run in "123"
    ]
    show("By subject and run", names, table.round(1))

    differ = each["differ"].ravel()

    def worst(after):
        return " ".join(f"{left:.2f}" for left in (after / each["before"]).max(axis=1))

    return {
        "Gaze left in each person's worst run, one fit": worst(each["after"]),
        "The same, a fit for each run": worst(apart),
        "Gaze left in all runs together, one fit": (
            f"{each['after'].sum() / each['before'].sum():.2f}"
        ),
        "In µV, and its standard error in a run": (
            f"{each['after'].mean():.1f}, {each['error'].mean():.1f}"
        ),
        "Trials in which n_blinks agrees": f"{each['agree'].mean():.0%}",
        "Trials with a blink": f"{each['blinked'].mean():.0%}",
        "People whose cues differ, in 45 trials": f"{people} of {len(scores)}",
        "Runs whose cues differ, in 15 trials": f"{sum(differ)} of {len(differ)}",
        "The same, with shuffled labels": f"{each['by chance'].mean():.1%}",
    }


if __name__ == "__main__":
    quick = "--quick" in sys.argv
    columns = {name: study(SETS[name]) for name in list(SETS)[: 1 if quick else None]}
    cells = list(columns.values())
    rows = [[key, *(column[key] for column in cells)] for key in cells[0]]
    (show if quick else publish)("studies_conditions", ["Subjects", *columns], rows)
