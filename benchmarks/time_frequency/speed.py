"""The time of each distribution, and of the LO-ADTFD against SciPy's filtering."""

import numpy as np
from mne.time_frequency import tfr_array_multitaper
from scipy.signal import fftconvolve

from benchmarks._common import publish, timed
from mne_tfbss.time_frequency import _adtfd, tfd_array
from mne_tfbss.time_frequency._wigner import presmooth

SFREQ = 32.0
METHODS = ("lo-adtfd", "adtfd", "embd", "swvd", "wvd", "mst", "est")
ANGLES = np.radians(np.arange(0, 180, 3))


def scipy_lo_adtfd(x, banks):
    """Filter with fftconvolve in double precision; the other steps are ours."""
    wigner = tfd_array(x, SFREQ, "wvd")[0]
    least = np.inf
    for kernel, bank in banks.items():
        image = presmooth(wigner, kernel.length).astype(float)
        magnitude, best, value = np.abs(image), np.full(image.shape, -1.0), image.copy()
        for taps in bank:
            score = np.abs(fftconvolve(magnitude, taps, "same"))
            np.copyto(value, fftconvolve(image, taps, "same"), where=score > best)
            np.maximum(best, score, out=best)
        least = np.minimum(least, value)
    return _adtfd.polish(least)


def against_scipy(x):
    banks = {k: _adtfd.directional_filters(k, ANGLES) for k in _adtfd.LO_KERNELS}
    true, slow = timed(scipy_lo_adtfd, x, banks, repeats=5)
    tfd_array(x, SFREQ)  # compiles
    _adtfd._responses.cache_clear()
    _, first = timed(tfd_array, x, SFREQ)
    (found, _), fast = timed(tfd_array, x, SFREQ, repeats=20)
    error = f"{np.linalg.norm(found - true) / np.linalg.norm(true):.0e}"
    publish(
        "distributions_speed",
        ("LO-ADTFD, 256 x 256", "Milliseconds", "Speed-up", "Difference"),
        [
            ("scipy.signal.fftconvolve", f"{1e3 * slow:.0f}", "1x", ""),
            ("tfd_array", f"{1e3 * fast:.0f}", f"{slow / fast:.1f}x", error),
            (
                "tfd_array, first call of a process",
                f"{1e3 * first:.0f}",
                f"{slow / first:.1f}x",
                error,
            ),
        ],
    )


def each_method():
    epochs = np.random.default_rng(0).standard_normal((10, 1, 256))
    seconds = {m: timed(tfd_array, epochs, SFREQ, m, repeats=3)[1] for m in METHODS}
    _, seconds["lo-adtfd with search_windows"] = timed(
        tfd_array, epochs, SFREQ, search_windows=True
    )
    freqs = np.arange(1, 256) * SFREQ / 512
    _, seconds["MNE's multitaper, 2 s window"] = timed(
        tfr_array_multitaper, epochs, SFREQ, freqs, 2 * freqs, output="power", repeats=3
    )
    rows = [(name, f"{1e3 * s / len(epochs):.1f}") for name, s in seconds.items()]
    publish("distributions_methods", ("Method", "Milliseconds per epoch"), rows)


if __name__ == "__main__":
    against_scipy(np.random.default_rng(0).standard_normal(256))
    each_method()
