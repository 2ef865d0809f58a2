"""The manual's recipes, run as they are printed."""

import re
import shlex
import subprocess
import textwrap
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import StratifiedKFold

import mne_tfbss

PAGE = Path(__file__).parents[1] / "doc" / "recipes.rst"

pytestmark = pytest.mark.slow


def code_blocks(title):
    """Return the code of one section of the page."""
    _, *parts = re.split(r"(.+)\n[-=]{4,}\n", PAGE.read_text(encoding="utf-8"))
    section = dict(zip(parts[::2], parts[1::2], strict=True))[title]
    blocks = re.findall(r"\.\. code-block:: \w+\n((?:   .*\n|\n)+)", section)
    return [textwrap.dedent(block) for block in blocks]


@pytest.fixture
def names(recording, tmp_path, monkeypatch):
    """The variables of a reader who has run the top of the page."""
    recording("eeglab/eeglab_data.set")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(*code_blocks("Recipes"), names)
    return names


def blink_size(inst):
    return np.ptp(inst.copy().pick("FPz").filter(1, 10, method="iir").get_data())


def test_before_autoreject(names):
    exec(*code_blocks("Before autoreject"), names)
    kept, epochs = names["kept"], names["epochs"]
    # Not how many are kept, which swings by a quarter with autoreject's seed.
    assert len(epochs) == 80
    assert np.ptp(epochs.get_data(), axis=2).max() < 200e-6
    assert blink_size(names["cleaned"]) < 0.5 * blink_size(names["raw"])
    assert np.corrcoef(*(e.average().data.ravel() for e in (kept, epochs)))[0, 1] > 0.95


def test_a_pipeline_learns_from_the_training_folds_only(names, monkeypatch):
    learned_from, fit = [], mne_tfbss.Cleaner.fit

    def spy(cleaner, epochs):
        learned_from.append(epochs.get_data())
        return fit(cleaner, epochs)

    monkeypatch.setattr(mne_tfbss.Cleaner, "fit", spy)
    names["raw"].crop(0, 120)
    for block in code_blocks("In a scikit-learn pipeline"):
        exec(block, names)

    X, y = names["X"], names["y"]
    for seen, (train, _) in zip(
        learned_from, StratifiedKFold(3).split(X, y), strict=True
    ):
        assert_array_equal(seen, X[train])
    assert names["scores"].mean() > 0.8

    step = names["Cleaning"](names["epochs"].info).fit(X[:40])
    together = step.transform(X[40:])
    assert_allclose(step.transform(X[45:46])[0], together[5], atol=1e-11)
    assert np.ptp(together) < np.ptp(names["epochs"].get_data("eeg")[40:])


@pytest.mark.recipes
@pytest.mark.filterwarnings(
    "ignore:Not setting position",
    "ignore:Converting data",
    "ignore:The inplace keyword",
)
def test_as_the_input_of_mne_bids_pipeline(names, program):
    executable = program("mne_bids_pipeline")
    source = mne_bids.BIDSPath(root="ds", subject="01", task="attention")
    raw = names["raw"].crop(0, 45)
    mne_bids.write_raw_bids(raw, source, format="BrainVision", allow_preload=True)
    clean, rename, config, command = code_blocks("As the input of MNE-BIDS-Pipeline")
    exec(clean + rename, names)
    Path("config.py").write_text(config, encoding="utf-8")
    subprocess.run([executable, *shlex.split(command)[2:]], check=True)

    (path,) = Path("cleaned/derivatives").rglob("*_proc-clean_epo.fif")
    theirs = mne.read_epochs(path)
    ours = mne_bids.read_raw_bids(names["path"]).load_data()
    averages = []
    for each in (ours, raw):
        each.filter(None, 40).set_eeg_reference()
        averages.append(mne.Epochs(each, event_id="square").average("eeg").data)
    errors = [np.linalg.norm(theirs.average("eeg").data - a) for a in averages]
    assert errors[0] < 0.01 * errors[1]


@pytest.mark.recipes
def test_in_mnelab(names, program, monkeypatch):
    program("mnelab")
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    from mnelab.model import Model

    names["raw"].crop(0, 90)
    write, bring_back = code_blocks("In MNELAB")
    exec(write, names)
    ica, first = names["cleaner"].estimator_, names["cleaned"]
    model = Model()
    model.load("attention_raw.fif")
    model.import_ica("attention-ica.fif")
    left = ica.n_components_ - len(ica.exclude)
    assert f"({left}/{ica.n_components_} components)" in model.get_info()["ICA"]
    model.apply_ica()
    expected = ica.apply(names["raw"].copy()).get_data()
    assert_allclose(model.current["data"].get_data(), expected, atol=1e-10)

    blink = ica.labels_["eog"][0]
    model.current["ica"].exclude.remove(blink)  # what a click does
    model.export_ica("chosen-ica.fif")
    exec(bring_back, names)
    assert blink not in names["cleaner"].estimator_.exclude
    assert blink_size(names["cleaned"]) > 2 * blink_size(first)


def test_without_mne_objects(names):
    exec(*code_blocks("Without MNE objects"), names)
    X, maps = names["X"], np.linalg.pinv(names["W"] @ names["K"])
    assert_allclose(maps @ names["Y"], X - X.mean(axis=1, keepdims=True), atol=1e-12)
