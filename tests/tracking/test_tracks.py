"""What FrequencyTracks offers."""

from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from mne_tfbss import read_tracks, track_frequencies


@pytest.fixture
def listed(make_raw):
    """Build one channel's tracks from rows of estimates, 0.1 s apart."""
    tracks = track_frequencies(make_raw([10]), step=0.1)
    return lambda rows: replace(tracks, frequencies=np.array([rows], float))


@pytest.fixture
def epochs(make_raw):
    events = np.array([[0, 0, 1], [200, 0, 1], [400, 0, 2]])
    raw = make_raw(names=["$a^$", "<b>/c"])
    names = {"eyes/open": 1, "closed": 2}
    return mne.Epochs(raw, events, names, 0, 1.9, baseline=None, preload=True)[1:]


def test_band_frequency_takes_the_strongest_inside(listed):
    tracks = listed([[20, 12, 9], [8, 11, nan], [20, nan, nan]])
    assert_array_equal(tracks.band_frequency(8, 13), [[12, 8, nan]])
    with pytest.raises(ValueError, match="fmin must lie"):
        tracks.band_frequency(13, 8)


def test_links_follow_frequency_and_not_rank(listed):
    tracks = listed([[10, 20], [20.2, 10.1], [10.9, 10.2], [30, 10.3]])
    assert tracks.link(min_duration=0)[0].tolist() == [[0, 1], [1, 0], [2, 0], [3, 0]]
    lasting = [[0, 1], [1, 0], [-1, 0], [-1, 0]]
    assert tracks.link(min_duration=0.2)[0].tolist() == lasting


def test_links_cross_short_gaps_but_no_broken_window(listed):
    tracks = listed([[10], [20], [10], [20], [30], [10], [nan], [10]])
    short = tracks.link(max_gap=0.1, min_duration=0)
    assert short.ravel().tolist() == [0, 1, 0, 1, 2, 3, -1, 4]
    long = tracks.link(max_gap=100, min_duration=0)
    assert long.ravel().tolist() == [0, 1, 0, 1, 2, 0, -1, 3]


def test_a_stray_estimate_does_not_take_over_a_track(listed):
    tracks = listed([[10, 10.5], [10.1, nan], [10.4, nan], [10.2, nan]])
    assert tracks.link(min_duration=0)[0, :, 0].tolist() == [0, 0, 0, 0]


def test_crossing_tracks_keep_their_identity(listed):
    tracks = listed([[10, 10.4], [10.3, 10.1], [10.6, 9.8]])
    assert tracks.link(min_duration=0)[0].tolist() == [[0, 1]] * 3


def test_data_frame_of_epochs(epochs):
    tracks = track_frequencies(epochs, step=0.1, polish=True, max_peaks=1)
    table = tracks.to_data_frame()
    assert len(table) == 2 * 2 * 10
    rows = table[(table.channel == "<b>/c") & (table.condition == "closed")]
    assert set(rows.epoch) == {2}
    assert set(rows.track) == set(rows.peak) == {0}
    assert_allclose(rows.time, tracks.times)
    assert_allclose(rows.frequency, 21.7, atol=0.05)
    assert_allclose(rows.amplitude, 2e-5, rtol=0.05)
    unlinked = tracks.to_data_frame(labels=tracks.link(min_duration=5))
    assert set(unlinked.track) == {-1}
    with pytest.raises(ValueError, match="labels must be what link returns"):
        tracks.to_data_frame(labels=np.zeros(3))


@pytest.mark.parametrize("as_epochs", [False, True])
def test_save_and_read(make_raw, epochs, tmp_path, as_epochs):
    raw = make_raw(names=["Cz", "Oz"]).set_montage("biosemi64").set_meas_date(1e9)
    tracks = track_frequencies(epochs if as_epochs else raw, polish=as_epochs, fmax=40)
    tracks.save(tmp_path / "a-tracks.h5")
    read = read_tracks(tmp_path / "a-tracks.h5")
    assert mne.utils.object_diff(vars(read), vars(tracks)) == ""
    with pytest.raises(FileExistsError):
        tracks.save(tmp_path / "a-tracks.h5")


