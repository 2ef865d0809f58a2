"""Ridge F1 against spectrograms, on epochs and inside a continuous recording."""

from itertools import product

import mne
import numpy as np
from scipy.ndimage import gaussian_filter, label
from scipy.signal import ShortTimeFFT, argrelmax
from scipy.signal.windows import hann

from benchmarks._common import publish
from benchmarks.ridges._scenes import KINDS
from mne_tfbss import estimate_ridges
from mne_tfbss.metrics import ridge_f1, ridge_f_norm
from mne_tfbss.simulation import make_ridge_signal

SNRS = (10, 3, 0)
SEEDS = range(20)  # the defaults were chosen on seeds 1000 to 1007
INFO = mne.create_info(1, 32.0, "eeg")
PAPER = {"alignment": "entropy", "floor": 0.1, "smoothing": 0, "min_weight": 0}
# The (window length, floor, least weight), tuned for each SNR.
SPECTROGRAM = {10: (45, 0.1, 0), 3: (31, 0.2, 0), 0: (31, 0.2, 0)}
PRUNED_SPECTROGRAM = {10: (39, 0.1, 6), 3: (39, 0.1, 6), 0: (31, 0.1, 20)}


def on_epochs(signals, **options):
    epochs = mne.EpochsArray(signals[:, np.newaxis], INFO)
    return estimate_ridges(epochs, **options).mask[:, 0]


def in_recording(signals, snr):
    """Join the signals in random order, and return the mask around each.

    Every other join has 4 s of noise, and the rest have none.
    """
    rng = np.random.default_rng(0)
    pieces, spans = [], {}
    for position, index in enumerate(rng.permutation(len(signals))):
        x = signals[index]
        noise = np.sqrt(np.mean(x**2) / (1 + 10 ** (snr / 10)))
        # One sample more, so that the signals drift against the method's windows.
        gap = rng.normal(0, noise, 129 * (position % 2))
        start = sum(map(len, pieces))
        spans[index] = start, start + len(x), start + len(x) + len(gap)
        pieces += [x, gap]
    mask = estimate_ridges(mne.io.RawArray([np.hstack(pieces)], INFO)).mask[0]
    spans = [spans[index] for index in range(len(signals))]
    return [mask[:, a:b] for a, b, _ in spans], [mask[:, a:c] for a, _, c in spans]


def spectrogram_ridges(x, length, floor, min_weight):
    """Take peaks across the local direction of a spectrogram's ridges."""
    transform = ShortTimeFFT(hann(length), hop=1, fs=1, mfft=512)
    image = np.abs(transform.stft(x, p0=0, p1=len(x))[:256]) ** 2
    image /= image.max()
    along_freq, along_time = np.gradient(image)
    use_if = gaussian_filter(along_freq**2 - along_time**2, 3) >= 0
    peaks = np.zeros((2, *image.shape), bool)
    for axis in (0, 1):
        peaks[axis][argrelmax(image, axis=axis)] = True
    mask = np.where(use_if, *peaks) & (image >= floor)
    regions = label(mask, np.ones((3, 3)))[0]
    return mask & (np.bincount(regions.ravel(), image.ravel()) >= min_weight)[regions]


def scores(snr):
    signals, laws = zip(
        *(make_ridge_signal(k, snr=snr, rng=seed) for k, seed in product(KINDS, SEEDS)),
        strict=True,
    )
    signals = np.array(signals)
    masks = [
        on_epochs(signals),
        *in_recording(signals, snr),
        on_epochs(signals, **PAPER),
        [spectrogram_ridges(x, *SPECTROGRAM[snr]) for x in signals],
        [spectrogram_ridges(x, *PRUNED_SPECTROGRAM[snr]) for x in signals],
    ]
    return [f"{np.mean(list(map(ridge_f1, each, laws))):.3f}" for each in masks]


def f_norms(snr):
    """Compare the maps of noisy signals with those of clean ones."""
    clean = np.array([make_ridge_signal(kind)[0] for kind in KINDS])
    noisy = np.array(
        [
            make_ridge_signal(k, snr=snr, rng=seed)[0]
            for k, seed in product(KINDS, SEEDS)
        ]
    )
    for options in ({}, PAPER, PAPER | {"joint": False}):
        references = np.repeat(on_epochs(clean, **options), len(SEEDS), axis=0)
        norms = map(ridge_f_norm, on_epochs(noisy, **options), references)
        yield f"{np.mean(list(norms)):.4f}"


if __name__ == "__main__":
    names = (
        "estimate_ridges, defaults",
        "The same inside one Raw",
        "The same, counting marks between the signals too",
        "estimate_ridges, the paper's steps",
        "Spectrogram, tuned per SNR",
        "Spectrogram, tuned and pruned",
    )
    publish(
        "ridges_f1",
        ["Method", *(f"{snr} dB" for snr in SNRS)],
        zip(names, *map(scores, SNRS), strict=True),
    )
    names = ("Defaults", "The paper's steps", "The paper's steps, IF only")
    publish(
        "ridges_f_norm",
        ["Settings", *(f"{snr} dB" for snr in SNRS)],
        zip(names, *map(f_norms, SNRS), strict=True),
    )
