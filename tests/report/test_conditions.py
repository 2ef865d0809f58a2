"""The averages of the conditions, and the verdict on their differences."""

import mne
import numpy as np
import pytest

from mne_tfbss.batch import clean_files
from mne_tfbss.report._conditions import Conditions, find_differences
from mne_tfbss.simulation import make_eeg

ONSETS = np.arange(2.0, 58.0, 2.0)


@pytest.fixture
def raw():
    """Two conditions in turn, of which the second looks to the right."""
    raw = make_eeg(32, 60.0, sfreq=100.0, artifacts=[], rng=0).raw
    raw.set_annotations(mne.Annotations(ONSETS, 0, ["<b>left", "right"] * 14))
    for onset in ONSETS[1::2]:
        span = slice(int(100 * onset) + 20, int(100 * onset) + 90)
        raw["F8", span] = raw["F8", span][0] + 60e-6
    return raw


def test_averages_in_blocks_are_those_of_mne(raw):
    raw.crop(1).annotations.append(4.5, 0.2, "BAD_moved")
    info = mne.create_info(["STI"], 100.0, "stim")
    stim = np.isin(np.arange(raw.n_times), 100 * ONSETS[:6] + 20) * 7.0
    names, data = list(raw.ch_names), raw.get_data()
    raw.add_channels([mne.io.RawArray([stim], info)], force_update_info=True)
    conditions = Conditions(raw, names)
    for start in range(0, raw.n_times, 77):
        block = data[:, start : start + 77]
        conditions.add(start, np.array([block, block / 2]), np.ones((len(names), 1)))
    assert conditions.counts == {"7": 6, "<b>left": 14, "right": 13}
    epochs = mne.Epochs(raw, tmin=-0.2, tmax=0.8, baseline=(None, -0.01))
    expected = epochs["right"].average().data
    np.testing.assert_allclose(
        conditions.averages["right"], [expected, expected / 2], atol=1e-10
    )


def test_chance_is_seldom_called_a_difference():
    rng = np.random.default_rng(0)

    def trials(n):
        return {
            "n_blinks": rng.poisson(0.3, n),
            "gaze": np.full(n, np.nan),
            "removed": rng.lognormal(0, 2, n),
        }

    called = [
        find_differences({"a": trials(6), "b": trials(30), "c": trials(10)})
        for _ in range(40)
    ]
    assert sum(map(bool, called)) <= 4
    blinking = trials(10) | {"n_blinks": np.full(10, 2)}
    (found,) = find_differences({"a": blinking, "b": trials(30)})
    assert found[:2] == ("blinks", ("a", "b"))


def test_the_report_and_the_overview_say_so(raw, tmp_path):
    raw.save(tmp_path / "a_raw.fif")
    raw.set_annotations(mne.Annotations(ONSETS, 0, list("xxyy") * 7))
    mne.Epochs(raw, tmin=-0.2, tmax=0.8).save(tmp_path / "b-epo.fif")
    one, other = clean_files(tmp_path, tmp_path / "out", steps="line_noise")
    assert one["conditions_differ"] == "gaze (<b>left and right)"
    assert other["conditions_differ"] is None
    page = one["report"].read_text("utf-8")
    assert "gaze (&lt;b&gt;left and right, p = " in page
    assert "<b>left" not in page
    assert "No difference between the conditions" in other["report"].read_text("utf-8")
    overview = (tmp_path / "out" / "overview.html").read_text("utf-8")
    assert "differ in gaze (&lt;b&gt;left and right)" in overview
