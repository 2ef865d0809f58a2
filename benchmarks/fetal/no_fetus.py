"""How many minutes of an adult's ECG, or of noise, are given a fetus."""

from unittest import mock

import numpy as np

from benchmarks._common import publish
from mne_tfbss import extract_fetal_ecg
from mne_tfbss.fetal import _hearts
from mne_tfbss.simulation import make_alpha_stable, make_ecg

from ._records import ICARE_TUNING_MINUTES, as_leads, icare_minutes, other_adults

SFREQ, N_TIMES = 250.0, 15_000


def noises(rng):
    """Yield white, pink, brown and impulsive noise, on one lead and on four."""
    for n_leads in (1, 1, 1, 4, 4):
        for exponent in (0, 1, 2):
            spectrum = np.fft.rfft(rng.normal(size=(n_leads, N_TIMES)))
            spectrum /= np.arange(1, spectrum.shape[1] + 1) ** (exponent / 2)
            noise = np.fft.irfft(spectrum)
            yield noise / noise.std()
        yield make_alpha_stable(1.5, (n_leads, N_TIMES), rng=rng)


def with_adult(noise, rng):
    ecg, _ = make_ecg(N_TIMES, SFREQ, heart_rate=rng.uniform(50, 130), rng=rng)
    return np.outer(rng.uniform(0.5, 1, len(noise)), ecg) + 0.03 * noise


def count(raws):
    return sum(len(extract_fetal_ecg(raw).fetal_beats) > 0 for raw in raws)


def main():
    icare, rng = icare_minutes(), np.random.default_rng(1313)
    groups = {
        ("I-CARE, first 36 minutes", "no"): icare[:ICARE_TUNING_MINUTES],
        ("I-CARE, the rest", "yes"): icare[ICARE_TUNING_MINUTES:],
        ("ECG beside EEG, 5 recordings", "no"): other_adults(set_apart=False),
        ("ECG beside EEG, 5 others", "yes"): other_adults(set_apart=True),
        ("Noise", "yes"): [as_leads(noise, SFREQ) for noise in noises(rng)],
        ("A simulated adult in that noise", "yes"): [
            as_leads(with_adult(noise, rng), SFREQ) for noise in noises(rng)
        ],
    }
    rows = []
    for labels, raws in groups.items():
        with mock.patch.object(
            _hearts, "_has_fetus", lambda leads, hearts: len(hearts.maternal)
        ):
            unchecked = count(raws)
        rows.append([*labels, len(raws), count(raws), unchecked])
    header = ["Data", "Set apart", "Minutes", "Given a fetus", "Without step 8"]
    publish("fetal_no_fetus", header, rows)


if __name__ == "__main__":
    main()
