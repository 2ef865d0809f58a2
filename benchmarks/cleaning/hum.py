"""Real and added line noise: the peak that is left, and the change elsewhere."""

import numpy as np
from scipy.signal import welch

import mne_tfbss
from mne_tfbss.simulation import make_eeg

from ._methods import attempt
from ._recordings import first, read
from ._run import Run, marked

REAL = [
    "S001R03",
    "S004R02",
    "eeglab",
    "openbci",
    "child_v15p",
    "child_v110",
    "LPD1",
    "neonate",
]
REAL += ["hypyp", "child_v112", "LPD2"]
# Background, rate, mains in Hz, harmonics, and the RMS of the drift in Hz.
ADDED = {
    "Steady": ("SZ2", 200, 50, 1, 0.0),
    "Drifting": ("SZ2", 200, 50, 1, 0.05),
    "Drifting, harmonic": ("ssvep", 256, 60, 2, 0.05),
    "Drifting, aliased": ("SZ2", 100, 60, 1, 0.02),
    "Drifting, harmonic, alias": ("simulated", 250, 60, 3, 0.02),
}


def zapline(raw, lines):
    from mne_denoise.zapline import ZapLine

    return ZapLine(raw.info["sfreq"], lines[0]).fit_transform(raw.copy())


# The peers are told where the lines are. Ours finds them.
OURS = {
    "Line noise step": lambda raw, _: mne_tfbss.clean(
        raw, mne_tfbss.Cleaner(steps="line_noise")
    )[0]
}
PEERS = {
    "ZapLine": zapline,
    "notch_filter": lambda raw, lines: raw.copy().notch_filter(lines),
}


def harmonics(mains, count, sfreq):
    """Return where the harmonics lie once sampled, without those at the very ends."""
    folded = np.abs((mains * np.arange(1, count + 1) + sfreq / 2) % sfreq - sfreq / 2)
    return [line for line in dict.fromkeys(folded) if 3 < line < sfreq / 2 - 3]


def heights(raw, lines):
    """Return the dB within 0.25 Hz of each line, over the power 1-3 Hz from it."""
    sfreq = raw.info["sfreq"]
    freqs, power = welch(raw.get_data(), sfreq, nperseg=round(4 * sfreq))
    away, power = np.abs(freqs - np.array(lines)[:, None]), power.mean(axis=0)
    ratios = [power[d < 0.3].mean() / power[(d >= 1) & (d <= 3)].mean() for d in away]
    return 10 * np.log10(ratios)


def change_elsewhere(cleaned, truth, lines):
    """Return the percent of change above 1 Hz, over 1 Hz from every line."""
    freqs = np.fft.rfftfreq(truth.n_times, 1 / truth.info["sfreq"])
    elsewhere = (freqs > 1) & (np.abs(freqs - np.array(lines)[:, None]) > 1).all(axis=0)
    sizes = [
        np.linalg.norm(np.fft.rfft(data * np.hanning(truth.n_times))[:, elsewhere])
        for data in (cleaned.get_data() - truth.get_data(), truth.get_data())
    ]
    return 100 * sizes[0] / sizes[1]


def add_hum(raw, mains, count, drift, rng):
    """Add hum whose gain and phase differ by electrode, and wander if it drifts."""

    def wander(rows):
        periods, phases = rng.uniform((10, 0), (60, 2 * np.pi), (3, rows, 1, 2)).T
        waves = np.sin(2 * np.pi * raw.times[:, None, None] / periods + phases)
        return np.sqrt(2 / 3) * waves.sum(axis=-1).T

    n_channels = len(raw.ch_names)
    cycles = np.cumsum(mains + drift * wander(1)) / raw.info["sfreq"]
    size = 20e-6 * (1 + (0.15 if drift else 0) * wander(n_channels))
    data = raw.get_data()
    for order in range(1, count + 1):
        gain, phase = rng.normal(0, 0.5, (2, n_channels, 1))
        data += size * np.exp(gain) / order * np.cos(2 * np.pi * order * cycles + phase)
    noisy = raw.copy()
    noisy[:] = data
    return noisy


def row(run, label, raw, truth, lines, spared):
    without_hum = 0 if truth is raw else heights(truth, lines)

    def cell(method):
        cleaned = attempt(method, (OURS | PEERS)[method], raw, lines)
        if cleaned is None:
            return "n/a"
        peak = max(heights(cleaned, lines) - without_hum, key=abs)
        return f"{peak:+.1f} dB, {change_elsewhere(cleaned, truth, spared):.2f}%"

    listed = " ".join(f"{line:g}" for line in lines)
    return [label, listed, f"{heights(raw, lines).max():+.1f} dB", *run.each(cell)]


def main():
    run = Run(OURS, PEERS)
    rows = []
    for name in run.recordings(REAL):
        raw = first(read(name), 120).pick("eeg")
        mains = (50, 60)[heights(raw, (50, 60)).argmax()]
        possible = harmonics(mains, 7, raw.info["sfreq"])
        # Past the third, an alias cannot be told from an amplifier's own lines.
        lines = [possible[0], *(f for f in possible[1:3] if heights(raw, [f])[0] > 3)]
        rows.append(row(run, marked(name), raw, raw, lines, possible))
    rng = np.random.default_rng(100 if run.quick else 200)
    for label, (name, sfreq, mains, count, drift) in ADDED.items():
        if name == "simulated":
            truth = make_eeg(64, 60.0, artifacts=["blink", "muscle"], rng=rng).raw
        else:
            truth = first(read(name), 120).pick("eeg").resample(sfreq)
        raw = add_hum(truth, mains, count, drift, rng)
        if mains > sfreq / 2:  # an alias alone does not tell the mains
            raw.info["line_freq"] = mains
        lines = harmonics(mains, count, sfreq)
        rows.append(row(run, f"{label}, added to {name}", raw, truth, lines, lines))
    run.table(
        "cleaning_hum", ["Line noise", "Lines, Hz", "Uncleaned", *run.methods], rows
    )


if __name__ == "__main__":
    main()
