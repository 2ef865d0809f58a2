"""Peaks in noise and in real EEG, against Welch's peak and specparam."""

from unittest import mock

import mne
import numpy as np
from scipy.integrate import trapezoid
from scipy.ndimage import gaussian_filter1d
from specparam import SpectralModel

from benchmarks._common import publish, timed
from benchmarks.cleaning._recordings import read
from mne_tfbss import track_frequencies
from mne_tfbss.datasets import corpus
from mne_tfbss.tracking import _tracking

BAND = (8, 13)
SFREQ, N_CHANNELS, N_PEER_CHANNELS = 160, 1000, 50
# No setting was chosen on these seeds, nor on the recordings that are set apart.
SEED = 1913
BACKGROUNDS = {
    "Tuning": ["S004R01", "S001R01", "child_v1p", "child_v107", "icunet", "eye_state"],
    "Set apart": [
        name
        for name in corpus.list_recordings(set_apart=True)
        if not name.startswith(("nrem", "nap"))
    ],
}
EYES_CLOSED = [
    ("S004R02", "Oz", "Tuning"),
    ("eegmat", "O1", "Tuning"),
    ("S001R02", "Oz", "Set apart"),
    ("hypyp", "Oz", "Set apart"),
]


def track(raw, step=2):
    fmax = 50 if raw.info["sfreq"] > 250 else None
    return track_frequencies(raw, step=step, fmax=fmax)


def spectrum(raw, seconds):
    """MNE's Welch spectrum, with its default frames if ``seconds`` is None."""
    frames = {} if seconds is None else {"n_fft": round(seconds * raw.info["sfreq"])}
    return raw.compute_psd(**frames).get_data(return_freqs=True)


def welch_peak(raw, seconds=None):
    power, freqs = spectrum(raw, seconds)
    inside = (freqs >= BAND[0]) & (freqs <= BAND[1])
    return freqs[inside][power[:, inside].argmax(axis=1)]


def specparam_peak(raw):
    """The highest peak in the band, of a default model of 2 to 40 Hz."""
    spectra, freqs = spectrum(raw, 2)
    found = []
    for power in spectra:
        model = SpectralModel(verbose=False)
        model.fit(freqs, power, [2, 40])
        peaks = np.reshape(model.get_params("peak"), (-1, 3))
        peaks = peaks[(peaks[:, 0] >= BAND[0]) & (peaks[:, 0] <= BAND[1])]
        found.append(peaks[peaks[:, 1].argmax(), 0] if len(peaks) else np.nan)
    return np.array(found)


METHODS = {
    "peak_frequency": lambda raw: track(raw).peak_frequency(*BAND),
    "Median of band_frequency": lambda raw: np.ma.median(
        np.ma.masked_invalid(track(raw, 0.1).band_frequency(*BAND)), axis=-1
    ).filled(np.nan),
    "Welch's peak": welch_peak,
    "Welch's peak, 4 s": lambda raw: welch_peak(raw, 4),
    "specparam": specparam_peak,
}


def as_raw(data, sfreq):
    return mne.io.RawArray(data, mne.create_info(len(data), sfreq, "eeg"))


def coloured(rng, density, seconds):
    """Cut from longer noise, so that the ends do not meet."""
    n_times = SFREQ * seconds
    gains = np.r_[0, np.sqrt(density(np.fft.rfftfreq(2 * n_times, 1 / SFREQ)[1:]))]
    white = rng.standard_normal((N_CHANNELS, 2 * n_times))
    return as_raw(np.fft.irfft(np.fft.rfft(white) * gains)[:, :n_times], SFREQ)


def share(values):
    return f"{100 * np.isfinite(values).mean():.1f} %"


