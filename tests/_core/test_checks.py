"""What cannot fit in memory is refused before any work."""

import mne
import numpy as np
import pytest

import mne_tfbss
from mne_tfbss._core import checks


@pytest.mark.parametrize("limit", ["_physical_memory", "_memory_of_job"])
@pytest.mark.parametrize("epoched", [False, True])
def test_clean_refuses_before_the_fit(monkeypatch, limit, epoched):
    inst = mne.io.RawArray(np.ones((4, 1000)), mne.create_info(4, 100.0, "eeg"))
    inst = mne.make_fixed_length_epochs(inst) if epoched else inst
    assert checks.loaded_bytes(inst) == inst.get_data().nbytes
    monkeypatch.setattr(checks, limit, lambda: 30_000)
    monkeypatch.delattr(mne_tfbss.Cleaner, "fit")
    with pytest.raises(MemoryError, match="clean_files"):
        mne_tfbss.clean(inst)


def test_where_memory_is_not_known_the_system_is_asked(monkeypatch):
    for limit in ("_physical_memory", "_memory_of_job"):
        monkeypatch.setattr(checks, limit, lambda: np.inf)
    with pytest.raises(MemoryError, match=r"not free\. Crop it"):
        checks.check_memory(2**60, "Crop it.")
