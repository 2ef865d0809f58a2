"""No single channel spoils another, and broken ones are rebuilt, through clean."""

import edfio
import mne
import numpy as np
import pytest
from scipy.signal import welch

from mne_tfbss import Cleaner, clean, read_cleaner, remove_artifacts
from mne_tfbss.datasets import corpus

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
CAP, BACK = TEN_TWENTY.split(), ["P3", "P4", "O1", "O2"]
SFREQ = 160
TIMES = np.arange(40 * SFREQ) / SFREQ
NOISE = np.random.default_rng(0).normal(size=len(TIMES))
CHANNELS = Cleaner(steps=["channels"])


@pytest.fixture(scope="module")
def eeg(recording):
    raw = mne.io.read_raw(recording("eegmmidb/S001R04.edf"), verbose="error")
    mne.datasets.eegbci.standardize(raw)
    return raw.get_data(CAP, stop=len(TIMES))


def as_raw(data, names=CAP, sfreq=SFREQ):
    return mne.io.RawArray(np.array(data), mne.create_info(names, sfreq, "eeg"))


def with_row(eeg, name, values):
    raw = as_raw(eeg)
    raw[name] = values
    return raw


def error(found, truth):
    return np.std(found - truth) / np.std(truth)


def test_other_signals_stay_and_change_nothing(eeg, recording, tmp_path):
    heart = mne.io.read_raw(recording("eegmat/Subject00_1.edf"), verbose="error")
    ecg = 1e6 * np.interp(TIMES, heart.times, heart.get_data(["ECG ECG"])[0])
    others = [
        ("PKT", "", np.arange(len(TIMES)) % 256.0),
        ("Frequenz", "1/min", 70 + 4 * np.cos(TIMES / 3)),
        ("Chin2", "uV", 30 * NOISE),
        ("R LEG", "uV", 90 * NOISE[::-1] * (TIMES % 9 < 1)),
        ("X1", "uV", ecg),
    ]
    rows = [*zip(CAP, ["uV"] * 19, 1e6 * eeg, strict=True), *others]
    signals = [
        edfio.EdfSignal(values, SFREQ, label=name, physical_dimension=unit)
        for name, unit, values in rows
    ]
    edfio.Edf(signals).write(tmp_path / "night.edf")
    raw, names = mne.io.read_raw(tmp_path / "night.edf"), [row[0] for row in others]
    with mne.utils.catch_logging("info") as log:
        cleaned, _ = clean(raw)
    said = log.getvalue()
    assert all(f"Leaving {name} as it is" in said for name in names)
    np.testing.assert_array_equal(cleaned.get_data(names), raw.get_data(names))
    assert cleaned.get_channel_types() == raw.get_channel_types()
    alone, _ = clean(raw.copy().pick([*CAP, "X1"]).set_channel_types({"X1": "ecg"}))
    assert error(cleaned.get_data(CAP), alone.get_data(CAP)) < 1e-6


@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize(
    "values", [0.03 * NOISE, np.arange(len(TIMES)) % 128.0], ids=["floating", "counter"]
)
def test_a_huge_electrode_is_rebuilt_and_spoils_no_other(eeg, values, average):
    raw, sound = with_row(eeg, "C3", values), as_raw(eeg)
    if average:
        raw.set_eeg_reference(), sound.set_eeg_reference()
    cleaned, cleaner = clean(raw)
    expected, _ = clean(sound)
    assert cleaner.bad_channels_ == ["C3"]
    assert cleaned.info["bads"] == []
    assert error(cleaned.get_data(BACK), expected.get_data(BACK)) < 0.3
    missed = cleaned.get_data(["C3"]) - expected.get_data(["C3"])
    assert missed.std() < 0.6 * expected.get_data().std()
    if average:
        assert np.abs(cleaned.get_data().sum(axis=0)).max() < 1e-9


def test_remove_artifacts_leaves_a_floating_electrode_out(eeg):
    raw = with_row(eeg, "Cz", 0.03 * NOISE)
    with pytest.warns(RuntimeWarning, match="Cz is left out"):
        cleaned, _ = remove_artifacts(raw)
    expected, _ = remove_artifacts(as_raw(eeg))
    assert error(cleaned.get_data(BACK), expected.get_data(BACK)) < 0.3


