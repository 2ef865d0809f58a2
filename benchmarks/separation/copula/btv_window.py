"""How the window and the decay of BTV change the denoising of an ECG."""

import mne
import numpy as np

from benchmarks._common import show
from mne_tfbss import denoise_btv
from mne_tfbss.simulation import make_ecg

SETTINGS = ((1, 0.7), (2, 0.7), (3, 0.4), (3, 0.7), (3, 1.0), (6, 0.7))


def snr(sfreq, window, decay):
    """Return the SNR in dB after denoising, from 10 dB."""
    rng = np.random.default_rng(0)
    ecg, _ = make_ecg(round(20 * sfreq), sfreq, rng=rng)
    noisy = ecg + ecg.std() * rng.standard_normal(len(ecg)) / np.sqrt(10)
    raw = mne.io.RawArray([noisy], mne.create_info(1, sfreq, "ecg"))
    error = denoise_btv(raw, window=window, decay=decay).get_data()[0] - ecg
    return f"{10 * np.log10(ecg.var() / error.var()):.1f}"


if __name__ == "__main__":
    rows = [(*each, snr(250.0, *each), snr(1000.0, *each)) for each in SETTINGS]
    show("SNR in dB", ("window", "decay", "250 Hz", "1000 Hz"), rows)
