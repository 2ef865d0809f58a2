"""Each lab's format comes out with its published size, in volts."""

from collections import Counter

import numpy as np
import pytest

from mne_tfbss.datasets import corpus

# Brain channels, rate, seconds, and the counts of some annotations.
PUBLISHED = {
    "child_v1p": (19, 128, 96, {}),
    "icunet": (30, 256, 49, {}),
    "eegmat": (19, 500, 182, {}),
    "bi2012": (17, 128, 366, {"target": 128, "nontarget": 640}),
    "gtec_p300": (8, 250, 243, {"target": 150, "nontarget": 1050}),
    "ssvep": (8, 256, 231, {"rest": 8, "13": 8, "17": 8, "21": 8}),
    "guinea_bissau_50": (14, 128, 307, {}),
    "eye_state": (14, 128, 117, {}),
    "openbci": (8, 250, 90, {}),
    "muse_n170": (4, 256, 120, {}),
    "SZ1": (19, 200, 50, {}),
    "sleep": (19, 128, 600, {}),
    "neonate": (19, 256, 211, {}),
    "chbmit": (23, 256, 41, {}),
    "ecog": (76, 999, 22, {}),
    "nrem_S00_N3": (30, 250, 150, {}),
    "nap_S00": (30, 250, 600, {"W": 1, "N1": 1, "N2": 1, "N3": 1, "BAD boundary": 3}),
    "absence": (19, 256, 16, {"background": 1, "absence": 1, "BAD boundary": 1}),
    "forehead_5": (2, 250, 47, {}),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_size_units_and_events(name, recording):
    _, folder, fnames = corpus._RECORDINGS[name]
    recording(f"{folder}/{fnames[0]}")
    raw = corpus.read_raw(name, download=False).pick("data")
    *size, events = PUBLISHED[name]
    assert [len(raw.ch_names), round(raw.info["sfreq"]), round(raw.duration)] == size
    assert events.items() <= Counter(raw.annotations.description).items()
    step = np.median(np.abs(np.diff(raw.get_data())))
    assert 0.2e-6 < step < 500e-6


def test_every_recording_has_checksums_and_is_tuned_on_or_not():
    files = {
        f"{folder}/{fname}"
        for _, folder, fnames in corpus._RECORDINGS.values()
        for fname in fnames
    }
    assert files == set(corpus._registry())
    apart, tuning = (corpus.list_recordings(set_apart=flag) for flag in (True, False))
    assert sorted(apart + tuning) == sorted(corpus.list_recordings())
    assert len(apart) == 27
    sleepers = {name.split("_")[1] for name in apart if name.startswith(("nr", "nap"))}
    assert sleepers == {"S05", "S10"}


def test_a_copy_without_terms_is_never_downloaded(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"v1p.mat is missing, and no terms"):
        corpus.read_raw("child_v1p", path=tmp_path)
    assert not list(tmp_path.iterdir())
    with pytest.raises(ValueError, match="name must be one of 'child_v1p'"):
        corpus.read_raw("v1p")
