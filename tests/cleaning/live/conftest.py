import mne
import pytest

from mne_tfbss import Cleaner
from mne_tfbss.simulation import make_eeg


@pytest.fixture(scope="package")
def scene():
    """Return 40 s of EEG with artifacts and a trigger channel, and a fit on 25 s."""
    eeg = make_eeg(16, 40.0, sfreq=128.0, rng=0)
    with mne.use_log_level("error"):
        raw = eeg.raw.copy().pick("eeg")
        triggers = mne.io.RawArray(
            [[float(i % 100 == 50) for i in range(raw.n_times)]],
            mne.create_info(["STI"], 128.0, "stim"),
        )
        raw.add_channels([triggers], force_update_info=True)
        return eeg, raw, Cleaner().fit(raw.copy().crop(0, 25))
