"""Name the electrodes that gel has joined."""

import mne
import numpy as np
from scipy.fft import irfft, rfft

from ..._core.channels import Layout
from ..._core.sample import Sample
from ..._core.windows import quantile, spread_windows, usual_length
from ._prediction import frame_spectra

_SECONDS, _MOST_WINDOWS = 2.0, 15  # MNE's windows, and enough of them for a median
_HIGHEST = 30.0  # Hz
_SUSPECT = 0.1  # of the usual electrical distance to the nearest electrode
_MOST_SUSPECTS = 16  # as MNE's function takes its time over each pair


def find_bridges(sample: Sample) -> list[list[str]]:
    """List the pairs that `mne.preprocessing.compute_bridged_electrodes` confirms.

    It is asked only about electrodes that differ far less than this cap's neighbours.
    """
    info, sfreq = sample.info, sample.info["sfreq"]
    rows = mne.pick_types(info, eeg=True)
    length = min(round(_SECONDS * sfreq), usual_length(sample.lengths))
    if len(rows) < 4 or sfreq < 64 or length < sfreq / 2 or Layout.of(info).bipolar:
        return []
    batches = spread_windows(sample.pieces, rows, length, length, _MOST_WINDOWS)
    windows = np.hstack([batch for _, batch in batches])
    flat = windows.reshape(len(rows), -1)
    spectra = frame_spectra(flat, np.arange(len(rows)), length, sfreq).swapaxes(0, 1)
    products = spectra.astype(float) @ spectra.transpose(0, 2, 1)
    powers = np.einsum("wcc->wc", products)
    distances = quantile(powers[:, None] + powers[..., None] - 2 * products, axis=0)
    np.fill_diagonal(distances, np.inf)
    close = distances < _SUSPECT * quantile(distances.min(axis=1))
    order = np.argsort(distances.min(axis=1))[:_MOST_SUSPECTS]
    suspects = np.sort(order[close[order].any(axis=1)])
    if len(suspects) < 2 or len(spectra) < 4:
        return []
    names = [info["ch_names"][row] for row in rows[suspects]]
    # In MNE's band; its own filter would take longer than all the rest.
    passed = np.fft.rfftfreq(length, 1 / sfreq) <= _HIGHEST
    data = irfft(rfft(windows[suspects]) * passed, length)
    # So that a copy too differs by something, as MNE's density estimate needs.
    data += 1e-8 * np.random.default_rng(0).standard_normal(data.shape)
    with mne.use_log_level("error"):
        epochs = mne.EpochsArray(
            data.swapaxes(0, 1), mne.create_info(names, sfreq, "eeg")
        )
        pairs, _ = mne.preprocessing.compute_bridged_electrodes(
            epochs, l_freq=None, h_freq=None
        )
    return [[names[a], names[b]] for a, b in pairs if close[suspects[a], suspects[b]]]
