"""How often centre frequencies stand in noise, and which stand in real EEG."""

import mne
import numpy as np
from scipy.signal import lfilter

from benchmarks._common import publish
from mne_tfbss.datasets import eegmmidb
from mne_tfbss.tracking import find_center_frequencies

N_RUNS = 40
SFREQ, N_CHANNELS, N_TIMES = 160, 8, 160 * 120
FREQS = np.r_[np.inf, np.fft.rfftfreq(N_TIMES, 1 / SFREQ)[1:]]


def coloured(rng, power):
    white = rng.standard_normal((N_CHANNELS, N_TIMES))
    return np.fft.irfft(np.fft.rfft(white) * np.sqrt(power))


def as_raw(data):
    return mne.io.RawArray(data, mne.create_info(N_CHANNELS, SFREQ, "eeg"))


def as_epochs(raw):
    return mne.make_fixed_length_epochs(raw, 1, preload=True)


def knee(rng):
    return as_raw(coloured(rng, 1 / (1 + (FREQS / 5) ** 4)))


def power_law(exponent):
    return lambda rng: as_raw(coloured(rng, FREQS**-exponent))


def with_rhythm(height):
    bump = 1 + (height - 1) * np.exp(-0.5 * ((FREQS - 10.25) / 0.5) ** 2)
    return lambda rng: as_raw(coloured(rng, FREQS**-1.5 * bump))


def correlated(rng):
    mixing = 1 + 0.3 * rng.standard_normal((N_CHANNELS, N_CHANNELS))
    return as_raw(mixing @ coloured(rng, FREQS**-1.5))


def autoregressive(rng):
    return as_raw(lfilter([1], [1, -0.9], rng.standard_normal((N_CHANNELS, N_TIMES))))


def simulate():
    cases = [
        ("1/f", power_law(1), False),
        ("1/f^1.5", power_law(1.5), False),
        ("1/f^2", power_law(2), False),
        ("1/f^1.5, correlated channels", correlated, False),
        ("1/f^1.5, filtered 1-40 Hz", lambda r: power_law(1.5)(r).filter(1, 40), False),
        ("AR(1) of 0.9", autoregressive, False),
        ("1/f^1.5, power doubled at 10.25 Hz", with_rhythm(2), True),
        ("1/f^1.5, power tenfold at 10.25 Hz", with_rhythm(10), True),
        ("1/f^4", power_law(4), False),
        ("1/f^4, epochs of 1 s", lambda r: as_epochs(power_law(4)(r)), False),
        ("Knee at 5 Hz, then 1/f^4", knee, False),
    ]
    rows = []
    for seed, (name, make, has_rhythm) in enumerate(cases):
        rng, tallies = np.random.default_rng([2022, seed]), []
        for _ in range(N_RUNS):
            result = find_center_frequencies(make(rng), rng=rng)
            true = has_rhythm & (np.abs(result.centers - 10.25) <= 0.5)
            stands = result.significant
            tallies.append([(~true).any(), stands[~true].any(), stands[true].any()])
        before, after, found = (f"{100 * x:.0f} %" for x in np.mean(tallies, axis=0))
        rows.append([name, before, after, found if has_rhythm else ""])
    header = ["Spectrum", "False centre", "After the test", "Rhythm stands"]
    publish("tracking_false_centers", header, rows)


def analyse_eeg():
    runs = [(1, 1), (1, 3), (1, 4), (4, 1), (4, 2)]
    raws = [eegmmidb.read_raw(*run) for run in runs]
    rows = [["Published, 109 subjects", "1.25, 5.75, 10.75", "", "20 %"]]
    for name, group, demean in [
        ("Both subjects, mean kept as published", raws, False),
        ("Both subjects", raws, True),
        ("Subject 1, three runs", raws[:3], True),
        ("Subject 4, eyes open", raws[3:4], True),
        ("Subject 4, eyes closed", raws[4:], True),
    ]:
        result = find_center_frequencies(group, demean=demean)
        try:
            kept = find_center_frequencies(group, screen=0.7).kept_channels
        except ValueError:  # no channel passes
            kept = []
        centers, standing = (
            ", ".join(map(str, values)) or "none"
            for values in (result.centers, result.centers[result.significant])
        )
        passed = f"{sum(map(len, kept))} of {sum(result.n_channels)}"
        rows.append([name, centers, standing, passed])
    header = ["Data", "Centres (Hz)", "Standing (Hz)", "Channels that pass screening"]
    publish("tracking_centers", header, rows)


if __name__ == "__main__":
    simulate()
    analyse_eeg()
