"""What a taper does for one tone in noise, and for a weak tone beside a strong one."""

import numpy as np

from benchmarks._common import show
from mne_tfbss.tracking import lpcpp_array

TIMES = np.arange(100) / 100


def errors(taper):
    """Return the median errors in Hz, over 2000 windows of a second."""
    rng = np.random.default_rng(0)
    freqs, phases = rng.uniform(20, 40, (2000, 1)), rng.uniform(0, 1, (2, 2000, 1))
    tone = np.sin(2 * np.pi * (freqs * TIMES + phases[0]))
    noise = rng.standard_normal(tone.shape)
    strong = 100 * np.sin(2 * np.pi * (10.3 * TIMES + phases[1]))
    for x in (tone + 0.5 * noise, tone + 0.1 * noise + strong):
        found = lpcpp_array(x, 100, order=20, beta=1, taper=taper)
        yield f"{np.median(np.nanmin(np.abs(found - freqs), axis=1)):.3f}"


if __name__ == "__main__":
    rows = [(taper, *errors(taper)) for taper in (None, "hamming", "hann", "blackman")]
    show("Median error in Hz", ("taper", "At 3 dB", "40 dB under another"), rows)
