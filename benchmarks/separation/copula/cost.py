"""The time and memory of whole fits, and of denoising."""

import mne
import numpy as np

from benchmarks._common import peak_memory, publish, timed
from mne_tfbss import CopulaBSS, denoise_btv
from mne_tfbss.datasets import eegmmidb
from mne_tfbss.simulation import make_ecg, sample_copula

from ._mixtures import PAPER_MIXING, as_raw, mix, random_mixing

THETA = 1.03

pair = mix(sample_copula("clayton", 2500, theta=THETA, rng=0), PAPER_MIXING)
CopulaBSS().fit(as_raw(pair))  # loads the kernels
rng = np.random.default_rng(0)
hour = sample_copula("clayton", 3600 * 250, theta=THETA, n_sources=8, rng=rng)
hour = mix(hour, random_mixing(8, rng))
recordings = {
    "2 Clayton sources, 10 s": as_raw(pair),
    "8 Clayton sources, 2 min": as_raw(hour[:, :30_000]),
    "8 Clayton sources, 1 h": as_raw(hour),
    "64-channel EEG, 2 min": eegmmidb.read_raw(1, 3).filter(1, None),
}
rows = []
for name, raw in recordings.items():
    bss, seconds = timed(CopulaBSS().fit, raw)
    peak = peak_memory(CopulaBSS().fit, raw)[1]
    picard = mne.preprocessing.ICA(method="picard", random_state=0)
    peer = timed(picard.fit, raw)[1]
    rows.append(
        [name, bss.copula_, f"{seconds:.2f}", f"{peak / 1e6:.0f}", f"{peer:.2f}"]
    )
lead = make_ecg(3600 * 1000, 1000.0, rng=0)[0] + rng.normal(0, 0.03, 3600 * 1000)
raw = as_raw(lead[None], 1000.0)
seconds, peak = timed(denoise_btv, raw, repeats=2)[1], peak_memory(denoise_btv, raw)[1]
rows.append(
    [
        "``denoise_btv``, one lead, 1 h at 1 kHz",
        "",
        f"{seconds:.2f}",
        f"{peak / 1e6:.0f}",
        "",
    ]
)
publish(
    "copula_cost",
    ["Data", "Family chosen", "CPU (s)", "Peak memory (MB)", "Picard (s)"],
    rows,
)
