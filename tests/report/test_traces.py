"""The viewer's traces are the recording's samples, at every resolution."""

import base64
import zlib

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_tfbss.cleaning._interface import pipeline_of
from mne_tfbss.report import _traces
from mne_tfbss.report._review import Review
from mne_tfbss.report._tiles import Level
from mne_tfbss.report._traces import Traces
from mne_tfbss.report._viewer import describe_viewer


def read_level(tiles, levels, number, n_channels):
    """Unpack as the format is described: to (signals, channels, bins)."""
    level, parts = levels[number], []
    for index in range(len(level["checks"])):
        content = zlib.decompress(base64.b64decode(tiles[f"{number}-{index}"]))
        length = min(level["tileBins"], level["nBins"] - index * level["tileBins"])
        shape = (6 if number else 2, n_channels, length)
        planes = np.frombuffer(content[4 * n_channels :], "u1").reshape(-1, *shape)
        folded = sum(plane.astype(int) << 8 * i for i, plane in enumerate(planes))
        counts = np.where(folded % 2, -(folded + 1) // 2, folded // 2).cumsum()
        counts = np.where(counts == -(2**30), np.nan, counts).reshape(shape)
        parts.append(counts * np.frombuffer(content, "<f4", n_channels)[:, None])
    return np.concatenate(parts, axis=2)


@given(st.integers(1, 70_000), st.sampled_from([0, 1e-3, 20, 3e3]), st.integers(1, 5))
def test_every_level_has_the_extremes_to_a_microvolt(n_samples, size, n_blocks):
    rng, tiles = np.random.default_rng(n_samples), {}
    data = size * rng.standard_normal((2, 2, n_samples)) + 5e4
    data[0, 0, rng.integers(n_samples)] = 2e6
    data[:, 1, rng.integers(n_samples) :][:, :100] = np.nan
    first = Level(
        n_samples, np.ones(2), lambda a, b, text: tiles.update({f"{a}-{b}": text})
    )
    for block in np.array_split(data, n_blocks, axis=2):
        first.add(block)
    levels, signals = first.describe(), np.stack([*data, data[0] - data[1]])
    removed, after = read_level(tiles, levels, 0, 2)
    np.testing.assert_allclose([removed + after, after, removed], signals, 1e-6, 1)
    assert len(levels[-1]["checks"]) == 1
    for number, level in list(enumerate(levels))[1:]:
        starts = np.arange(0, n_samples, level["binSize"])
        extremes = [f.reduceat(signals, starts, 2) for f in (np.fmin, np.fmax)]
        found = read_level(tiles, levels, number, 2)
        np.testing.assert_allclose(found, np.concatenate(extremes), 1e-6, 1)


def view(cleaner, inst):
    stream = pipeline_of(cleaner).surveyed(inst)
    traces = Traces.of(stream, None)
    about = describe_viewer(Review(stream), traces, "")
    return about, read_level(traces.in_page, about["levels"], 0, len(traces.types))


def test_events_and_marks_count_from_the_first_sample(cleaner, raw):
    codes = np.zeros((1, raw.n_times))
    codes[0, 640:650] = 7
    stim = mne.io.RawArray(codes, mne.create_info(["STI"], 128.0, "stim"))
    raw.add_channels([stim], force_update_info=True).set_meas_date(0)
    raw.set_annotations(mne.Annotations(9, 2, "<b>", ch_names=[["Fp1"]]))
    about, _ = view(cleaner, raw.crop(3))
    assert about["events"] == [(2, 2, "7", []), (6, 8, "<b>", ["Fp1"])]
    assert (0, 37, "repaired_channel", ["C3"]) in about["marks"]


def test_overlapping_epochs_lie_end_to_end(cleaner, raw):
    events = mne.make_fixed_length_events(raw, 3, start=1, stop=6)
    epochs = mne.Epochs(raw, events, {"cue": 3}, -0.5, 1.5 - 1 / 128, preload=True)
    about, (_, after) = view(cleaner, epochs)
    names = [channel["name"] for channel in about["channels"]]
    expected = np.hstack(cleaner.apply(epochs.copy()).get_data(names))
    np.testing.assert_allclose(after, 1e6 * expected, atol=0.51)
    cues = [start for start, _, text, _ in about["events"] if text == "cue"]
    assert cues == [0.5 + 2 * index for index in range(len(epochs))]


def test_a_long_recording_needs_a_folder(cleaner, raw, tmp_path, monkeypatch):
    for limit in ("_FIT_ALONE", "_FIT_BESIDE_FOLDER"):
        monkeypatch.setattr(_traces, limit, 100)
    assert not Traces.of(stream := pipeline_of(cleaner).surveyed(raw), None).in_page
    (tmp_path / "notes.txt").touch()
    with pytest.raises(FileExistsError, match="Name a new folder"):
        cleaner.add_to_report(mne.Report(), raw, traces=tmp_path)
    assert Traces.of(stream, tmp_path / "traces").in_page


def test_a_channel_that_is_out_for_a_while_is_a_change(cleaner, raw):
    raw["Cz", 20 * 128 : 26 * 128] = 0
    about, _ = view(cleaner, raw)
    (onset,) = (start for start, _, _, names in about["marks"] if names == ["Cz"])
    assert onset == pytest.approx(20, abs=1.5)
    assert onset in about["changes"]
