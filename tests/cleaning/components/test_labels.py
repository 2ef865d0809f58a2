"""The labeller, against simulated truth and against real recordings."""

import mne
import numpy as np
import pytest
from mne.preprocessing import ICA
from scipy.io import loadmat
from scipy.signal import butter, sosfiltfilt

from mne_tfbss import TFBSS, label_artifacts, remove_artifacts
from mne_tfbss.metrics import match_sources
from mne_tfbss.simulation import make_ecg, make_eeg


def kinds_of(sources, raw, ica=None):
    """Return the label of the component that follows each source best."""
    ica = ica or TFBSS().fit(raw)
    labels = label_artifacts(ica, raw)
    found = match_sources(ica.get_sources(raw).get_data(), sources)[0]
    return [labels.kinds[index] for index in found]


def anonymous(raw):
    names = {name: f"E{index}" for index, name in enumerate(raw.ch_names)}
    return raw.copy().set_montage(None).rename_channels(names)


def with_source(raw, pattern, course):
    return mne.io.RawArray(raw.get_data() + np.outer(pattern, course), raw.info)


def patch(raw, name, width=0.04):
    """Return a smooth map around one electrode."""
    places = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    distances = np.linalg.norm(places - places[raw.ch_names.index(name)], axis=1)
    return np.exp(-0.5 * (distances / width) ** 2)


@pytest.fixture(scope="module")
def brain():
    return make_eeg(32, 60.0, artifacts=[], rng=11).raw


def test_every_kind_is_found_with_a_reason(eeg):
    bss = TFBSS().fit(eeg.raw)
    assert kinds_of(eeg.sources, eeg.raw, bss) == eeg.kinds
    labels = label_artifacts(bss, eeg.raw)
    assert bss.exclude == []
    assert sorted(np.concatenate(list(bss.labels_.values()))) == labels.exclude
    assert len(labels.exclude) == len(eeg.kinds)
    assert ((labels.confidences >= 0.5) & (labels.confidences <= 1)).all()
    loose = eeg.raw.ch_names[eeg.patterns[:, -1].argmax()]
    assert f"one channel {loose}," in labels.reasons[bss.labels_["ch_noise"][0]]
    assert labels.to_data_frame()["reason"].tolist() == labels.reasons
    assert "line_noise" in labels._repr_html_()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("strip", [lambda raw: raw, anonymous])
def test_brain_alone_is_kept(seed, strip):
    raw = strip(make_eeg(32, 40.0, artifacts=[], rng=seed).raw)
    assert label_artifacts(TFBSS().fit(raw), raw).exclude == []


@pytest.mark.parametrize("spelling", ["{}.", "EEG {}-REF", "{}-A2"])
def test_names_stand_in_for_positions(spelling):
    """A sideways glance has no telling shape: only its map gives it away."""
    eeg = make_eeg(32, 60.0, artifacts=["saccade"], rng=1)
    raw = eeg.raw.set_montage(None)
    assert kinds_of(eeg.sources[0], anonymous(raw)) == ["other"]
    raw.rename_channels(lambda name: spelling.format(name.upper()))
    assert kinds_of(eeg.sources[0], raw) == ["eog"]


def test_an_eog_channel_stands_in_for_positions():
    eeg = make_eeg(32, 60.0, artifacts=["saccade"], rng=1)
    leads = np.vstack([eeg.sources[0], np.zeros((2, eeg.raw.n_times))])
    leads[2, 5] = np.nan
    info = mne.create_info(["HEOG", "flat", "gappy"], 250.0, ["eog", "eog", "ecg"])
    raw = anonymous(eeg.raw).add_channels([mne.io.RawArray(leads, info)], True)
    bss = TFBSS().fit(raw)
    labels, sources = label_artifacts(bss, raw), bss.get_sources(raw).get_data()
    assert labels.kinds[match_sources(sources, eeg.sources[:1])[0][0]] == "eog"
    assert label_artifacts(bss, anonymous(eeg.raw)).exclude == []


@pytest.mark.parametrize("ch_type", ["eeg", "mag"])
def test_blinks_and_the_heart_need_neither_names_nor_positions(eeg, ch_type):
    info = mne.Info({**mne.create_info(32, 250.0, ch_type), "highpass": 1.0})
    raw = mne.io.RawArray(eeg.raw.get_data() * 1e-8, info)
    assert kinds_of(eeg.sources[:2], raw) == ["eog", "ecg"]


@pytest.mark.parametrize(
    "names",
    [
        ["Fp1", "Fp2", "Cz"],
        ["Fp1", "Fp2", "T7", "T8"],
        ["Fp1", "Fp2", "F7", "F8", "O1", "O2"],
    ],
)
def test_a_headband_loses_its_blinks_and_nothing_else(brain, names):
    eeg = make_eeg(32, 60.0, artifacts=["blink"], rng=0)
    assert kinds_of(eeg.sources, eeg.raw.pick(names)) == ["eog"]
    assert remove_artifacts(brain.copy().pick(names))[1].exclude == []


