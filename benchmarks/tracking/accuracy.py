"""LPCPP on the signals of Xu's thesis, beside the published figures and peers."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import erf

from benchmarks._common import publish
from mne_tfbss import track_frequencies
from mne_tfbss.datasets import eegmmidb
from mne_tfbss.metrics import frequency_scores, time_bandwidth_product
from mne_tfbss.simulation import make_chirp, make_tones
from mne_tfbss.tracking import lpcpp_array

N_TRIALS = 20_000
SFREQ = 100.0


def tones(n_tones, fmin=2, fmax=48, **options):
    return make_tones(N_TRIALS, n_tones, fmin=fmin, fmax=fmax, rng=2022, **options)


def thesis(x, **options):
    return lpcpp_array(x, SFREQ, order=20, radius=10, **options)


def periodogram(x, n_tones):
    """The highest local maxima, on a 0.012 Hz grid."""
    found = []
    for batch in np.array_split(x, 40):
        power = np.abs(np.fft.rfft(batch, 8192))
        inner = power[:, 1:-1]
        peaks = np.where((inner > power[:, :-2]) & (inner >= power[:, 2:]), inner, 0)
        found.append(1 + np.argpartition(-peaks, n_tones)[:, :n_tones])
    return np.vstack(found) * SFREQ / 8192


def esprit(x, n_tones):
    """Forward-backward ESPRIT on 33 lags."""
    frames = sliding_window_view(x, 33, axis=1)
    covariance = np.einsum("tni,tnj->tij", frames, frames, optimize=True)
    space = np.linalg.eigh(covariance + covariance[:, ::-1, ::-1])[1][
        ..., -2 * n_tones :
    ]
    roots = np.linalg.eigvals(np.linalg.pinv(space[:, :-1]) @ space[:, 1:])
    return np.where(roots.imag > 0, np.angle(roots) * SFREQ / (2 * np.pi), np.nan)


def error(estimated, true):
    """The root-mean-square error of the nearest estimate, where it is valid."""
    errors = np.fmin.reduce(np.abs(estimated - true), axis=1)
    return np.sqrt(np.mean(errors[errors < 1] ** 2))


def bound(sfreq, n_times, snr):
    """The Cramér-Rao bound on the standard deviation of a tone's frequency."""
    ratio = 10 ** (snr / 10)
    return sfreq / (2 * np.pi) * np.sqrt(12 / (ratio * n_times * (n_times**2 - 1)))


def percent(estimated, true, *names):
    scores = frequency_scores(estimated, true)
    return " / ".join(f"{scores[name]:.1f}" for name in names)


def compare_methods():
    cases = [(tones(1), 0.3), (tones(3), 0.6), (tones(1, noise_correlation=0.9), 0.3)]
    methods = {
        "Plain LPC": lambda x, n, beta: thesis(x, method="lpc"),
        "LPCPP": lambda x, n, beta: thesis(x, beta=beta),
        "LPCPP, polished": lambda x, n, beta: thesis(x, beta=beta, polish=True),
        "Automatic count": lambda x, n, beta: lpcpp_array(x, SFREQ, method="auto"),
        "Periodogram, told the count": lambda x, n, beta: periodogram(x, n),
        "ESPRIT, told the count": lambda x, n, beta: esprit(x, n),
    }
    rows = []
    for name, method in methods.items():
        found = [(method(x, true.shape[1], beta), true) for (x, true), beta in cases]
        ideal = [percent(*pair, "iep") for pair in found]
        rows.append([name, f"{error(*found[0]):.4f}", *ideal])
    rows.append(["Cramér-Rao bound", f"{bound(SFREQ, 100, 3):.4f}", "", "", ""])
    header = ["Method", "Error (Hz)", "IEP, 1 tone", "IEP, 3 tones", "IEP, AR(1) noise"]
    publish("tracking_methods", header, rows)


