"""Rhythms that are no fetus, one lead alone, and the table of stretches."""

from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import loadmat

from mne_tfbss import extract_fetal_ecg, read_fetal_ecg
from mne_tfbss.datasets import challenge2013
from mne_tfbss.fetal._impostors import drives
from mne_tfbss.metrics import beat_f1

TIMES = np.arange(7500) / 250


def as_leads(data, sfreq=250.0):
    data = np.atleast_2d(data)
    return mne.io.RawArray(data, mne.create_info(len(data), sfreq, "ecg"))


def waves(centres, width):
    return np.exp(-0.5 * ((TIMES - centres[:, None]) / width) ** 2).sum(axis=0)


def without_fetus(raw):
    with pytest.warns(RuntimeWarning, match="No fetal heart was found"):
        result = extract_fetal_ecg(raw)
    assert result.fetal_beats.size == 0
    assert "fetus" not in set(result.to_data_frame(per="stretch")["found"])
    return result


@pytest.mark.parametrize(("start", "stop"), [(295, 365), (1980, 2040)])
def test_an_adult_in_intensive_care(recording, start, stop):
    """The first has a faint second rhythm, the second a clear one locked 2:1."""
    data = loadmat(recording("adult_ecg/0284_001_004_ECG.mat"))["val"]
    result = without_fetus(as_leads(data[:, 500 * start : 500 * stop], 500.0))
    assert np.nanmedian(result.maternal_heart_rate) == pytest.approx(102, abs=10)


@pytest.mark.parametrize(
    ("rate", "ratios"), [(200, [2]), (150, [3]), (220, [2, 3, 4])], ids=str
)
@pytest.mark.parametrize("seed", [0, 1])
def test_atria_of_which_some_beats_are_conducted(rate, ratios, seed):
    rng = np.random.default_rng(seed)
    atrial = np.arange(0.1, 29.7, 60 / rate)
    conducted = np.cumsum(rng.choice(ratios, len(atrial)))
    beats = atrial[conducted[conducted < len(atrial)]]
    beats += rng.normal(0.16, 0.003, len(beats))
    lead = waves(beats, 0.012) + 0.25 * waves(beats + 0.25, 0.045)
    lead += 0.15 * waves(atrial, 0.012) + rng.normal(0, 0.01, len(TIMES))
    assert beat_f1(without_fetus(as_leads(lead)).maternal_beats, beats) > 0.97


def test_a_rhythm_without_a_qrs(pregnancy):
    truth = pregnancy(30, size=0, noise=0.005)
    humps = 2e-5 * waves(np.arange(0.2, 30, 0.44), 0.03)
    without_fetus(as_leads(truth.raw.get_data() + np.outer([1, 1, -1, 0], humps)))


@given(st.integers(0, 1000), st.integers(60, 110), st.integers(110, 175))
def test_two_hearts_do_not_drive_each_other(seed, maternal_rate, fetal_rate):
    rng = np.random.default_rng(seed)
    fetal, maternal = (
        np.cumsum(rng.normal(1, 0.02, rate)) * 60 / rate
        for rate in (fetal_rate, maternal_rate)
    )
    assert not drives(fetal, maternal)
    conducted = fetal[np.cumsum(rng.integers(2, 4, 30))]
    assert drives(fetal, conducted + rng.normal(0.15, 0.004, 30))


def test_one_lead_with_bursts_of_muscle(pregnancy):
    truth = pregnancy(30, size=0.1, noise=0.01)
    rng = np.random.default_rng(0)
    bursts = waves(rng.uniform(0, 30, 25), 0.05) * rng.normal(0, 2e-5, len(TIMES))
    result = extract_fetal_ecg(as_leads(truth.raw.get_data(1) + bursts))
    assert beat_f1(result.fetal_beats, truth.fetal_beats) > 0.95


@pytest.mark.parametrize(("record", "lead"), [("a01", 0), ("a10", 1), ("a32", 1)])
def test_one_real_lead(recording, record, lead):
    recording(f"challenge2013/{record}.dat")
    raw = challenge2013.read_raw(record)
    result = extract_fetal_ecg(raw, [lead])
    assert beat_f1(result.fetal_beats, raw.annotations.onset) > 0.9


def test_stretches_tell_a_pause_from_a_gap(pregnancy):
    truth = pregnancy(60)
    silent = (truth.raw.times > 20) & (truth.raw.times < 35)
    data = truth.raw.get_data() - np.outer([0.3, 1, -0.7, 0.6], silent * truth.fetus)
    raw = as_leads(data).set_annotations(mne.Annotations(45, 5, "BAD_motion"))
    frame = extract_fetal_ecg(raw, separation=None).to_data_frame(per="stretch")
    assert_allclose(np.r_[0, frame["duration"].cumsum()], np.r_[frame["onset"], 60])
    assert frame["duration"].max() < 15
    changes = frame[frame["found"] != frame["found"].shift()]
    assert list(changes["found"]) == ["fetus", "no fetus", "fetus", "no data", "fetus"]
    assert_allclose(changes["onset"], [0, 20, 35, 45, 50], atol=1.2)
    fetus, none, gap = (
        frame[frame["found"] == found] for found in ("fetus", "no fetus", "no data")
    )
    assert_allclose(fetus["fetal_heart_rate"], 140, atol=3)
    assert fetus["quality"].min() > 0.3
    assert not none["quality"].any()
    assert none["fetal_heart_rate"].isna().all()
    assert gap[["fetal_heart_rate", "quality"]].isna().all(axis=None)


def test_a_file_of_version_1_has_stretches():
    read = read_fetal_ecg(Path(__file__).parent / "data" / "version1-fecg.h5")
    (row,) = read.to_data_frame(per="stretch").itertuples()
    assert (row.onset, row.duration, row.found) == (0, 5, "fetus")
    assert row.fetal_heart_rate == pytest.approx(140, abs=3)
