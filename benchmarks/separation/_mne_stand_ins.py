"""Simulated files with the names and layout of those that MNE's tests read."""

import mne
import numpy as np
from scipy.signal import lfilter

SFREQ, N_TIMES, FIRST_SAMPLE = 600.614990234375, 14400, 25800
SIZES = {"grad": 4e-12, "mag": 2e-13, "eeg": 1e-5, "eog": 5e-5, "stim": 0.0}


def write_stand_ins(folder):
    """Write a Vectorview recording with EEG, its events and its covariance."""
    folder.mkdir(parents=True, exist_ok=True)
    raw = _make_raw(np.random.default_rng(0))
    raw.save(folder / "test_raw.fif", overwrite=True)
    samples = FIRST_SAMPLE + np.arange(2177, N_TIMES - 400, 400)
    events = np.c_[samples, 0 * samples, np.resize([2, 3, 1, 4], len(samples))]
    mne.write_events(folder / "test-eve.fif", events, overwrite=True)
    noise = mne.make_ad_hoc_cov(raw.info)
    full = mne.Covariance(np.diag(noise.data), noise.ch_names, [], noise["projs"], 1000)
    full.save(folder / "test-cov.fif", overwrite=True)


def _make_raw(rng):
    meg = mne.channels.read_meg_canonical_info("neuromag")
    stim = [f"STI {n:03}" for n in (1, 2, 3, 4, 5, 6, 14, 15, 16)]
    eeg = [f"EEG {n:03}" for n in range(1, 61)]
    kinds = [*meg.get_channel_types(), *["stim"] * 9, *["eeg"] * 60, "eog"]
    info = mne.create_info([*meg.ch_names, *stim, *eeg, "EOG 061"], SFREQ, kinds)
    for channel, model in zip(info["chs"], meg["chs"], strict=False):
        channel.update(loc=model["loc"], coil_type=model["coil_type"])
    info["dev_head_t"] = meg["dev_head_t"]
    cap = mne.channels.make_standard_montage("mgh60")
    cap.rename_channels(dict(zip(cap.ch_names, eeg, strict=True)))

    # Bursts of unequal strength and colour, in sensor noise.
    bursts = rng.laplace(size=(40, N_TIMES // 100)).repeat(100, axis=1)
    bursts *= rng.normal(size=bursts.shape)
    poles = rng.uniform(0, 0.9, len(bursts))
    sources = [lfilter([1], [1, -p], row) for p, row in zip(poles, bursts, strict=True)]
    data = rng.normal(size=(len(kinds), 40)) / np.arange(1, 41) ** 0.8 @ sources
    data = data / data.std() + 0.3 * rng.normal(size=data.shape)
    data *= np.array([SIZES[kind] for kind in kinds])[:, None]
    raw = mne.io.RawArray(data, info, first_samp=FIRST_SAMPLE)
    raw.set_montage(cap).set_meas_date(1e9).filter(0.1, 172, method="iir")
    return raw.add_proj(mne.compute_proj_raw(raw, n_grad=0, n_mag=3, n_eeg=0))
