"""Which channels are brain signal: by name, unit and signal."""

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_tfbss._core.channel_names import is_bipolar, type_by_name
from mne_tfbss._core.channels import Layout, survey_channels

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
CAP = TEN_TWENTY.split()
SFREQ = 160
TIMES = np.arange(60 * SFREQ) / SFREQ
NAMED = {
    "ecg": "ECG,EKGL,ECG ECG,ECG EKG-Ref,ecg2,POL EKG1",
    "eog": "HEO,VEOG,LOC,ROC-M1,E1-M2,E2,EOG1,hEOG,Left Eye,IO1,EEG LOC-REF",
    "emg": "Chin,Chin1-Chin2,L Leg,LLeg,EMG submental,LAT,Masseter",
    "misc": "SNORE,COUNTER,HR,Heart Rate,SpO2,AccX,acc1,GYROY,EEG Effort-Ref,EXG3,"
    "EEG A2-A1,Photic-REF,CQ_AF3,Right AUX,Thor,Sample Index,DC03",
}


@pytest.fixture(scope="module")
def eeg(recording):
    raw = mne.io.read_raw(recording("eegmmidb/S001R01.edf"), verbose="error")
    mne.datasets.eegbci.standardize(raw)
    return raw.get_data(CAP, stop=len(TIMES))


@pytest.fixture(scope="module")
def ecg(recording):
    raw = mne.io.read_raw(recording("eegmat/Subject00_1.edf"), verbose="error")
    lead = raw.get_data(["ECG ECG"])[0]
    return np.interp(TIMES, raw.times, lead)


def as_raw(data, names, types="eeg"):
    return mne.io.RawArray(np.array(data), mne.create_info(names, SFREQ, types))


@pytest.mark.parametrize("kind", NAMED)
def test_names_of_other_signals(kind):
    for name in NAMED[kind].split(","):
        assert type_by_name([*CAP, name]) == {name: kind}


@pytest.mark.parametrize("montage", mne.channels.get_builtin_montages())
def test_no_cap_of_mne_loses_an_electrode(montage):
    with mne.use_log_level("error"):
        names = mne.channels.make_standard_montage(montage).ch_names
    by_the_eyes = {"IO1", "IO2", "LO1", "LO2", "SO1", "SO2", "VEOG", "HEOG"}
    assert set(type_by_name(names)) <= by_the_eyes


def test_names_that_only_look_like_other_signals():
    shafts = [f"{stem}{n}" for stem in ("LOC", "ACC", "HR", "TEMP") for n in range(8)]
    assert not type_by_name(shafts)
    assert not type_by_name([f"EXG Channel {n}" for n in range(8)])
    assert not type_by_name(["C3-M2", "C4-M1", "M1", "A2", "EEG 001", "ECoG 1"])
    assert type_by_name(["LOC1", "EKG"], intracranial=True) == {"EKG": "ecg"}


@given(st.lists(st.text(max_size=12), unique=True, max_size=6))
def test_any_text_may_be_a_name(names):
    assert set(type_by_name([*CAP, *names])) <= set(names) - set(CAP)


@pytest.mark.parametrize(
    "values",
    [
        np.arange(len(TIMES)) % 256 * 1e-6,
        TIMES + 1.6e9,
        (TIMES % 3 < 0.1) * 5e-6,
        np.round(70 + 5 * np.sin(TIMES / 3)) * 1e-6,
        (70 + 5 * np.sin(TIMES / 3)) * 1e-6,
        9.8 + np.random.default_rng(0).normal(0, 0.01, len(TIMES)),
    ],
    ids=["counter", "clock", "trigger", "steps", "rate", "gravity"],
)
def test_signals_that_are_no_eeg(eeg, values):
    names = [f"ch{n}" for n in range(20)]
    roles = survey_channels(as_raw([*eeg, values], names))
    assert roles.brain == names[:19]
    assert roles.others["ch19"][0] == "misc"


def test_an_unnamed_heart_lead_becomes_a_witness(eeg, ecg):
    raw = as_raw([*eeg, ecg], [*CAP, "X7"])
    for inst in (raw, mne.make_fixed_length_epochs(raw, 3.0)):
        roles = survey_channels(inst)
        assert roles.brain == CAP
        assert roles.auxiliary == {"X7": "ecg"}


def test_a_periodic_discharge_is_no_heart_lead(eeg):
    spikes = 900e-6 * np.exp(-(((TIMES % 0.9 - 0.4) / 0.015) ** 2))
    field = np.r_[1, 0.6, 0.5, 0.4, 0.2, np.zeros(14)]
    raw = as_raw(eeg + np.outer(field, spikes), [f"ch{n}" for n in range(19)])
    assert not survey_channels(raw).others


def test_units_of_an_edf(eeg, tmp_path):
    rows = [*zip(CAP, ["uV"] * 19, 1e6 * eeg, strict=True), ("S", "mmHg", eeg[0])]
    signals = [
        edfio.EdfSignal(values, SFREQ, label=name, physical_dimension=unit)
        for name, unit, values in rows
    ]
    edfio.Edf(signals).write(tmp_path / "rest.edf")
    roles = survey_channels(mne.io.read_raw(tmp_path / "rest.edf"))
    assert roles.others == {"S": ("misc", "its unit is mmHg")}


def test_picks_bads_and_witnesses(eeg, ecg):
    names = [*CAP, "ECG", "VEOG", "HEOG"]
    raw = as_raw([*eeg, ecg, eeg[0], 0 * ecg], names)
    raw.info["bads"] = ["Cz"]
    with mne.utils.catch_logging("info") as log:
        roles = survey_channels(raw, "eeg")
    assert "Leaving ECG as it is" in log.getvalue()
    assert roles.brain == [name for name in CAP if name != "Cz"]
    assert roles.auxiliary == {"ECG": "ecg", "VEOG": "eog"}  # not the flat one
    assert raw.get_channel_types() == ["eeg"] * 22
    for picks in (["Cz", "ECG"], [9, 19]):
        roles = survey_channels(raw, picks)
        assert roles.brain == ["Cz", "ECG"]
        assert roles.auxiliary == {"VEOG": "eog"}


def test_a_recording_of_other_signals_alone_is_taken_as_typed(eeg):
    with pytest.warns(RuntimeWarning, match="looks like brain signal"):
        assert survey_channels(as_raw(eeg[:2], ["EMG1", "EMG2"])).brain


def test_layouts():
    def layout(names, types="eeg"):
        facts = vars(Layout.of(mne.create_info(names, SFREQ, types)))
        return {fact for fact, holds in facts.items() if holds}

    chain = "FP1-F7 F7-T7 T7-P7 P7-O1 FP1-F3 F3-C3 C3-P3 T8-P8-0"
    assert layout(CAP) == {"scalp", "placed"}
    assert layout(chain.split()) == {"scalp", "bipolar"}
    assert layout(["TP9", "AF7", "AF8", "TP10"]) == {"scalp", "placed", "headband"}
    assert layout(CAP, "seeg") == {"intracranial"}
    assert layout(CAP, "mag") == {"meg"}
    assert not is_bipolar([f"{name}-CPz" for name in CAP])
    assert not is_bipolar(["F3-M2", "F4-M1", "C3-M2", "C4-M1"])