def compare_with_thesis():
    def both(n_tones, score, **options):
        data = tones(n_tones), tones(n_tones, 0, 50)
        return [score(thesis(x, **options), true) for x, true in data]

    def share(name):
        return lambda estimated, true: percent(estimated, true, name)

    def product(estimated, true):
        return f"{time_bandwidth_product(estimated, true):.3f}"

    rows = [
        ["1 tone, beta 0.3: IFP", "above 99.3", *both(1, share("ifp"), beta=0.3)],
        ["1 tone, beta 0.3: IEP", "98.3", *both(1, share("iep"), beta=0.3)],
        ["1 tone, plain LPC: IEP", "about 0", *both(1, share("iep"), method="lpc")],
        ["1 tone, beta 0.3: TBP", "", *both(1, product, beta=0.3)],
        ["1 tone, beta 0.4: TBP", "0.077", *both(1, product, beta=0.4)],
        ["1 tone, plain LPC: TBP", "1.78", *both(1, product, method="lpc")],
        ["3 tones, beta 0.5: IEP", "", *both(3, share("iep"), beta=0.5)],
        ["3 tones, beta 0.6: IEP", "the best beta", *both(3, share("iep"), beta=0.6)],
        ["3 tones, beta 0.7: IEP", "", *both(3, share("iep"), beta=0.7)],
        ["3 tones, beta 0.7: IFP", "above 98.2", *both(3, share("ifp"), beta=0.7)],
    ]
    publish("tracking_thesis", ["Measure", "Published", "2-48 Hz", "0-50 Hz"], rows)


def follow_chirp():
    def run(length, snr=10, **options):
        chirps = [make_chirp(snr=snr, rng=seed) for seed in range(10)]
        x = np.vstack([sliding_window_view(x, length) for x, _ in chirps])
        true = np.hstack([true[length // 2 : -(length // 2)] for _, true in chirps])
        return percent(lpcpp_array(x, 1000, **options), true, "ifp", "vep", "iep")

    best = 100 * erf(1 / (bound(1000, 21, 10) * np.sqrt(2)))
    rows = [
        ["LPCPP, 21 samples, order 5", "85.5 / 78.5 / 78.5", run(21, order=5)],
        ["The same without noise", "", run(21, None, order=5)],
        ["The same, polished", "", run(21, order=5, polish=True)],
        ["An estimator at the Cramér-Rao bound", "", f"{best:.1f}"],
        [
            "Plain LPC, 21 samples, order 5",
            "81.9 / 9.3",
            run(21, order=5, method="lpc"),
        ],
        ["LPCPP, 81 samples, order 20, beta 0.3", "", run(81, order=20, beta=0.3)],
        ["Plain LPC, 81 samples, order 20", "", run(81, order=20, method="lpc")],
        ["LPCPP, 81 samples, order 10", "", run(81, order=10)],
    ]
    header = ["Setting", "Published IFP / VEP / IEP", "Measured"]
    publish("tracking_chirp", header, rows)


def compare_with_eigenvalues():
    """Every pole of a sample of sliding windows, by a general linear solver."""
    raw = eegmmidb.read_raw(4, 2).crop(0, 30)
    tracks = track_frequencies(raw, method="lpc")
    windows = sliding_window_view(raw.get_data(), 160, axis=1)[:, ::14]
    angles = 2 * np.pi * tracks.frequencies[:, ::14] / 160
    ours = tracks.radii[:, ::14] * np.exp(1j * angles)
    lags = np.abs(np.subtract.outer(np.arange(40), np.arange(40)))
    n_agree = 0
    for index in np.ndindex(windows.shape[:2]):
        x = windows[index] - windows[index].mean()
        r = np.correlate(x, x, "full")[159:200]
        poles = np.roots(np.r_[1, np.linalg.solve(r[lags], -r[1:])])
        poles, found = poles[poles.imag > 0], ours[index][np.isfinite(ours[index])]
        poles = poles[np.argsort(-np.abs(poles))]
        n_agree += len(poles) == len(found) and np.abs(poles - found).max() < 1e-6
    n_windows = np.prod(windows.shape[:2])
    publish(
        "tracking_agreement",
        ["Windows", "With every pole within 1e-6"],
        [[n_windows, f"{100 * n_agree / n_windows:.3f} %"]],
    )


if __name__ == "__main__":
    compare_methods()
    compare_with_thesis()
    follow_chirp()
    compare_with_eigenvalues()
