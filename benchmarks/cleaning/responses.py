"""What cleaning keeps of real alpha, flicker and evoked responses, and of P300s."""

from functools import partial

import mne
import numpy as np
from scipy.signal import periodogram
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score

from ._methods import score_as_recorded
from ._recordings import read
from ._run import Run, marked


def alpha_kept(before, after, tmin=0.0):
    powers = [
        raw.compute_psd(fmin=8, fmax=13, tmin=tmin, picks=["O1", "O2"]).get_data().sum()
        for raw in (before, after)
    ]
    return powers[1] / powers[0]


def flicker_peak(raw, flicker):
    """Sum over trials the power at the flicker, less that of its neighbours."""
    total = 0.0
    for trial in raw.annotations[raw.annotations.description == str(flicker)]:
        tmin = trial["onset"] - raw.first_time + 1
        data = raw.get_data("eeg", tmin=tmin, tmax=tmin + 4)
        freqs, power = periodogram(data, raw.info["sfreq"], "hann")
        away, power = np.abs(freqs - flicker), power.mean(axis=0)
        total += power[away.argmin()] - power[(away > 0.6) & (away < 2.1)].mean()
    return total


def flicker_kept(before, after):
    return min(flicker_peak(after, f) / flicker_peak(before, f) for f in (13, 17, 21))


def evoked_correlation(before, after):
    names = [name for name in before.ch_names if name.startswith(("O", "PO"))]
    events, _ = mne.events_from_annotations(before, {"square": 1})
    responses = [
        mne.Epochs(raw, events, tmin=-0.1, tmax=0.5, picks=names).average().data.ravel()
        for raw in (before, after)
    ]
    return np.corrcoef(responses)[0, 1]


def p300_auc(raw):
    """Tell targets from other flashes by shrinkage LDA, over five folds in time."""
    events, _ = mne.events_from_annotations(raw, {"nontarget": 0, "target": 1})
    epochs = mne.Epochs(
        raw.copy().filter(1, 12),
        events,
        tmin=0,
        tmax=0.8,
        baseline=None,
        reject_by_annotation=False,
    )
    features = 1e6 * epochs.get_data("eeg")[..., :: round(raw.info["sfreq"] / 32)]
    return cross_val_score(
        LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
        features.reshape(len(features), -1),
        epochs.events[:, 2],
        scoring="roc_auc",
    ).mean()


# Each recording's measure, and whether the slow peers are run on it.
MEASURES = {
    # The first 20 s hold jaw clenches, whose power is not alpha.
    "openbci": ("Alpha kept", partial(alpha_kept, tmin=20.0), True),
    "S001R02": ("Alpha kept", alpha_kept, False),
    "S004R02": ("Alpha kept", alpha_kept, False),
    "ssvep": ("Flicker response kept", flicker_kept, True),
    "eeglab": ("Correlation of the evoked response", evoked_correlation, False),
}


def main():
    run = Run()
    rows = []
    for name in run.recordings(MEASURES):
        label, measure, peers = MEASURES[name]
        scored = partial(score_as_recorded, raw=read(name), measure=measure)
        rows.append([label, name, *run.each(scored, peers=peers)])
    run.table("cleaning_responses", ["Measure", "Recording", *run.methods], rows, 3)

    rows = []
    for name in run.recordings(["bi2012", "gtec_p300"]):
        raw = read(name)
        scored = partial(score_as_recorded, raw=raw, measure=lambda _, r: p300_auc(r))
        rows.append([marked(name), p300_auc(raw), *map(scored, run.ours)])
    run.table("cleaning_p300", ["Recording", "Uncleaned", *run.ours], rows, 3)


if __name__ == "__main__":
    main()