def test_format_version_1_still_opens():
    tracks = read_tracks(Path(__file__).parent / "data" / "v1-tracks.h5")
    assert (tracks.ch_names, tracks.info["sfreq"]) == (["Oz"], 100)
    assert (tracks.method, tracks.params["order"]) == ("auto", 40)
    assert_allclose(tracks.times, [0.495, 1.495])
    assert_allclose(tracks.frequencies, np.full((1, 1, 2, 1), 10.5), atol=0.01)
    assert_allclose(tracks.amplitudes, 1, atol=0.01)
    assert (tracks.radii > 0.95).all()
    assert tracks.to_data_frame().condition.tolist() == ["rest", "rest"]


def test_format_version_1_plots_and_says_what_it_lacks(tmp_path):
    read_tracks(Path(__file__).parent / "data" / "v1-tracks.h5").save(tmp_path / "a.h5")
    tracks = read_tracks(tmp_path / "a.h5")
    assert "significant" not in tracks.to_data_frame()
    assert tracks.plot().axes[0].get_legend() is None
    for method in (tracks.significant, lambda: tracks.peak_frequency(8, 13)):
        with pytest.raises(ValueError, match="Run track_frequencies on the"):
            method()


def test_format_version_2_still_opens():
    tracks = read_tracks(Path(__file__).parent / "data" / "v2-tracks.h5")
    assert tracks.ch_names == ["Oz", "Fz"]
    assert_allclose(tracks.peak_frequency(8, 13), [10.3, nan], atol=0.05)
    kept = tracks.significant().band_frequency(8, 13)
    assert_allclose(kept, [[10.3] * 10, [nan] * 10], atol=0.2)


def test_repr(epochs):
    tracks = track_frequencies(epochs)
    assert "epochs: 2, channels: 2, windows: 92 of 1 s" in repr(tracks)
    assert "<td>lpcpp</td>" in tracks._repr_html_()


def test_plot_puts_the_track_on_the_spectrograms_ridge(make_raw):
    raw = make_raw().set_annotations(mne.Annotations(2.5, 0.5, "bad"))
    axes = track_frequencies(raw, fmax=40, step=0.1).plot(raw, "1").axes[0]
    mesh, lines = axes.collections[:2]
    assert len(lines.get_segments()) == 2
    assert_allclose(np.vstack(lines.get_segments())[:, 1], 21.7, atol=0.15)
    row = mesh.get_array()[:, 0].argmax()
    assert mesh.get_coordinates()[row, 0, 1] == pytest.approx(21.7, abs=0.3)
    assert mesh.get_array().mask.any()


def test_plot_of_epochs_keeps_names_as_text(epochs):
    tracks = track_frequencies(epochs, step=0.3)
    figure = tracks.plot(epochs, epoch=1, tmax=0.6)
    figure.canvas.draw()
    assert figure.axes[0].get_title() == r"\$a^\$"
    for options, message in [
        ({"epoch": 2}, "epoch must be below 2"),
        ({"picks": "eeg"}, "one channel, got 2"),
        ({"tmin": 5}, "select no window"),
        ({"inst": epochs[0], "epoch": 1}, "Pass what was tracked"),
    ]:
        with pytest.raises(ValueError, match=message):
            tracks.plot(**options)


def test_topomap_spans_the_channels_inside_the_band(make_raw):
    raw = make_raw([9, 10, 11, 12, 30], names=["Fz", "C3", "C4", "Oz", "Cz"])
    tracks = track_frequencies(raw, step=0.5, max_peaks=1)
    with pytest.raises(ValueError, match="set_montage"):
        tracks.plot_topomap(8, 13)
    tracks.info.set_montage("biosemi64")
    image = tracks.plot_topomap(8, 13).axes[0].images[0]
    assert_allclose(image.get_clim(), (9, 12), atol=0.1)
    with pytest.raises(ValueError, match="there are 1"):
        tracks.plot_topomap(25, 35)


def test_topomap_of_gradiometers_with_one_of_a_pair_missing(recording):
    info = mne.io.read_info(recording("meg/141027_cropped_90Hz_raw.fif"))
    data = np.sin(
        2 * np.pi * np.linspace(9, 12, info["nchan"])[:, None] * np.r_[:90] / 90
    )
    raw = mne.io.RawArray(data, info).pick("grad")
    tracks = track_frequencies(raw, raw.ch_names[1:], max_peaks=1)
    image = tracks.plot_topomap(8, 13).axes[0].images[0]
    assert_allclose(image.get_clim(), (9, 12), atol=0.2)
