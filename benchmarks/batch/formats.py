"""Each format read back by MNE, against the same cleaning in memory."""

import tempfile
import warnings

import mne
import numpy as np

from mne_tfbss import clean, clean_files, datasets

from .._common import publish


def row(source, folder, expected, name):
    (result,) = clean_files(source, f"{folder}/{name}", format=name, report=False)
    options = {"infer_types": True} if name == "edf" else {}
    back = mne.io.read_raw(result["cleaned"], **options)
    error = np.abs(back.get_data(stop=expected.n_times) - expected.get_data()).max()
    events = [
        {
            (
                round(mark["onset"] * raw.info["sfreq"]),
                mark["description"].split("/")[-1],
            )
            for mark in raw.annotations
        }
        for raw in (expected, back)
    ]
    types = np.equal(back.get_channel_types(), expected.get_channel_types())
    return [
        name,
        f"{1e6 * error:.1g}",
        f"{len(events[0] & events[1])} of {len(events[0])}",
        f"{types.sum()} of {len(types)}",
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        datasets.eeglab.read_raw().save(source := f"{folder}/tutorial_raw.fif")
        expected, _ = clean(mne.io.read_raw(source))
        names = "fif", "brainvision", "edf", "eeglab"
        rows = [row(source, folder, expected, name) for name in names]
    publish(
        "studies_formats", ["Format", "Largest error (µV)", "Events", "Types"], rows
    )
