"""Scores that compare a recording before and after cleaning."""

import mne
import numpy as np

from mne_tfbss.metrics import cleaning_error

from ._recordings import average_reference


def error(cleaned, truth):
    """Return the relative distance from the truth, in the average reference."""
    return cleaning_error(average_reference(cleaned), average_reference(truth))


def above_1_hz(raw):
    return mne.filter.filter_data(raw.get_data("data"), raw.info["sfreq"], 1, None)


def change(before, after):
    """Return the relative change above 1 Hz, where offsets and drift cannot hide it."""
    return cleaning_error(above_1_hz(after), above_1_hz(before))


def rms_by_second(data, sfreq):
    second = round(sfreq)
    whole = data[:, : data.shape[1] // second * second]
    return np.sqrt((whole.reshape(len(data), -1, second) ** 2).mean(axis=-1))


def largest_rise(before, after):
    """Return the most that any second of a channel grew, above 1 Hz.

    A second is compared with itself or the channel's median, whichever was larger.
    A flat channel has no size to compare with, and is left out.
    """
    old, new = (
        rms_by_second(above_1_hz(raw), raw.info["sfreq"]) for raw in (before, after)
    )
    usual = np.median(old, axis=1)
    live = usual > 1e-3 * np.median(usual)
    return (new[live] / np.maximum(old[live], usual[live, None])).max()
