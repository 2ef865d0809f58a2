"""The online rule: the paper's experiment, its plain form, and partial_fit."""

import pickle
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import polar

from mne_tfbss import FLOS, read_bss
from mne_tfbss.metrics import match_sources
from mne_tfbss.separation.flos._online import Learner
from mne_tfbss.simulation import make_alpha_stable, make_evoked_potential

pytestmark = pytest.mark.filterwarnings("ignore:The data have not been high-pass")

MIXING = 1e-6 * np.array([[1.0, 0.8, -0.3], [0.5, -1.0, 0.6], [0.9, 0.4, 1.0]])
INFO = mne.create_info(["Fz", "Cz", "Pz"], 128.0, "eeg")


def make_trials(n_trials=40, seed=0, alpha=1.6):
    sources = make_alpha_stable(alpha, (3, 128 * n_trials), rng=seed)
    sources[0] = make_evoked_potential(128 * n_trials)
    data = (MIXING @ sources).reshape(3, n_trials, 128).swapaxes(0, 1)
    return mne.EpochsArray(data, INFO), sources


def outputs(flos, epochs):
    return np.hstack(flos.get_sources(epochs).get_data())


@pytest.mark.parametrize("p", [1.0, 1.2, 1.9, np.nan])
def test_the_kernel_equals_the_rule_as_written(p):
    samples = np.random.default_rng(0).uniform(-1.2, 1.2, (4, 700))
    samples[:, 5] = 0
    rotation = np.eye(4)
    for t, z in enumerate(samples.T):
        y = rotation.T @ z
        g = np.tanh(y) if np.isnan(p) else np.sign(y) * np.abs(y) ** (p - 1)
        step = 0.05 / (1 + t / 500)
        rotation = polar(rotation - step * np.outer(z - rotation @ g, g))[0]
    learner = Learner(np.eye(4), p, 0.05)
    learner.learn(samples[:, :300])
    learner.learn(samples[:, 300:])
    assert_allclose(learner.unmixing, rotation.T, atol=1e-8)


def test_one_impulse_cannot_undo_what_was_learnt():
    learner = Learner(np.eye(2), 1.2, 0.05)
    learner.learn(np.array([[1e10], [1e8]]))
    assert_allclose(learner.unmixing, np.eye(2), atol=0.15)


@pytest.mark.parametrize("options", [{}, {"nonlinearity": "tanh"}])
def test_the_published_experiment_succeeds_in_500_updates(options):
    correlations = []
    for seed in range(15):
        sources = [make_evoked_potential(), make_alpha_stable(1.7, 1280, rng=seed)]
        raw = mne.io.RawArray(MIXING[:2, :2] @ sources, mne.pick_info(INFO, [0, 1]))
        flos = FLOS(algorithm="online", max_iter=500, rng=seed, **options)
        flos.fit(raw, verbose="error")
        assert flos.n_iter_ == 500
        correlations.append(match_sources(flos.get_sources(raw).get_data(), sources)[1])
    assert np.median(correlations, axis=0).min() > 0.99


@pytest.mark.parametrize(("alpha", "p"), [(1.7, 1.2), (0.9, 1.0)])
def test_the_default_order_yields_to_alpha(alpha, p):
    flos = FLOS(algorithm="online").partial_fit(make_trials(alpha=alpha)[0])
    assert_array_equal(flos.p_, p)


def test_partial_fit_learns_trial_by_trial_and_keeps_its_components():
    epochs, sources = make_trials()
    flos = FLOS(algorithm="online")
    for index in range(10):
        flos.partial_fit(epochs[index])
    early = outputs(flos, epochs)
    flos.exclude = [1]
    for index in range(10, 40):
        flos.partial_fit(epochs[index])
    late = outputs(flos, epochs)

    rows, correlations = match_sources(late, sources)
    assert correlations.min() > 0.98
    assert np.corrcoef(early, late).diagonal(3).min() > 0.9
    assert (flos.n_iter_, flos.n_samples_, flos.exclude) == (5120, 5120, [1])
    assert_allclose(flos.alpha_[rows], [2, 1.6, 1.6], atol=0.12)
    cleaned = flos.apply(epochs.copy(), exclude=None, include=[0, 1, 2])
    assert_allclose(cleaned.get_data(), epochs.get_data(), atol=1e-15)


