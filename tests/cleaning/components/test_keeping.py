"""Brain signal that resembles an artifact, or leaks into one, must stay."""

import mne
import numpy as np
import pytest
from scipy.signal import find_peaks, welch

from mne_tfbss import TFBSS, datasets, label_artifacts, remove_artifacts
from mne_tfbss._core.electrodes import standard_montage
from mne_tfbss.metrics import amplitude_kept, cleaning_error
from mne_tfbss.simulation import add_brain_events, make_eeg

CAP = [
    "Fp1",
    "Fp2",
    "F7",
    "F3",
    "Fz",
    "F4",
    "F8",
    "T7",
    "C3",
    "Cz",
    "C4",
    "T8",
    "P7",
    "P3",
    "Pz",
    "P4",
    "P8",
    "O1",
    "O2",
]


@pytest.fixture
def corpus(recording):
    recording("iiic/SZ_sample1.mat")
    return lambda name: datasets.corpus.read_raw(name, download=False)


@pytest.fixture(scope="module")
def blinking():
    eeg = make_eeg(32, 60.0, sfreq=160.0, artifacts=["blink", "muscle"], rng=3)
    raw = eeg.raw.pick(CAP)
    return raw, remove_artifacts(raw)[0].get_data()


def power(raw, seconds, band, picks="eeg"):
    data = raw.get_data(picks, tmin=seconds[0], tmax=seconds[1])
    freqs, density = welch(data, raw.info["sfreq"], nperseg=2 * raw.info["sfreq"])
    return density[:, (freqs >= band[0]) & (freqs <= band[1])].sum()


@pytest.mark.parametrize("name", ["SZ1", "SZ2", "LPD1", "GPD1", "LRDA1", "chbmit"])
@pytest.mark.parametrize("sign", [1, -1])
def test_seizures_and_periodic_discharges_stay(corpus, name, sign):
    raw = corpus(name).apply_function(lambda x: sign * x)
    before, after = (
        power(x, (21, 40), (1, 20)) for x in (raw, remove_artifacts(raw)[0])
    )
    assert after / before == pytest.approx(1, abs=0.05)


def test_discharges_are_no_blinks_on_a_cap_without_names(corpus):
    raw = corpus("LPD1").pick("eeg")
    raw.set_montage(None).rename_channels(
        {n: f"X{i}" for i, n in enumerate(raw.ch_names)}
    )
    labels = remove_artifacts(raw)[1].labels_
    assert labels["eog"] == labels["ecg"] == []


def test_alpha_stays_where_hum_and_muscle_fill_few_channels(corpus):
    raw = corpus("openbci")
    cleaned = remove_artifacts(raw)[0]
    alpha, blinks = (
        power(cleaned, *where) / power(raw, *where)
        for where in [((20, 80), (8, 13), ["O1", "O2"]), ((14, 18), (2, 6), ["Fp1"])]
    )
    assert alpha > 0.9
    assert blinks < 0.15


@pytest.mark.parametrize("seed", range(3))
def test_slow_transients_under_the_forehead_are_no_eyes(seed):
    raw = make_eeg(
        16, 60.0, sfreq=128.0, artifacts=[], frontal_transients=True, rng=seed
    ).raw
    assert cleaning_error(remove_artifacts(raw)[0].get_data(), raw.get_data()) < 0.02


@pytest.mark.parametrize(
    ("kind", "under", "least"),
    [
        ("k_complex", ["F3", "Fz", "F4"], 0.95),
        ("slow_wave", ["F7"], 0.9),
        ("spike", ["Fp1"], 0.9),
        ("gamma", ["Fp1"], 0.9),
        # With the very map of a blink, what coincides with one is lost.
        ("k_complex", ["Fp1", "Fp2"], 0.75),
        ("spike_wave", ["Fp1", "Fp2"], 0.75),
    ],
)
def test_events_do_not_leak_away_through_the_masks(blinking, kind, under, least):
    raw, without = blinking
    with_events, added = add_brain_events(raw, kind, under, rng=0)
    cleaned, bss = remove_artifacts(with_events)
    assert bss.labels_["eog"]
    assert amplitude_kept(cleaned.get_data() - without, added) > least


def test_a_spike_in_the_middle_of_a_blink_stays():
    eeg = make_eeg(32, 60.0, artifacts=["blink"], rng=0)
    raw, blinks = eeg.raw, eeg.sources[0]
    without, bss = remove_artifacts(raw)
    pattern = (raw.get_data() - eeg.clean.get_data()) @ blinks / (blinks @ blinks)
    peaks = find_peaks(blinks, 0.5 * blinks.max(), distance=raw.info["sfreq"])[0]
    lags = raw.times - raw.times[peaks[::3], None] - 0.06
    spikes = -0.3 * blinks.max() * np.exp(-0.5 * (lags / 0.01) ** 2).sum(axis=0)
    added = np.outer(pattern, spikes)
    cleaned, _ = remove_artifacts(
        mne.io.RawArray(raw.get_data() + added, raw.info), bss
    )
    assert amplitude_kept(cleaned.get_data() - without.get_data(), added) > 0.5