def false_peaks():
    def bump(f):
        return (1 + np.exp(-0.5 * (f - 10) ** 2)) / f

    cases = [
        ("White", np.ones_like, 60, None),
        ("1/f", lambda f: 1 / f, 60, None),
        *((f"1/f^{n}", lambda f, n=n: f**-n, 60, None) for n in (2, 3, 4)),
        ("Knee at 10 Hz, then 1/f^2", lambda f: 1 / (1 + (f / 10) ** 2), 60, None),
        ("Knee at 10 Hz, then 1/f^4", lambda f: 1 / (1 + (f / 10) ** 4), 60, None),
        ("1/f, filtered 1-30 Hz", lambda f: 1 / f, 60, (1, 30)),
        ("White, 10 s", np.ones_like, 10, None),
        ("1/f^4, 10 s", lambda f: f**-4, 10, None),
        ("1/f, filtered 1-15 Hz, 10 s", lambda f: 1 / f, 10, (1, 15)),
        ("1/f with a true peak: doubled at 10 Hz", bump, 60, None),
    ]
    rows = []
    for seed, (name, density, seconds, band) in enumerate(cases):
        raw = coloured(np.random.default_rng([SEED, seed]), density, seconds)
        tracks = track(raw.filter(*band) if band else raw)
        few = raw.pick(range(N_PEER_CHANNELS))
        found = [
            tracks.peak_frequency(*BAND),
            welch_peak(few),
            specparam_peak(few),
            tracks.significant().frequencies[..., 0],
        ]
        rows.append([name, *map(share, found)])
    header = ["Noise", "peak_frequency", "Welch's peak", "specparam"]
    publish("tracking_false_peaks", [*header, "Windows that are significant"], rows)


def eyes_closed():
    rows = []
    for name, channel, role in EYES_CLOSED:
        raw = read(name)
        raw.pick([next(each for each in raw.ch_names if channel in each)])
        peaks = [f"{method(raw)[0]:.2f}" for method in METHODS.values()]
        rows.append([f"{name}, {channel}", role, *peaks])
    publish("tracking_eyes_closed", ["Recording", "Use", *METHODS], rows)


def wander(rng, shape, samples):
    """Slow noise whose rows have zero mean and unit variance."""
    x = gaussian_filter1d(rng.standard_normal(shape), samples, mode="wrap")
    return (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)


def add_rhythm(rng, raw, drift):
    """Give eight channels a waxing rhythm, as strong as all else in the band."""
    sfreq, data = raw.info["sfreq"], raw.get_data("eeg", tmax=60)
    data = data[np.unique(np.linspace(0, len(data) - 1, 8).astype(int))]
    power, freqs = mne.time_frequency.psd_array_welch(
        data, sfreq, *BAND, n_fft=round(2 * sfreq), average="median"
    )
    truth = rng.uniform(9, 12, len(data))
    cycles = np.cumsum(truth[:, None] + drift * wander(rng, data.shape, 2 * sfreq), 1)
    envelope = np.exp(0.4 * wander(rng, data.shape, sfreq / 2))
    rhythm = envelope * np.sin(2 * np.pi * cycles / sfreq)
    gains = np.sqrt(trapezoid(power, freqs) / rhythm.var(axis=1))
    return as_raw(data + gains[:, None] * rhythm, sfreq), truth


def drifting_rhythms():
    header, columns = ["Method"], []
    for role, names in BACKGROUNDS.items():
        for drift in (0.1, 0.5):
            rng = np.random.default_rng([SEED, len(columns)])
            # The eyes-closed recording has a rhythm of its own, of unknown frequency.
            trials = [add_rhythm(rng, read(n), drift) for n in names if n != "hypyp"]
            cells = []
            for method in METHODS.values():
                errors = np.abs(
                    np.hstack([method(raw) - truth for raw, truth in trials])
                )
                missed = f", {n} missed" if (n := np.isnan(errors).sum()) else ""
                cells.append(
                    f"{np.nanmedian(errors):.3f} ({np.nanmean(errors):.3f}){missed}"
                )
            header.append(f"{role}, {len(errors)} channels, drift {drift} Hz")
            columns.append(cells)
    publish("tracking_drift", header, zip(METHODS, *columns, strict=True))


def added_time():
    raw = read("S004R02")

    def judged(**options):
        tracks = track_frequencies(raw, **options)
        return tracks.significant(), tracks.peak_frequency(*BAND)

    def unjudged(**options):
        with (
            mock.patch.object(_tracking, "measure_spectra"),
            mock.patch.object(_tracking, "SnrMeter", return_value=lambda *_: np.nan),
        ):
            return track_frequencies(raw, **options)

    judged(step=1)
    rows = []
    for name, options in [("Defaults", {}), ("step=0.1", {"step": 0.1})]:
        seconds = [
            [timed(f, **options)[1] for f in (unjudged, judged)] for _ in range(3)
        ]
        bare, whole = np.min(seconds, axis=0)
        rows.append([name, f"{bare:.2f}", f"{whole:.2f}", f"{whole / bare - 1:.0%}"])
    header = ["Settings", "Estimates alone (s)", "With significance (s)", "Added"]
    publish("tracking_significance_time", header, rows)


if __name__ == "__main__":
    false_peaks()
    eyes_closed()
    drifting_rhythms()
    added_time()
