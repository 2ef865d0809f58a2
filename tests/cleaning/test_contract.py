"""A step is one class and one line in the list, and then shows everywhere."""

from dataclasses import dataclass

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from mne_tfbss import Cleaner, clean, read_cleaner
from mne_tfbss._core import blocks
from mne_tfbss.cleaning import _io, _pipeline
from mne_tfbss.cleaning._names import STEP_NAMES
from mne_tfbss.cleaning._step import Description, Reach, Step


@dataclass(frozen=True)
class Echo(Step):
    """Subtract a mean of the past, times a comb that is anchored to the span."""

    name = "echo"
    limited = False
    reach = Reach(back=7)

    n_pieces: int

    @classmethod
    def fit(cls, sample, setup):
        return cls(len(sample.pieces))

    def correction(self, data, offset):
        comb = (offset + np.arange(data.shape[1])) % 3
        return comb * lfilter(np.ones(8) / 8, 1, data)

    def describe(self, record):
        return Description(
            {"echoes": f"{self.n_pieces} heard"}, "Echoes went (Ovid, 8).", ("Ovid.",)
        )

    def to_state(self):
        return {"pieces": self.n_pieces}

    @classmethod
    def from_state(cls, state):
        return cls(state["pieces"])


@pytest.fixture(scope="module", autouse=True)
def _listed():
    _pipeline.STEPS.append(Echo)
    yield
    _pipeline.STEPS.remove(Echo)


def noise(types=("eeg",) * 3):
    data = 1e-5 * np.random.default_rng(0).standard_normal((len(types), 600))
    return mne.io.RawArray(data, mne.create_info(len(types), 100.0, list(types)))


def test_a_new_step_is_in_the_log_repr_report_methods_and_file(tmp_path):
    raw = noise()
    with mne.utils.catch_logging("info") as log:
        cleaned, cleaner = clean(raw, Cleaner(steps="echo"))
    assert "Echoes: 1 heard" in log.getvalue()
    assert "echoes: 1 heard" in repr(cleaner)
    assert "Echo" in [text.get_text() for text in cleaner.plot(raw).axes[0].texts]
    page = "".join(cleaner.add_to_report(mne.Report(), raw).html)
    assert all(words in page for words in ("1 heard", "Echoes went", "<li>Ovid."))
    cleaner.save(tmp_path / "a-cleaner.h5")
    again = read_cleaner(tmp_path / "a-cleaner.h5")
    assert repr(again) == repr(cleaner)
    assert_array_equal(clean(raw, again)[0].get_data(), cleaned.get_data())
    assert Cleaner().steps[-1] == "echo"


def test_a_file_with_an_unknown_step_or_without_an_entry(tmp_path, monkeypatch):
    path, cleaner = tmp_path / "a-cleaner.h5", Cleaner(steps="echo").fit(noise())
    with monkeypatch.context() as patch:
        patch.setattr(Echo, "to_state", lambda self: {})
        cleaner.save(path)
    with pytest.raises(ValueError, match=r"a-cleaner.h5 is damaged.*'pieces'.*Copy"):
        read_cleaner(path)
    monkeypatch.setattr(_io, "STEPS", _io.STEPS[:-1])
    with pytest.raises(ValueError, match=r"a-cleaner.h5 has the step echo.*Upgrade"):
        read_cleaner(path)


def test_released_names_still_name_the_steps():
    assert Cleaner(steps=["hum", "channels"]).steps == (
        "bad_channels",
        "bad_spans",
        "line_noise",
    )


@given(st.integers(1, 900), st.lists(st.integers(0, 600), max_size=4))
def test_each_run_comes_out_as_if_it_were_alone_and_whole(values, joins):
    raw = noise()
    cleaner = Cleaner(steps="echo").fit(raw)
    raw.annotations.append(np.divide(joins, 100), 0, "EDGE") if joins else None
    runs = [run for run in np.split(raw.get_data(), sorted(joins), 1) if run.size]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "BLOCK_VALUES", values)
        cleaner.apply(raw)
    expected = np.hstack([run - Echo(1).correction(run, 0) for run in runs])
    assert_allclose(raw.get_data(), expected, atol=1e-17)


def test_gaps_stay_and_auxiliary_channels_are_only_consulted():
    raw = noise(["eeg", "eeg", "eog"])
    raw[0, 100:110], raw[2, 200:210] = np.nan, np.nan
    before = raw.set_annotations(mne.Annotations(1, 0.1, "BAD")).get_data()
    after = clean(raw, Cleaner(steps="echo"))[0].get_data()
    assert_array_equal(after[2], before[2])
    assert_array_equal(after[:, 100:110], before[:, 100:110])
    assert_array_equal(np.isnan(after), np.isnan(before))
    assert (after[0, 200:210] != before[0, 200:210]).any()


def test_epochs_keep_their_baseline():
    epochs = mne.make_fixed_length_epochs(noise(), 1.0, preload=True)
    before = epochs.apply_baseline((0, 0.2)).get_data()
    after = clean(epochs, Cleaner(steps="echo"))[0].get_data()
    assert_allclose(after[..., :21].mean(axis=2), 0, atol=1e-17)
    assert np.abs(after - before).max() > 1e-6


def test_the_command_knows_the_steps_by_their_names():
    listed = [(kind.name, kind.aliases) for kind in _pipeline.STEPS if kind is not Echo]
    assert listed == list(STEP_NAMES.items())
