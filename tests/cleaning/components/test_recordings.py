"""Recordings as users bring them: odd channels, joins, montages and rates."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_tfbss import TFBSS, label_artifacts, remove_artifacts
from mne_tfbss.metrics import amplitude_kept, cleaning_error
from mne_tfbss.simulation import make_eeg


@pytest.fixture(scope="module")
def small():
    return make_eeg(16, 60.0, sfreq=100.0, artifacts=["blink"], rng=2)


def left(cleaned, eeg, names=None):
    """Return the share of the artifacts that a cleaning left, or added."""
    names = names or eeg.raw.ch_names
    after, before, clean = (x.get_data(names) for x in (cleaned, eeg.raw, eeg.clean))
    return cleaning_error(after, clean) / cleaning_error(before, clean)


def with_channel(raw, name, values):
    info = mne.create_info([name], raw.info["sfreq"], "eeg")
    return raw.copy().add_channels([mne.io.RawArray([values], info)], True)


@pytest.mark.parametrize("name", ["COUNTER", "X1"])
@pytest.mark.parametrize("fitted", [False, True])
def test_a_counter_typed_as_eeg_stays_and_spoils_nothing(small, name, fitted):
    raw = with_channel(small.raw, name, np.arange(small.raw.n_times) % 128.0)
    cleaned, _ = remove_artifacts(raw, TFBSS().fit(raw) if fitted else None)
    assert_array_equal(cleaned.get_data(name), raw.get_data(name))
    assert left(cleaned, small) < (1.01 if fitted else 0.3)


def test_an_ecg_lead_typed_as_eeg_stays_and_is_a_witness():
    eeg = make_eeg(16, 60.0, sfreq=160.0, artifacts=["ecg"], rng=7)
    raw = with_channel(eeg.raw, "EKG-R", 40 * eeg.sources[0])
    cleaned, bss = remove_artifacts(raw)
    assert_array_equal(cleaned.get_data("EKG-R"), raw.get_data("EKG-R"))
    reason = label_artifacts(bss, raw).reasons[bss.labels_["ecg"][0]]
    assert "heartbeat in EKG-R" in reason
    assert left(cleaned, eeg) < 0.6


def test_a_floating_electrode_is_named_and_left_out(small):
    raw = small.raw.copy()
    raw["C3"] = np.random.default_rng(0).normal(0, 0.05, raw.n_times)
    with pytest.warns(RuntimeWarning, match="C3 is left out of the fit"):
        cleaned, bss = remove_artifacts(raw)
    assert_array_equal(cleaned.get_data("C3"), raw.get_data("C3"))
    assert left(cleaned, small, bss.ch_names) < 0.3


def test_a_glitch_is_not_spread(small):
    raw = small.raw.copy()
    raw["Fp1", 3000:3001] = 0.5
    others = raw.ch_names[1:]
    assert left(remove_artifacts(raw)[0], small, others) < 0.4


def test_joined_runs_with_different_offsets(small):
    halves = [small.raw.copy().crop(0, 29.99), small.raw.copy().crop(30)]
    shift = np.random.default_rng(0).normal(0, 0.01, (16, 1))
    info = mne.create_info(small.raw.ch_names, 100.0, "eeg")
    runs = [
        mne.io.RawArray(x.get_data() + k * shift, info) for k, x in enumerate(halves)
    ]
    cleaned = remove_artifacts(mne.concatenate_raws(runs))[0]
    cleaned[:, 3000:] = cleaned.get_data(start=3000) - shift
    assert left(cleaned, small) < 0.35


def test_blinks_go_from_an_inverting_amplifier_and_a_bipolar_montage(small):
    anodes, cathodes = (
        ["Fp1", "F3", "C3", "Fp2", "F4", "C4", "Fz"],
        ["F3", "C3", "P3", "F4", "C4", "P4", "Cz"],
    )
    names = [f"{a}-{c}" for a, c in zip(anodes, cathodes, strict=True)]
    pairs = [
        x.get_data(anodes) - x.get_data(cathodes) for x in (small.raw, small.clean)
    ]
    inverted = [-x.get_data() for x in (small.raw, small.clean)]
    for (data, clean), ch_names in [(pairs, names), (inverted, small.raw.ch_names)]:
        raw = mne.io.RawArray(data, mne.create_info(ch_names, 100.0, "eeg"))
        after = remove_artifacts(raw)[0].get_data()
        assert cleaning_error(after, clean) < 0.35 * cleaning_error(data, clean)


@pytest.mark.parametrize(("volts", "kept"), [(40e-6, 0), (1.5e-6, 1)])
def test_folded_hum_goes_but_a_response_at_its_frequency_stays(small, volts, kept):
    pattern = np.random.default_rng(0).normal(1, 0.4, (16, 1))
    line = volts * pattern * np.sin(2 * np.pi * 60 * small.raw.times)
    raw = mne.io.RawArray(small.clean.get_data() + line, small.clean.info)
    raw.info["line_freq"] = 60
    difference = remove_artifacts(raw)[0].get_data() - small.clean.get_data()
    assert amplitude_kept(difference, line) == pytest.approx(kept, abs=0.05)


@pytest.mark.parametrize("removal", ["masked", "whole"])
def test_another_compensation_grade_is_refused(small, removal):
    info = mne.Info({**mne.create_info(16, 100.0, "mag"), "highpass": 1.0})
    raw = mne.io.RawArray(1e-8 * small.raw.get_data(), info)
    bss = TFBSS(4).fit(raw)
    bss.exclude = [0]
    for channel in raw.info["chs"]:
        channel["coil_type"] = int(channel["coil_type"]) | 3 << 16
    with pytest.raises(RuntimeError, match="Compensation grade"):
        remove_artifacts(raw, bss, removal=removal)
