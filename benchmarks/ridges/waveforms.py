"""Rhythms and spikes as waveforms, against synchrosqueezing, HPSS and a band-pass."""

import warnings
from functools import lru_cache, partial

import librosa
import mne
import numpy as np
import ssqueezepy

from benchmarks._common import publish
from benchmarks.ridges import _scenes as scenes
from mne_tfbss import estimate_ridges

# Not shorter: hpss then has 2 or 3 frames, and SciPy's median filter of 31 returns NaN.
SNR, N_DRAWS, N_TIMES = 10, 8, 1920
warnings.filterwarnings("ignore", "n_fft=.* is too large")


@lru_cache(N_DRAWS)
def _ridges(samples):
    return estimate_ridges(scenes.as_raw(np.frombuffer(samples)))


def ours(x, bands, *, significant=False, **options):
    ridges = _ridges(x.tobytes())
    parts = (ridges.significant() if significant else ridges).to_waveforms(**options)
    return np.vstack([part.get_data() for part in parts])


def synchrosqueezing(x, bands, transform):
    """Invert around as many ridges as there are rhythms; the rest counts as spikes."""
    if not bands:
        return np.array([0 * x, x])
    squeezed, _, _, scales = getattr(ssqueezepy, f"ssq_{transform}")(x)
    ridges = ssqueezepy.extract_ridges(
        squeezed, scales, n_ridges=len(bands), transform=transform
    )
    invert = getattr(ssqueezepy, f"issq_{transform}")
    # The width has no default, so each is tried.
    rhythms = [
        invert(squeezed, cc=ridges, cw=np.full(ridges.shape, width))[:-1].sum(axis=0)
        for width in (2, 4, 8, 16, 32)
    ]
    return np.array([[rhythm, x - rhythm] for rhythm in rhythms])


def hpss(x, bands):
    return np.array(librosa.effects.hpss(x))


def tuned_hpss(x, bands):
    return np.array(
        [
            librosa.effects.hpss(
                x, n_fft=n_fft, hop_length=n_fft // 4, kernel_size=size, margin=margin
            )
            for n_fft in (16, 32, 64)
            for size in (9, 17)
            for margin in (1, 2)
        ]
    )


def band_pass(x, bands):
    """Filter to each rhythm's true band; the rest counts as spikes."""
    rhythms = sum(
        (
            mne.filter.filter_data(x, scenes.SFREQ, low - 0.25, high + 0.25)
            for low, high in bands
        ),
        0 * x,
    )
    return np.array([rhythms, x - rhythms])


METHODS = {
    "to_waveforms": ours,
    "The same after significant": partial(ours, significant=True),
    "The same without hidden spikes": partial(ours, hidden_spikes=False),
    "ssqueezepy, STFT": partial(synchrosqueezing, transform="stft"),
    "ssqueezepy, wavelets": partial(synchrosqueezing, transform="cwt"),
    "librosa hpss": hpss,
    "librosa hpss, tuned": tuned_hpss,
    "Band-pass": band_pass,
}


def rhythm_bands(laws):
    """List the range in Hz of each law that has a point at every sample."""
    level = [law for law in laws if np.all(np.diff(law[:, 0]) == 1)]
    return [scenes.SFREQ * np.quantile(law[:, 1], [0, 1]) for law in level]


def draw(name, set_apart, seed):
    """Return the true parts, the rhythms' bands, and the noisy sum."""
    rng = np.random.default_rng(seed)
    noise = "white noise"
    if name in scenes.KINDS:
        parts, laws = scenes.ridge_signal(name)
        bands = rhythm_bands(laws)
    elif name in scenes.BACKGROUNDS:
        parts, laws = scenes.discharge(N_TIMES, rng)
        bands, noise = rhythm_bands(laws), name
    else:
        # At 80 Hz. The methods count in samples, so only the band needs converting.
        parts = scenes.real_parts(N_TIMES, set_apart, rng, 80.0)
        bands = [np.array([8, 13]) * scenes.SFREQ / 80]
    noise = scenes.background(noise, parts.shape[1], set_apart, rng)
    return parts, bands, scenes.add_noise(parts.sum(axis=0), noise, SNR)


def column(name, set_apart=True):
    """Score each method in dB; one with several settings gets its best per part."""
    draws = [draw(name, set_apart, scenes.SEEDS[set_apart] + n) for n in range(N_DRAWS)]
    present = draws[0][0].any(axis=1)
    for method in METHODS.values():
        scores = []
        for parts, bands, x in draws:
            errors = (method(x, bands) - parts).reshape(-1, *parts.shape)[:, present]
            scores.append(np.sum(parts[present] ** 2, -1) / np.sum(errors**2, -1))
        best = iter(np.mean(10 * np.log10(scores), axis=0).max(axis=0))
        yield " / ".join(f"{next(best):.1f}" if there else "n/a" for there in present)


if __name__ == "__main__":
    columns = {
        "White noise": column("white noise"),
        "1/f noise": column("1/f noise"),
        "Real EEG": column("real EEG"),
        "Real EEG, used in tuning": column("real EEG", set_apart=False),
        "Alpha and heartbeats": column("real parts"),
    }
    rows = zip(METHODS, *columns.values(), strict=True)
    publish("ridges_waveforms", ["Method", *columns], rows)
    rows = zip(METHODS, *map(column, scenes.KINDS), strict=True)
    publish("ridges_waveforms_chirps", ["Method", *scenes.KINDS], rows)
