"""The alignment map, the two distributions, and the search for window lengths."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_tfbss import compute_tfd, estimate_ridges, read_ridges
from mne_tfbss.time_frequency import _distribution

INFO = mne.create_info(1, 32.0, "eeg")


def assert_close(tfd, expected):
    """Allow for the few points at which two directions tie."""
    assert_array_equal(np.isnan(tfd), np.isnan(expected))
    assert np.nansum((tfd - expected) ** 2) < 1e-4 * np.nansum(expected**2)


@pytest.mark.parametrize("alignment", ["gradient", "entropy"])
def test_the_map_reads_a_tone_as_if_and_impulses_as_gd(alignment):
    samples = np.arange(256)
    tone = np.sin(2 * np.pi * 5 * samples / 32) * (samples < 120)
    raw = mne.io.RawArray([tone + 8 * np.isin(samples, [170, 220])], INFO)
    ridges = estimate_ridges(raw, alignment=alignment)
    use_if = ridges.compute_alignment()
    assert use_if[0, 80, 20:100].all()
    assert not use_if[0, 40:220, [170, 220]].any()
    assert use_if[ridges.if_mask].all()
    assert not use_if[ridges.gd_mask].any()
    rhythms, spikes = (part.data[0] for part in ridges.compute_distributions())
    assert rhythms[:, :120].sum() > 10 * spikes[:, :120].sum()
    assert spikes[:, 150:].sum() > 10 * rhythms[:, 150:].sum()


def test_the_parts_add_up_to_the_distribution_around_a_gap():
    noise = np.random.default_rng(0).standard_normal(420)
    for run in (noise[:320], noise[352:]):
        run -= run.mean()
    raw = mne.io.RawArray([1e-5 * noise], INFO)
    raw.set_annotations(mne.Annotations(10, 1, "bad"))
    whole = compute_tfd(raw, decim=3)
    rhythms, spikes = estimate_ridges(raw).compute_distributions(decim=3, n_jobs=2)
    assert type(rhythms) is type(whole)
    assert_array_equal(rhythms.times, whole.times)
    assert_close(rhythms.data + spikes.data, whole.data)
    assert not np.nansum(rhythms.data * spikes.data)


def test_without_joint_all_is_rhythm_in_epochs_and_evoked():
    data = np.random.default_rng(0).standard_normal((2, 1, 64))
    epochs = mne.EpochsArray(data - data.mean(-1, keepdims=True), INFO, tmin=-0.5)
    for inst in (epochs, epochs.average()):
        ridges, whole = estimate_ridges(inst, joint=False), compute_tfd(inst)
        rhythms, spikes = ridges.compute_distributions()
        assert type(rhythms) is type(whole)
        assert_allclose(rhythms.times, inst.times)
        assert_close(rhythms.data, whole.data)
        assert not spikes.data.any()
        assert ridges.compute_alignment().shape == ridges.mask.shape
    assert rhythms.nave == 2
    with pytest.raises(ValueError, match="decim"):
        ridges.compute_distributions(decim=0)


def test_each_channel_gets_the_windows_that_compute_tfd_finds(tmp_path, monkeypatch):
    monkeypatch.setattr(_distribution, "_EXTENSIONS", (8, 32))  # neither is the default
    data = np.array([np.eye(30)[15], np.cos(np.arange(30))])
    data -= data.mean(axis=1, keepdims=True)
    raw = mne.io.RawArray(data, mne.create_info(2, 32.0, "eeg"))
    estimate_ridges(raw, search_windows=True).save(tmp_path / "a-ridges.h5")
    ridges = read_ridges(tmp_path / "a-ridges.h5")
    searched = compute_tfd(raw, search_windows=True).data
    assert np.abs(searched - compute_tfd(raw).data).max() > 0.01 * searched.max()
    assert_close(sum(part.data for part in ridges.compute_distributions()), searched)
    marked = searched.transpose(0, 2, 1)[ridges.mask.transpose(0, 2, 1)]
    assert_allclose(ridges.to_data_frame()["power"], marked, rtol=1e-3)
    assert set(ridges.components["channel"]) == {0, 1}
