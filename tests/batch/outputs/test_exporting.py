"""Each format, read back by MNE, against the FIF of the same cleaning."""

import mne
import numpy as np
import pytest

from mne_tfbss import Cleaner, clean
from mne_tfbss.batch import clean_files
from mne_tfbss.batch._job import VERSION

QUICK = {"steps": "line_noise", "report": False}
CODES = [1, 5, 7, 255, 40001]


@pytest.fixture
def lab(simulate):
    """A recording with other types of channel, triggers, and a late start."""
    raw = simulate().raw.copy().pick("eeg").set_annotations(None)
    others = np.zeros((3, raw.n_times))
    others[:2] = np.random.default_rng(0).normal(size=(2, raw.n_times)) * [[1e-4], [3]]
    others[2, 400 + 300 * np.arange(len(CODES))] = CODES
    info = mne.create_info(["below", "force", "STI 014"], 128, ["eog", "misc", "stim"])
    raw.add_channels([mne.io.RawArray(others, info)], force_update_info=True)
    raw.annotations.append([4, 9.5], [0, 1], ["left", "Tür <b>"])
    return raw.crop(2)


def read(path):
    options = {"infer_types": True} if path.suffix == ".edf" else {}
    return mne.io.read_raw(path, preload=True, verbose="error", **options)


@pytest.mark.parametrize("format", ["fif", "brainvision", "edf", "eeglab"])
def test_round_trip(lab, write, out, tmp_path, format):
    (row,) = clean_files(write(raw=lab), out, format=format, **QUICK)
    back, (expected, _) = read(row["cleaned"]), clean(lab, Cleaner(steps="line_noise"))
    assert back.ch_names == lab.ch_names
    data = expected.get_data()
    steps = (
        np.ptp(data, axis=1) / 2**16 if format == "edf" else abs(data).max(1) / 2**22
    )
    assert (abs(back.get_data() - data).max(axis=1) <= steps).all()
    assert back.annotations.onset - back.first_time == pytest.approx([2, 7.5])
    assert back.annotations.description[1].endswith("Tür <b>")
    if format == "brainvision":
        assert "the types of below, force, STI 014" in row["warnings"]
    else:
        assert back.get_channel_types() == lab.get_channel_types()
    assert mne.find_events(back, "STI 014")[:, 2].tolist() == CODES

    said = f"cleaned already (Cleaned by mne-tfbss {VERSION}, preset general, fit-"
    (again,) = clean_files(row["cleaned"], tmp_path / "again", **QUICK)
    assert said in again["warnings"]
    with pytest.warns(RuntimeWarning, match="cleaned already"):
        clean(back.pick(lab.ch_names[:16]), Cleaner(steps=[]))


def test_the_mark_follows_the_users_description(lab):
    lab.info["description"] = "Pilot"
    cleaned, _ = clean(lab, Cleaner(steps="line_noise", preset="awake"))
    first, mark = cleaned.info["description"].splitlines()
    assert first == lab.info["description"] == "Pilot"
    assert "preset awake" in mark
    assert "Steps: line_noise" in mark


def test_another_format_takes_the_place_of_the_first(write, out):
    source = write()
    clean_files(source, out, format="brainvision", **QUICK)
    for status in ("cleaned", "skipped"):
        assert clean_files(source, out, format="edf", **QUICK)[0]["status"] == status
    assert [path.name for path in out.glob("a_raw.*")] == ["a_raw.edf"]


def test_epochs_in_eeglab(lab, tmp_path, out):
    epochs = mne.make_fixed_length_epochs(lab, 2.0, preload=True).drop([0, 3])
    epochs.events[::2, 2] = epochs.event_id["2"] = 2
    epochs.save(source := tmp_path / "a-epo.fif")
    (row,) = clean_files(source, out, format="eeglab", steps=[], report=False)
    back = mne.read_epochs_eeglab(row["cleaned"], verbose="error")
    np.testing.assert_allclose(back.get_data(), epochs.get_data()[:, :-1], rtol=1e-6)
    assert back.get_channel_types() == epochs.get_channel_types()[:-1]
    names = {code: int(name) for name, code in back.event_id.items()}
    assert [names[code] for code in back.events[:, 2]] == epochs.events[:, 2].tolist()
    assert "leaves STI 014 out" in row["warnings"]
    with pytest.warns(RuntimeWarning, match="1 of 1"):
        (row,) = clean_files(source, out, format="edf", **QUICK)
    assert "EDF cannot hold epochs" in row["cause"]


def test_what_edf_changes_is_said(lab, write, out):
    lab.crop(0, 30.3).set_meas_date(0)
    lab[0, 100] = 0.2
    lab[-3, 200:210] = np.nan
    lab.info["bads"] = [lab.ch_names[0]]
    lab.info["subject_info"] = {"his_id": "no 7", "last_name": "Müller"}
    (row,) = clean_files(write(raw=lab), out, format="edf", **QUICK)
    for said in ("1970-01-01", "(3.1 µV)", "NaN, so below", "appended", "marked bad"):
        assert said in row["warnings"]


@pytest.mark.parametrize("sfreq", [128.0, 127.3, 600.615])
def test_edf_marks_what_it_appends(lab, write, out, sfreq):
    info = mne.create_info(lab.ch_names, sfreq, lab.get_channel_types())
    raw = mne.io.RawArray(lab.get_data(stop=4001), info)
    (row,) = clean_files(write(raw=raw), out, format="edf", steps=[], report=False)
    back = read(row["cleaned"])
    assert back.info["sfreq"] == pytest.approx(sfreq, rel=1e-5)
    np.testing.assert_allclose(back.get_data("eeg")[:, :4001], raw["eeg"][0], atol=2e-8)
    (mark,) = back.annotations
    assert mark["onset"] == pytest.approx(4001 / sfreq, abs=1e-4)
    assert mark["onset"] + mark["duration"] == pytest.approx(back.duration, abs=1e-3)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda raw: raw.rename_channels({"force": "f" * 17}), "names of 16"),
        (lambda raw: raw.apply_function(lambda x: 2 * x, "stim"), "reach 80,002"),
        (
            lambda raw: raw.set_channel_types({"force": "mag"}, verbose="error"),
            "cannot hold MEG",
        ),
    ],
)
def test_what_edf_would_cut_is_refused(lab, write, out, spoil, cause):
    with pytest.warns(RuntimeWarning, match="1 of 1"):
        (row,) = clean_files(write(raw=spoil(lab)), out, format="edf", **QUICK)
    assert cause in row["cause"]
    assert not list(out.glob("a*"))


@pytest.mark.filterwarnings("ignore:Encountered unsupported non-voltage")
@pytest.mark.parametrize("format", ["edf", "eeglab"])
def test_bids(lab, tmp_path, out, format):
    mne_bids = pytest.importorskip("mne_bids")
    path = mne_bids.BIDSPath("01", task="cue", datatype="eeg", root=tmp_path / "ds")
    mne_bids.write_raw_bids(
        lab, path, format="BrainVision", allow_preload=True, verbose="error"
    )
    with pytest.raises(ValueError, match="BIDS has MEG as fif"):
        clean_files(path.root, out, format="fif")
    clean_files(path.root, out, format=format, steps=[], report=False)
    path = mne_bids.BIDSPath("01", task="cue", description="clean", root=out)
    back = mne_bids.read_raw_bids(path, verbose="error")
    assert back.filenames[0].suffix == {"edf": ".edf", "eeglab": ".set"}[format]
    assert back.get_channel_types() == lab.get_channel_types()
    np.testing.assert_allclose(back.get_data("eeg"), lab.get_data("eeg"), atol=2e-8)