def test_rebuilding_is_no_worse_than_that_of_mne(eeg):
    ours, theirs = [], []
    cleaner = Cleaner(steps=["channels"]).fit(as_raw(eeg))
    for row in range(0, 19, 2):
        cleaner.bad_channels_ = [CAP[row]]
        ours.append(cleaner.apply(as_raw(eeg)).get_data()[row])
        raw = as_raw(eeg).set_montage("easycap-M1")
        raw.info["bads"] = [CAP[row]]
        theirs.append(raw.interpolate_bads(origin=(0, 0, 0.04)).get_data()[row])
    assert 0 < error(np.array(ours), eeg[::2]) < error(np.array(theirs), eeg[::2])


@pytest.mark.parametrize("average", [False, True])
def test_overruling_gives_the_recording_back(eeg, average, tmp_path):
    raw = with_row(eeg, "P3", eeg[13] + 3e-4 * NOISE)
    raw = raw.set_eeg_reference() if average else raw
    cleaned, cleaner = clean(raw, CHANNELS)
    cleaner = read_cleaner(cleaner.save(name := tmp_path / "a-cleaner.h5") and name)
    np.testing.assert_array_equal(clean(raw, cleaner)[0].get_data(), cleaned.get_data())
    cleaner.bad_channels_.remove("P3")
    np.testing.assert_allclose(
        clean(raw, cleaner)[0].get_data(), raw.get_data(), rtol=0, atol=1e-15
    )


def test_marked_channels_are_neither_changed_nor_used(eeg):
    raw = with_row(eeg, "Cz", 0)
    raw["C3"] = NOISE
    raw.info["bads"] = ["C3"]
    cleaned, cleaner = clean(raw, CHANNELS)
    assert cleaner.bad_channels_ == ["Cz"]
    np.testing.assert_array_equal(cleaned.get_data(["C3"])[0], NOISE)
    assert error(cleaned.get_data(["Cz"]), eeg[9]) < 0.4


def test_without_positions_a_broken_electrode_is_left_and_named(eeg):
    raw = as_raw([*eeg[1:], 0.03 * NOISE], [f"ch{n}" for n in range(19)])
    with pytest.warns(RuntimeWarning, match="position is unknown: ch18"):
        cleaned, cleaner = clean(raw, CHANNELS)
    np.testing.assert_array_equal(cleaned.get_data(), raw.get_data())
    cleaner.bad_channels_.append("ch2")
    with pytest.warns(RuntimeWarning, match="ch2 cannot be interpolated"):
        clean(raw, cleaner)


@pytest.mark.parametrize("alive", [0, 100])
def test_a_recording_that_is_all_but_flat_comes_back_with_a_warning(eeg, alive):
    raw = as_raw(eeg * (np.arange(len(TIMES)) < alive))
    with pytest.warns(RuntimeWarning, match="neither marked nor found bad"):
        cleaned, cleaner = clean(raw)
    np.testing.assert_array_equal(cleaned.get_data(), raw.get_data())
    assert set(cleaner.annotations_.description) >= {"BAD_flat"}


def test_a_recorded_reference_stays(recording):
    recording("neonate/eeg_burst_eg.edf")
    raw = corpus.read_raw("neonate", download=False).crop(0, 100)
    cleaned, cleaner = clean(raw, Cleaner(steps=["channels", "hum"]))
    assert not cleaner.bad_channels_
    cz = [name for name in raw.ch_names if "Cz" in name]
    np.testing.assert_array_equal(cleaned.get_data(cz), raw.get_data(cz))


@pytest.mark.parametrize("stated", [60, None])
def test_mains_that_the_rate_has_folded(eeg, stated):
    truth = as_raw(eeg).resample(100)
    gains = np.random.default_rng(1).uniform(20e-6, 70e-6, (19, 1))
    raw = as_raw(truth.get_data() + gains * np.cos(120 * np.pi * truth.times), CAP, 100)
    raw.info["line_freq"] = stated
    after, wanted = (
        welch(clean(inst)[0].get_data(), 100, nperseg=200)[1][:, 78:83].sum()
        for inst in (raw, truth)
    )
    assert 0.7 < after / wanted < 1.4