@pytest.mark.parametrize("mains", [50, 60])
def test_the_mains_frequency_is_found_even_if_misstated(brain, mains):
    pattern = np.random.default_rng(0).standard_normal(32)
    raw = with_source(brain, pattern, 5e-6 * np.sin(2 * np.pi * mains * brain.times))
    raw.info["line_freq"] = 110 - mains
    labels = label_artifacts(TFBSS().fit(raw), raw)
    assert [labels.kinds[index] for index in labels.exclude] == ["line_noise"]
    assert f"at {mains} Hz" in labels.reasons[labels.exclude[0]]


@pytest.mark.parametrize(
    "activity", ["theta", "spindles", "slow waves", "spikes", "evoked", "ssvep"]
)
def test_striking_brain_activity_is_kept(brain, activity):
    rng, times = np.random.default_rng(0), brain.times

    def bursts(low, high):
        sos = butter(2, (low, high), "bandpass", fs=250, output="sos")
        x = sosfiltfilt(sos, rng.standard_normal(len(times)))
        return x / x.std() * (np.sin(times) > 0.7)

    site, course = {
        "theta": ("Fz", 30 * bursts(5, 7)),
        "spindles": ("Cz", 30 * bursts(12, 15)),
        "slow waves": ("Fz", 60 * bursts(1, 3)),
        "spikes": ("T7", 100 * make_ecg(len(times), 250.0, width=1.5, rng=0)[0]),
        "evoked": ("Pz", 60 * np.exp(-0.5 * ((times % 3.1 - 1) / 0.07) ** 2)),
        "ssvep": ("Oz", 10 * np.sin(2 * np.pi * 40 * times)),
    }[activity]
    raw = with_source(brain, patch(brain, site), 1e-6 * course)
    assert kinds_of(course, raw) == ["other"]


def test_only_the_heart_and_mains_reach_inside_the_skull(eeg):
    raw = anonymous(eeg.raw)
    raw.set_channel_types(dict.fromkeys(raw.ch_names, "seeg"))
    kinds = set(label_artifacts(TFBSS().fit(raw), raw).kinds)
    assert kinds == {"ecg", "line_noise", "other"}


def test_epochs_and_a_plain_ica(eeg):
    epochs = mne.make_fixed_length_epochs(eeg.raw, 2.0)
    ica = ICA(12, method="infomax", max_iter=20).fit(epochs.copy().load_data())
    label_artifacts(ica, epochs)
    sources = ica.get_sources(eeg.raw).get_data()
    assert match_sources(sources, eeg.sources[0])[0][0] in ica.labels_["eog"]
    assert not epochs.preload


def test_bad_input_is_explained(eeg):
    with pytest.raises(RuntimeError, match="not fitted"):
        label_artifacts(TFBSS(), eeg.raw)
    bss = TFBSS(4).fit(eeg.raw)
    with pytest.raises(ValueError, match=r"threshold must lie in \(0, 1\]"):
        label_artifacts(bss, eeg.raw, threshold=50)
    with pytest.raises(ValueError, match="Too little good data"):
        label_artifacts(
            bss, eeg.raw.copy().set_annotations(mne.Annotations(0, 60, "bad"))
        )


@pytest.mark.parametrize("run", ["S001R01", "S001R03", "S004R01", "S088R10"])
@pytest.mark.parametrize("strip", [lambda raw: raw, anonymous])
def test_real_blinks(read, run, strip):
    raw = read(f"eegmmidb/{run}.edf").filter(1, None)
    forehead = raw.get_data(["Fp1.", "Fp2."]).mean(axis=0)
    assert kinds_of(forehead, strip(raw)) == ["eog"]


@pytest.mark.parametrize("use_lead", [True, False])
def test_a_real_heart(read, use_lead):
    raw = read("eegmat/Subject00_1.edf").crop(0, 90).filter(1, None)
    lead = raw.get_data("ECG ECG")
    raw.set_channel_types({"ECG ECG": "ecg"}).drop_channels("EEG A2-A1")
    assert kinds_of(lead, raw if use_lead else raw.pick("eeg")) == ["ecg"]


def test_a_real_broken_electrode(read):
    raw = read("eegmmidb/S004R01.edf").filter(1, None)
    assert kinds_of(raw.get_data("Ft8."), raw) == ["ch_noise"]


@pytest.mark.parametrize("prepared", [False, True])
def test_real_eog_added_to_real_eeg(recording, prepared):
    """Three blinks, hardly larger than the alpha rhythm."""
    names = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz"
    pure, mixed = (
        mne.io.RawArray(
            1e-6 * loadmat(recording(f"semisim_eog/{name}.mat"))[name],
            mne.create_info(names.split(), 200.0, "eeg"),
        )
        for name in ("pure", "contaminated")
    )
    if prepared:  # which digs a trough before each blink
        pure, mixed = (raw.filter(1, None).set_eeg_reference() for raw in (pure, mixed))
    assert remove_artifacts(pure)[1].exclude == []
    cleaned, bss = remove_artifacts(mixed)
    assert bss.exclude == bss.labels_["eog"] != []
    after, before = (raw.get_data() - pure.get_data() for raw in (cleaned, mixed))
    assert np.linalg.norm(after) < (0.75 if prepared else 1) * np.linalg.norm(before)
