"""Tables, annotations, plots and files of Ridges."""

from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from mne_tfbss import estimate_ridges, read_ridges

NAMES = ["<b>$x^$</b>", "Cz/ref"]
TONE = np.sin(2 * np.pi * 5 * np.arange(256) / 32)
SPIKES = np.isin(np.arange(256), [64, 128, 192]) * 1.0


def make_raw(data, **kwargs):
    info = mne.create_info(NAMES[: len(data)], 32.0, "eeg")
    return mne.io.RawArray(data, info, verbose=False, **kwargs)


@pytest.fixture(scope="module")
def ridges():
    """A 5 Hz tone and spikes at 1, 3 and 5 s; then silence and the tone."""
    epochs = mne.EpochsArray(
        [[TONE, TONE], [TONE, SPIKES], [0 * TONE, TONE]],
        mne.create_info(NAMES, 32.0, "eeg"),
        events=np.array([[100, 0, 1], [400, 0, 1], [700, 0, 2]]),
        event_id={"a/left": 1, "b": 2},
        tmin=-1,
        verbose=False,
    )
    return estimate_ridges(epochs.drop(0, verbose=False), verbose=False)


def test_points_are_the_mask_in_seconds_and_hertz(ridges):
    frame = ridges.to_data_frame()
    assert len(frame) == ridges.mask.sum()
    spikes = frame.query("kind == 'GD'")
    times, freqs = np.nonzero(ridges.gd_mask[0, 1].T)
    assert_array_equal(spikes["time"], times / 32 - 1)
    assert_array_equal(spikes["freq"], freqs / 16)
    labels = spikes[["condition", "epoch", "channel"]].drop_duplicates()
    assert labels.to_numpy().tolist() == [["a/left", 1, "Cz/ref"]]


def test_components_summarise_their_points(ridges):
    keys = ["epoch", "channel", "component"]
    table = ridges.to_data_frame(per="component").set_index(keys)
    assert table["kind"].tolist() == ["IF", "GD", "GD", "GD", "IF"]
    expected = (
        ridges.to_data_frame()
        .groupby(keys)
        .agg(
            tmin=("time", "min"),
            tmax=("time", "max"),
            fmin=("freq", "min"),
            fmax=("freq", "max"),
            n_points=("power", "size"),
            power=("power", "mean"),
        )
    )
    assert_allclose(table[expected.columns], expected)


def test_features(ridges):
    features = ridges.compute_features()
    assert features.shape == (2, 2 * 17)
    assert features.index.tolist() == [1, 2]
    tone, spikes = (
        features.loc[1].filter(like=name).rename(lambda text: text.split()[1])
        for name in NAMES
    )
    expected = {"if_rate": 1 / 8, "if_freq": 5, "top_share": 1, "gd_share": 0}
    assert_allclose(tone[list(expected)], list(expected.values()), atol=0.01)
    expected = {
        "gd_rate": 3 / 8,
        "gd_interval_std": 0,
        "top_share": 1 / 3,
        "if_rate": 0,
    }
    assert_allclose(spikes[list(expected)], list(expected.values()), atol=0.02)
    assert_allclose(
        tone[["if_extent", "if_density", "count_mean"]], [8, 1, 1], rtol=0.1
    )
    assert_allclose(spikes[["gd_extent", "gd_freq", "gd_share"]], [16, 8, 1], rtol=0.1)
    assert not features.loc[2].filter(like=NAMES[0]).any()


@pytest.mark.parametrize("meas_date", [None, 1e9])
def test_annotations_land_on_the_spikes_of_a_cropped_raw(meas_date):
    raw = make_raw([SPIKES], first_samp=320).set_meas_date(meas_date)
    raw.set_annotations(estimate_ridges(raw, tmin=1).to_annotations())
    assert set(raw.annotations.description) == {"spike"}
    assert set(raw.annotations.ch_names) == {(NAMES[0],)}
    middles = raw.annotations.onset + raw.annotations.duration / 2 - raw.first_time
    assert_allclose(middles, [2, 4, 6], atol=0.1)