def test_a_slow_wave_runs_on_under_a_blink():
    eeg = make_eeg(32, 60.0, artifacts=["blink"], rng=0)
    raw, blinks = eeg.raw, eeg.sources[0]
    without, bss = remove_artifacts(raw)
    peaks = find_peaks(blinks, 0.5 * blinks.max(), distance=raw.info["sfreq"])[0]
    lags = raw.times - raw.times[peaks[::3], None] - 0.2
    waves = np.sin(2 * np.pi * lags) * np.exp(-0.5 * (lags / 0.5) ** 2)
    added = np.outer(eeg.patterns[:, 0], 0.3 * blinks.max() * waves.sum(axis=0))
    cleaned, _ = remove_artifacts(
        mne.io.RawArray(raw.get_data() + added, raw.info), bss
    )
    assert amplitude_kept(cleaned.get_data() - without.get_data(), added) > 0.65


def on_a_sparse_cap(raw):
    mne.datasets.eegbci.standardize(raw.crop(0, 60, include_tmax=False))
    raw.pick(CAP).set_montage(standard_montage())
    return raw.filter(1, None).set_eeg_reference()


def test_spike_waves_over_both_eyes_are_no_blinks(read):
    raw = on_a_sparse_cap(read("eegmmidb/S004R01.edf"))
    rng = np.random.default_rng([2, 19])
    with_events, added = add_brain_events(raw, "spike_wave", ["Fp1", "Fp2"], rng=rng)
    cleaned, without = (remove_artifacts(x)[0].get_data() for x in (with_events, raw))
    assert amplitude_kept(cleaned - without, added) > 0.9


def test_a_rhythm_on_some_blinks_leaves_no_ripple_at_the_others():
    eeg = make_eeg(32, 60.0, artifacts=["blink"], rng=0)
    raw, blinks = eeg.raw, eeg.sources[0]
    without, bss = remove_artifacts(raw)
    peaks = find_peaks(blinks, 0.5 * blinks.max(), distance=raw.info["sfreq"])[0]
    lags = raw.times - raw.times[peaks[:3], None]
    waves = np.sum(np.sin(6 * np.pi * lags) * (np.abs(lags) < 1), axis=0)
    added = np.outer(eeg.patterns[:, 0], 0.3 * blinks.max() * waves)
    cleaned = remove_artifacts(mne.io.RawArray(raw.get_data() + added, raw.info), bss)
    later = [x.get_data(start=peaks[2] + 750) for x in (cleaned[0], without)]
    assert cleaning_error(*later) < 0.13


def test_gamma_stays_under_a_temporal_muscle_on_a_sparse_cap(read):
    raw = on_a_sparse_cap(read("eegmmidb/S001R03.edf"))
    without, bss = remove_artifacts(raw)
    maps = np.abs(bss.get_components()[:, bss.labels_["muscle"]])
    assert CAP.index("T8") in maps.argmax(axis=0)
    with_events, added = add_brain_events(raw, "gamma", ["T8"], rng=0)
    difference = remove_artifacts(with_events)[0].get_data() - without.get_data()
    assert amplitude_kept(difference, added) > 0.9


@pytest.mark.filterwarnings("ignore:.*is left out")
@pytest.mark.parametrize("name", ["eye_state", "guinea_bissau_10"])
def test_a_glitch_is_not_spread_by_the_components(corpus, name):
    raw = corpus(name)
    before, after = (
        mne.make_fixed_length_epochs(x.copy().filter(1, None)).get_data("eeg").std(2)
        for x in (raw, remove_artifacts(raw)[0])
    )
    assert np.max(after / np.maximum(before, np.median(before, axis=0))) < 1.5


def test_a_faint_flicker_response_stays_under_a_muscle(blinking):
    raw, without = blinking
    pattern = np.random.default_rng(0).standard_normal(len(CAP))
    added = 0.5e-6 * np.outer(pattern, np.sin(2 * np.pi * 34 * raw.times))
    cleaned, bss = remove_artifacts(mne.io.RawArray(raw.get_data() + added, raw.info))
    assert bss.labels_["muscle"]
    assert amplitude_kept(cleaned.get_data() - without, added) > 0.95


def test_pulses_at_the_temples_or_everywhere_are_no_blinks():
    eeg = make_eeg(32, 60.0, sfreq=128.0, artifacts=["blink"], rng=0)
    behind = eeg.clean.copy().pick([n for n in eeg.clean.ch_names if n[0] in "TCPO"])
    temporal = np.isin(behind.ch_names, ["T7", "T8"]) + 0.2
    for raw, pattern in [(behind, temporal), (eeg.clean, np.ones(32))]:
        data = raw.get_data() + np.outer(pattern, eeg.sources[0])
        raw = mne.io.RawArray(data, raw.info)
        assert "eog" not in label_artifacts(TFBSS().fit(raw), raw).kinds


def test_a_kept_component_says_what_it_is(blinking):
    labels = label_artifacts(TFBSS().fit(blinking[0]), blinking[0])
    rhythms = [reason for reason in labels.reasons if "a rhythm at 10 Hz" in reason]
    assert any(reason.split()[-1][0] in "OP" for reason in rhythms)


def test_slow_waves_under_one_temple_are_no_gaze(read):
    raw = on_a_sparse_cap(read("eegmmidb/S001R03.edf"))
    rng = np.random.default_rng(0)
    with_events, added = add_brain_events(raw, "slow_wave", ["F8"], rng=rng)
    cleaned, without = (remove_artifacts(x)[0].get_data() for x in (with_events, raw))
    assert amplitude_kept(cleaned - without, added) > 0.9