def test_the_whitening_follows_all_the_data():
    epochs, _ = make_trials(10, alpha=1.9)
    epochs.get_data(copy=False)[5:, 1] *= 3
    epochs.get_data(copy=False)[5:, 2] += 2e-6
    flos = FLOS(algorithm="online").partial_fit(epochs[0]).partial_fit(epochs[1:])
    found = outputs(flos, epochs)
    assert_allclose(np.cov(found, ddof=0), np.eye(3), atol=1e-9)
    assert_allclose(found.mean(axis=1), 0, atol=1e-9)


@pytest.mark.parametrize("nonlinearity", ["power", "tanh"])
def test_a_saved_estimator_goes_on_as_if_unbroken(tmp_path, nonlinearity):
    epochs, _ = make_trials(12)
    flos = FLOS(algorithm="online", nonlinearity=nonlinearity, learning_rate=0.03)
    flos.partial_fit(epochs[:4]).save(tmp_path / "a-ica.fif")
    read = read_bss(tmp_path / "a-ica.fif")
    flos.partial_fit(epochs[4:])
    for index in range(4, 12):
        read.partial_fit(epochs[index].reorder_channels(["Pz", "Fz", "Cz"]))
    assert_allclose(outputs(read, epochs), outputs(flos, epochs), atol=1e-6)
    assert_allclose(read.alpha_, flos.alpha_, atol=1e-5)


def test_a_file_of_version_1_goes_on_learning():
    # Saved after the first two trials.
    flos = read_bss(Path(__file__).parent / "data" / "flos-online-v1-ica.fif")
    assert (flos.algorithm, flos.learning_rate, flos.n_iter_) == ("online", 0.05, 256)
    assert_array_equal(flos.p_, [1.2] * 3)
    epochs, sources = make_trials()
    flos.partial_fit(epochs[2:])
    assert match_sources(outputs(flos, epochs), sources)[1].min() > 0.98


def test_single_samples_bad_spans_and_enormous_values_are_taken():
    epochs, sources = make_trials()
    flos = FLOS(algorithm="online").fit(epochs)
    n_samples, alpha = flos.n_samples_, flos.alpha_
    flos.partial_fit(mne.io.RawArray(epochs.get_data()[0, :, :1], INFO))
    assert_array_equal(flos.alpha_, alpha)

    data = np.hstack(epochs.get_data())
    data[:, 130:140] = np.nan
    data[:, 1000] = 1e10 * MIXING[:, 1]
    raw = mne.io.RawArray(data, INFO).set_annotations(mne.Annotations(1, 1, "BAD"))
    flos.partial_fit(raw)
    assert flos.n_samples_ == n_samples + 1 + 5120 - 128
    assert match_sources(outputs(flos, epochs), sources)[1].min() > 0.98


def with_nan(epochs):
    epochs.get_data(copy=False)[-1, 1, 5] = np.nan
    return epochs


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda epochs: epochs.drop_channels("Cz"), "Missing or bad: Cz. New: none"),
        (lambda epochs: epochs.rename_channels({"Cz": "C3"}), "Cz. New: C3"),
        (lambda epochs: epochs.average(), "Raw or Epochs"),
        (with_nan, "NaN or infinite values in Cz"),
    ],
)
def test_a_refused_partial_fit_changes_nothing(spoil, message):
    epochs, _ = make_trials(6)
    flos = FLOS(algorithm="online").partial_fit(epochs[:3])
    before = pickle.dumps(flos)
    with pytest.raises((ValueError, TypeError), match=message):
        flos.partial_fit(spoil(epochs[3:]))
    assert pickle.dumps(flos) == before


def test_a_refused_first_call_changes_nothing():
    flos = FLOS(algorithm="online")
    before = pickle.dumps(flos)
    with pytest.raises(ValueError, match="NaN"):
        flos.partial_fit(with_nan(make_trials(2)[0]))
    assert pickle.dumps(flos) == before


def test_batch_has_no_partial_fit():
    with pytest.raises(ValueError, match='algorithm="online"'):
        FLOS().partial_fit(make_trials(2)[0])
