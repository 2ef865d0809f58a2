"""The measures of heart rates whose course is known."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_tfbss import read_fetal_ecg

TIMES = np.arange(0, 1200, 0.25)
COUNTS = ["accelerations", "decelerations"]


@pytest.fixture(scope="module")
def summarize():
    result = read_fetal_ecg(Path(__file__).parent / "data" / "version1-fecg.h5")
    return lambda rates, **options: replace(result, fetal_heart_rate=rates).summarize(
        **options
    )


def steady(baseline=140, swing=8):
    return baseline + swing / 2 * np.sin(2 * np.pi * TIMES / 15)


def episode(centre, seconds, height):
    return height * np.cos(np.pi * ((TIMES - centre) / seconds).clip(-0.5, 0.5))


@given(st.floats(100, 170), st.floats(0, 12))
def test_episodes_are_counted_and_left_out(summarize, baseline, swing):
    rates = steady(baseline, swing) + episode(100, 40, 25) + episode(700, 30, 25)
    (row,) = summarize(rates + episode(400, 150, -45)).itertuples()
    assert (row.accelerations, row.decelerations, row.readable) == (2, 1, 1)
    assert row.baseline == pytest.approx(baseline, abs=0.5)
    assert row.variability == pytest.approx(swing, abs=1.5)


def test_what_is_low_short_or_one_beat_is_no_episode(summarize):
    rates = steady(swing=2) + episode(100, 60, 10) + episode(300, 10, 30)
    rates[2000:2003] = 70
    assert summarize(rates)[COUNTS].to_numpy().tolist() == [[0, 0]]


def test_a_new_baseline_is_no_episode(summarize):
    table = summarize(steady() + 20 * (TIMES >= 600), segment=600)
    assert_allclose(table["baseline"], [140, 160], atol=0.5)
    assert not table[COUNTS].to_numpy().any()


def test_gaps_count_as_unreadable(summarize):
    rates = steady() + episode(100, 60, -30)
    rates[392:408] = rates[2400:] = np.nan
    table = summarize(rates, segment=600)
    assert_allclose(table["readable"], [1 - 4 / 600, 0])
    assert table["decelerations"][0] == 1
    assert table.loc[1, ["baseline", "variability", *COUNTS]].isna().all()
    assert summarize(rates * np.nan)["baseline"].isna().all()
    with pytest.raises(ValueError, match="segment must lie in"):
        summarize(rates, segment=0)
