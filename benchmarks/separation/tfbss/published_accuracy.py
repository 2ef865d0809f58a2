"""The TF-BSS paper's experiment, and its method on real EEG."""

import mne
import numpy as np
from scipy.io import loadmat
from scipy.signal.windows import hann

from benchmarks._common import publish
from mne_tfbss import TFBSS
from mne_tfbss.datasets import eegmmidb
from mne_tfbss.datasets._fetch import Remote, fetch
from mne_tfbss.metrics import amari_index, match_sources
from mne_tfbss.simulation import make_artifact_sources

N_TIMES, SFREQ = 512, 128.0
SEEDS = range(100, 130)
INFO = mne.Info({**mne.create_info(4, SFREQ, "eeg"), "highpass": 0.1})
# Seven biosignals, apparently A. Barros's ABio7 from ICALAB. No licence is stated.
ICALAB = Remote(
    "https://raw.githubusercontent.com/FarnazGhassemi/Communication_Systems_Book/"
    "6cf3a6e1ad5cbd6e9d9fa4ee96a97af30a444c6c/Ch.3/3_3/BioSigs.mat",
    "3360d80e4c3455a3ba82e1935c18e80ee1ef8debbc5924a6d213b741e0c624cf",
)
# What the paper concludes of each.
VARIANTS = {
    "est": "best",
    "est-literal": "best",
    "mst": "worse",
    "swvd": "worse",
    "slepian": "",
}


def bursty_rhythms(rng):
    """Three rhythms at 6, 10 and 20 Hz, each in two bursts of a second."""
    sources = np.zeros((3, N_TIMES))
    times = np.arange(int(SFREQ)) / SFREQ
    for source, frequency in zip(sources, (6, 10, 20), strict=True):
        for start in rng.integers(N_TIMES - len(times), size=2):
            wave = np.cos(2 * np.pi * (frequency * times + rng.uniform()))
            source[start : start + len(times)] += hann(len(times)) * wave
    return sources / sources.std(axis=1, keepdims=True)


def biosignals(rng):
    """Three of ICALAB's ECG and slow signals, from a random place."""
    files = {"BioSigs.mat": ICALAB}
    (path,) = fetch("icalab", files, path=None, force_update=False, download=True)
    signals = loadmat(path)["benchcicbar"][3:]
    start = rng.integers(signals.shape[1] - N_TIMES)
    sources = rng.permutation(signals)[:3, start : start + N_TIMES]
    return (sources - sources.mean(1, keepdims=True)) / sources.std(1, keepdims=True)


def scores(tfd, make_sources, snr, **options):
    """The median Amari index and source error in dB."""
    draws = []
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        sources, mixing = make_sources(rng=rng), rng.standard_normal((4, 3))
        data = mixing @ sources
        data += rng.standard_normal(data.shape) * data.std() * 10 ** (-snr / 20)
        if tfd is None:
            unmixing = np.linalg.pinv(mixing)
        else:
            bss = TFBSS(3, tfd=tfd, **options).fit(mne.io.RawArray(data, INFO))
            unmixing = bss.unmixing_matrix_ @ bss.pca_components_[:3]
        error = np.mean(1 - match_sources(unmixing @ data, sources)[1] ** 2)
        draws.append((amari_index(unmixing, mixing), 10 * np.log10(error)))
    return "{:.3f} / {:.1f}".format(*np.median(draws, axis=0))


def experiment():
    cases = (
        (make_artifact_sources, 20),
        (bursty_rhythms, 20),
        (biosignals, 20),
        (make_artifact_sources, 0),
    )
    rows = [
        (tfd or "true mixing", *(scores(tfd, *case) for case in cases), paper)
        for tfd, paper in {**VARIANTS, None: ""}.items()
    ]
    narrow = (scores("est", *case, bandwidth=SFREQ / 4) for case in cases)
    rows.insert(1, ("est, half the band", *narrow, ""))
    header = ("Artifacts, 20 dB", "Rhythms, 20 dB", "ICALAB, 20 dB", "Artifacts, 0 dB")
    publish("published_tfbss_accuracy", ("tfd", *header, "In the paper"), rows)


def real_eeg():
    raw = eegmmidb.read_raw(1, 3).filter(1, None)
    blinks = raw.copy().filter(1, 10)
    frontal = blinks.get_data(["Fp1", "Fp2"]).sum(axis=0)
    rows = []
    for tfd in VARIANTS:
        bss = TFBSS(tfd=tfd).fit(raw)
        (match,) = match_sources(bss.get_sources(blinks).get_data(), frontal)[1]
        rows.append((tfd, f"{match:.2f}", bss.n_distinct_))
    header = ("tfd", "Correlation with blinks", "Well-separated components")
    publish("published_tfbss_eeg", header, rows)


if __name__ == "__main__":
    experiment()
    real_eeg()