def test_annotations_of_one_epoch(ridges):
    (rhythm,) = ridges.to_annotations(epoch=-1)
    assert (rhythm["description"], rhythm["ch_names"]) == ("rhythm", ("Cz/ref",))
    assert rhythm["extras"]["freq"] == pytest.approx(5, abs=0.02)
    with pytest.raises(ValueError, match="Pass epoch"):
        ridges.to_annotations()


def test_plot_puts_the_marks_on_the_distribution(ridges):
    figure, axes = plt.subplots()
    assert ridges.plot("Cz/ref", tmin=2, tmax=4, axes=axes, show=False) is figure
    rhythms, spikes = axes.lines
    assert not len(rhythms.get_xdata())
    assert np.median(spikes.get_xdata()) == 3
    (image,) = axes.images
    assert_allclose(image.get_extent()[:2], [2 - 1 / 64, 4 + 1 / 64])
    assert image.get_array().sum(0).argmax() == 32
    assert axes.get_title("left") == "Cz/ref, epoch 1 (a/left)"


def test_names_stay_text(ridges):
    ridges.plot().canvas.draw()  # the name is not valid mathtext
    assert "rhythms: 2, spikes: 3" in repr(ridges)
    assert "<td>0 to 16 Hz</td>" in ridges._repr_html_()


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_result_without_ridges_is_usable(value, tmp_path):
    estimate_ridges(make_raw([np.full(64, value)])).save(tmp_path / "a-ridges.h5")
    empty = read_ridges(tmp_path / "a-ridges.h5")
    assert empty.to_data_frame().empty
    assert empty.to_data_frame(per="component").empty
    assert not len(empty.to_annotations())
    assert not empty.compute_features().any(axis=None)
    empty.plot().canvas.draw()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"picks": "eeg"}, "one channel"),
        ({"epoch": 2}, "epoch must be below 2"),
        ({"tmin": 20}, "select no sample"),
    ],
)
def test_bad_plot_arguments(ridges, options, message):
    with pytest.raises(ValueError, match=message):
        ridges.plot(**options)


def test_save_and_read(ridges, tmp_path):
    fname = tmp_path / "a-ridges.h5"
    ridges.save(fname)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        ridges.save(fname)
    again = read_ridges(fname)
    for name in ("mask", "if_mask", "time_counts", "freq_counts", "times", "events"):
        assert_array_equal(getattr(again, name), getattr(ridges, name))
    assert (again.params, again.event_id) == (ridges.params, ridges.event_id)
    assert_frame_equal(again.to_data_frame(), ridges.to_data_frame())
    images = [each.plot().axes[0].images[0].get_array() for each in (again, ridges)]
    assert_array_equal(*images)
    fname.write_bytes(fname.read_bytes()[:500])
    with pytest.raises(ValueError, match="is damaged"):
        read_ridges(fname)


def test_format_version_1_still_opens():
    """The file holds 3 s of a 5 Hz tone from second 10 of a dated recording."""
    old = read_ridges(Path(__file__).parent / "data" / "version1-ridges.h5")
    assert (old.ch_names, old.params["method"]) == (["Cz"], "shrinkage")
    assert old.mask.shape == (1, 256, 96)
    assert old.if_mask[0, 80, 20:76].all()
    assert_allclose(old.time_counts[0, 20:76], 1, atol=0.1)
    assert old.freq_counts.argmax() == pytest.approx(80, abs=5)
    (rhythm,) = old.to_annotations()
    assert rhythm["orig_time"].year == 2001
    assert rhythm["onset"] == pytest.approx(10, abs=0.4)
    assert old.plot().axes[0].images[0].get_array().sum(1).argmax() == 80


def test_annotations_of_many_channels_make_epochs_and_tell_the_peaks():
    raw = mne.io.RawArray([SPIKES] * 3, mne.create_info(3, 32.0, "eeg"), 320)
    marks = estimate_ridges(raw, differentiate=True).to_annotations()
    peaks = marks.onset + [extras["peak"] for extras in marks.extras]
    assert_allclose(np.sort(peaks), np.repeat([2, 4, 6], 3), atol=0.5 / 32)
    assert len(mne.Epochs(raw.set_annotations(marks), baseline=None).events) == 9
