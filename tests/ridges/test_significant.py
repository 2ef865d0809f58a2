"""Significance, in noise of known colour and for components of known place."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from mne_tfbss import estimate_ridges, read_ridges
from mne_tfbss.datasets import corpus, eegmmidb

TIMES = np.arange(512) / 32
SPIKE_TIMES = [9, 12, 14]


def ridges_of(*rows, **options):
    raw = mne.io.RawArray(np.array(rows), mne.create_info(len(rows), 32.0, "eeg"))
    return estimate_ridges(raw, **options)


def scene():
    """A 5 Hz rhythm for the first 6 s and then three spikes, in white noise."""
    rhythm = 1.5 * np.sin(2 * np.pi * 5 * TIMES) * (TIMES < 6)
    spikes = 10 * np.isin(TIMES, SPIKE_TIMES)
    return rhythm + spikes + np.random.default_rng(0).standard_normal(len(TIMES))


@pytest.fixture(scope="module")
def ridges():
    """The scene, and noise alone."""
    noise = np.random.default_rng(1).standard_normal(len(TIMES))
    return ridges_of(scene(), noise, method="linking")


def test_half_a_minute_of_noise_of_any_colour_has_next_to_nothing():
    freqs = np.fft.rfftfreq(4096, 1 / 32)[1:]
    powers = [freqs**0, freqs**-2, freqs**-4, 1 / (3**4 + freqs**4)]
    spectra = np.fft.rfft(np.random.default_rng(2).standard_normal((4, 4096)))
    noise = np.fft.irfft(spectra * np.pad(np.sqrt(powers), ((0, 0), (1, 0))))
    table = ridges_of(*noise[:, :960], differentiate=True).components
    assert len(table) > 75
    assert table["significant"].sum() <= 1
    # The stated rate is a bound, and no idle one: these two minutes may give 40.
    assert 4 < np.sum(table["false_alarms"] <= 20) < 40


def test_true_components_are_kept_and_noise_is_dropped(ridges):
    before = ridges.to_data_frame()
    kept = ridges.significant()
    table = kept.to_data_frame(per="component")
    assert len(table.query("channel == '1'")) <= 1
    true = table.query("channel == '0'")
    assert_allclose(true.query("kind == 'IF'")["freq"], [5], atol=0.1)
    assert set(true.query("kind == 'GD'")["time"].round()) == set(SPIKE_TIMES)
    expected = before.query("significant").reset_index(drop=True)
    assert_frame_equal(kept.to_data_frame(), expected)
    assert kept.mask.sum() == len(expected) < len(before) / 2
    assert f"significant: {len(table)}>" in repr(ridges)
    assert_frame_equal(ridges.to_data_frame(), before)


def test_a_higher_rate_keeps_more_and_is_saved(ridges, tmp_path):
    ridges.significant(false_alarms=200).save(tmp_path / "a-ridges.h5")
    lenient = read_ridges(tmp_path / "a-ridges.h5")
    assert len(lenient.components) == np.sum(ridges.components["false_alarms"] <= 200)
    assert lenient.components["significant"].all()
    assert_array_equal(lenient.significant().mask, ridges.significant().mask)
    assert lenient.mask.sum() > ridges.significant().mask.sum()


def test_units_offsets_and_other_channels_do_not_matter(ridges):
    alone = ridges_of(1e-13 * (scene() + 50), method="linking").components
    table = ridges.components[ridges.components["channel"] == 0]
    rates = [np.log(each["false_alarms"]) for each in (alone, table)]
    assert_allclose(*rates, atol=0.05)


def test_the_plot_sets_the_doubtful_apart(ridges):
    axes = ridges.plot().axes[0]
    frame = ridges.to_data_frame().query("channel == '0'")
    sizes = [len(line.get_xdata()) for line in axes.lines]
    assert sum(sizes[:2]) == frame["significant"].sum()
    assert sum(sizes[2:]) == (~frame["significant"]).sum() > 0
    assert axes.get_legend().get_texts()[-1].get_text() == "Not significant"


def test_too_little_data_is_not_judged():
    short = ridges_of(scene()[:64])
    assert np.isnan(short.components["false_alarms"]).all()
    assert "not judged" in repr(short)
    legend = short.plot().axes[0].get_legend()
    assert legend.get_texts()[-1].get_text() == "Too short to judge"
    with pytest.raises(ValueError, match="Run estimate_ridges again on longer"):
        short.significant()


def test_short_epochs_share_their_background():
    data = (scene() + np.sin(2 * np.pi * 5 * TIMES))[:192].reshape(3, 1, 64)
    epochs = mne.EpochsArray(data, mne.create_info(1, 32.0, "eeg"))
    table = estimate_ridges(epochs).significant().components
    assert table["epoch"].tolist() == [0, 1, 2]
    assert_allclose(table["freq"], 5, atol=0.2)


def test_flat_and_mostly_lost_channels_leave_the_others_alone():
    signal = scene()[:256]
    mixed = ridges_of(signal, 0 * signal, np.where(TIMES[:256] < 2, signal, np.nan))
    with pytest.warns(RuntimeWarning, match="to judge the background of 2"):
        assert set(mixed.significant().components["channel"]) == {0}
    assert not len(ridges_of(0 * signal).significant().components)


@pytest.mark.parametrize("rate", [0, -1, np.nan])
def test_bad_rates(ridges, rate):
    with pytest.raises(ValueError, match="false_alarms"):
        ridges.significant(false_alarms=rate)


def test_alpha_with_the_eyes_closed(recording):
    recording("eegmmidb/S004R02.edf")
    raw = eegmmidb.read_raw(4, 2).pick("Oz").filter(1, None)
    frame = estimate_ridges(raw, fmax=16, tmax=16).significant().to_data_frame()
    assert frame["freq"].between(9.5, 12).mean() > 0.9
    assert frame["time"].nunique() > 0.4 * 16 * 32


@pytest.mark.parametrize("fmax", [8, 16, 32])
def test_rhythmic_delta_is_significant_whatever_fmax(fmax, recording):
    recording("iiic")
    raw = corpus.read_raw("GRDA2").pick("eeg").set_eeg_reference().filter(0.5, None)
    found = estimate_ridges(raw, picks="Fp1", fmax=fmax).significant()
    voted = (found.times >= 20) & (found.times < 30)
    assert found.if_mask[0, found.freqs < 4][:, voted].any(axis=0).mean() > 0.4
