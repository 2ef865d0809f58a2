"""What unattended cleaning leaves of real blinks, alpha and evoked responses."""

import mne
import numpy as np
from scipy.io import loadmat
from scipy.signal import find_peaks

from benchmarks._common import publish
from benchmarks.separation.tfbss._peers import (
    clean_with_asr,
    clean_with_iclabel,
    eyes_closed,
    fit_peer,
    prepared,
)
from mne_tfbss import datasets, remove_artifacts
from mne_tfbss.datasets._fetch import Remote, fetch
from mne_tfbss.metrics import cleaning_error

METHODS = {
    "Masked": lambda raw: remove_artifacts(raw)[0],
    "Whole": lambda raw: remove_artifacts(raw, removal="whole")[0],
    "Picard + ICLabel": lambda raw: clean_with_iclabel(fit_peer("Picard", raw), raw),
    "ASR": clean_with_asr,
}
SEMISIMULATED = (
    "https://raw.githubusercontent.com/MasoudNateghi/EEG-Artifact-Reduction/"
    "fa67d718e8249d16ec9fb38833356d7886604088/Ex5/"
)
SHA256 = {
    "pure.mat": "8f0149e04cbff77203f00faffcc666960378a063f020cf8de43f92763f085c74",
    "contaminated.mat": (
        "0832c37328d76af41e961fca372820cd038ec6995af297f233319ddee32f8521"
    ),
}


def blinks_left(before, after):
    """Compare the RMS of the Fp channels' average within 0.3 s of the blinks."""
    sfreq = before.info["sfreq"]
    names = [name for name in before.ch_names if name.lower().startswith("fp")]
    wave = mne.filter.filter_data(before.get_data(names).mean(axis=0), sfreq, None, 10)
    height = max(6 * np.median(np.abs(wave)), 0.4 * np.percentile(wave, 99.9))
    half = round(0.3 * sfreq)
    blinks = find_peaks(wave[half:-half], height, distance=sfreq / 2)[0]
    windows = blinks[:, None] + np.arange(2 * half)
    sizes = [
        np.linalg.norm(
            mne.filter.filter_data(raw.get_data(names), sfreq, None, 40)[
                :, windows
            ].mean(1)
        )
        for raw in (before, after)
    ]
    return sizes[1] / sizes[0]


def alpha_kept(before, after):
    powers = [
        raw.compute_psd(fmin=8, fmax=13, picks=["O1", "Oz", "O2"]).get_data().sum()
        for raw in (before, after)
    ]
    return powers[1] / powers[0]


def evoked_correlation(before, after):
    names = [name for name in before.ch_names if name.startswith(("O", "PO"))]
    events, _ = mne.events_from_annotations(before, {"square": 1})
    responses = [
        mne.Epochs(raw, events, tmin=-0.1, tmax=0.5, picks=names).average().data.ravel()
        for raw in (before, after)
    ]
    return np.corrcoef(responses)[0, 1]


def score(measure, raw):
    raw = prepared(raw)
    return [measure(raw, clean(raw)) for clean in METHODS.values()]


def semisimulated_errors():
    files = {name: Remote(SEMISIMULATED + name, sha) for name, sha in SHA256.items()}
    paths = fetch("semisim_eog", files, path=None, force_update=False, download=True)
    info = mne.create_info(19, 200.0, "eeg")
    pure, raw = (
        prepared(mne.io.RawArray(1e-6 * loadmat(path)[path.stem], info))
        for path in paths
    )
    # ICLabel needs positions, which these files lack.
    errors = [
        np.nan
        if "ICLabel" in name
        else cleaning_error(clean(raw).get_data(), pure.get_data())
        for name, clean in METHODS.items()
    ]
    return cleaning_error(raw.get_data(), pure.get_data()), errors


def main():
    eeglab = datasets.eeglab.read_raw()
    blinking = {
        f"S{subject:03}R{run:02}": datasets.eegmmidb.read_raw(subject, run)
        for subject, run in ((1, 1), (1, 3), (1, 4), (4, 1), (88, 10))
    } | {"EEGLAB": eeglab}
    rows = [
        [f"Blink left, {name}", "", *score(blinks_left, raw)]
        for name, raw in blinking.items()
    ]
    rows.append(
        ["Blink left, mean", "≤ 0.10", *np.mean([row[2:] for row in rows], axis=0)]
    )
    rows += [
        [
            f"Alpha kept, S{subject:03}R02",
            "≥ 0.95",
            *score(alpha_kept, eyes_closed(subject)),
        ]
        for subject in (1, 4)
    ]
    rows.append(
        ["Evoked response, EEGLAB", "≥ 0.97", *score(evoked_correlation, eeglab)]
    )
    uncleaned, errors = semisimulated_errors()
    rows.append([f"Error, added real EOG (uncleaned {uncleaned:.3f})", "", *errors])
    publish(
        "cleaning_real",
        ["Measure", "Target", *METHODS],
        [
            [name, target, *("n/a" if np.isnan(v) else f"{v:.3f}" for v in values)]
            for name, target, *values in rows
        ],
    )


if __name__ == "__main__":
    main()
