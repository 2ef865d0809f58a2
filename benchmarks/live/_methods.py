"""Ways to clean a stream, each calibrated on the past alone."""

import contextlib
import io

import numpy as np
from scipy.signal import butter, sosfilt

from benchmarks.cleaning._methods import attempt

CHUNK_SECONDS = 0.25  # meegkit's result depends on it, and is best with long ones


def denoise(past, sfreq):
    """It keeps no state, so it gets the whole stream, and looks 250 ms ahead."""
    from mne_denoise.asr import ASR

    return ASR(sfreq=sfreq).fit(past).transform


def meegkit(past, sfreq, seconds=CHUNK_SECONDS):
    from meegkit.asr import ASR

    asr, size = ASR(sfreq=sfreq), round(seconds * sfreq)
    with contextlib.redirect_stdout(io.StringIO()):
        asr.fit(1e6 * past)

    def clean(data):
        chunks = np.split(1e6 * data, range(size, data.shape[1] - 1, size), axis=1)
        return 1e-6 * np.hstack([asr.transform(chunk) for chunk in chunks])

    return clean


PEERS = {"mne-denoise ASR": denoise, "meegkit ASR": meegkit}


def high_passed(raw):
    """Copy the EEG, through a causal 0.5 Hz high-pass if it has had none."""
    raw = raw.copy().pick("eeg")
    if raw.info["highpass"] < 0.5:
        sos = butter(2, 0.5, "highpass", fs=raw.info["sfreq"], output="sos")
        data = raw.get_data()
        raw[:] = sosfilt(sos, data - data[:, :1])
    return raw


def by_peer(name, past):
    """Return a function that gives a recording as the peer gets it, and cleaned."""
    fitted = attempt(
        name, PEERS[name], high_passed(past).get_data(), past.info["sfreq"]
    )

    def clean(raw):
        before = high_passed(raw)
        after, data = before.copy(), attempt(name, fitted, before.get_data())
        after[:] = np.nan if data is None else data
        return before, after

    return clean
