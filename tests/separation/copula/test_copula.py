"""CopulaBSS on mixtures whose sources and copula are known."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from mne_tfbss import CopulaBSS, denoise_btv, read_bss
from mne_tfbss.metrics import match_sources, signal_to_interference
from mne_tfbss.simulation import make_ecg, sample_copula

MIXING = np.array([[1.0, 0.8], [0.8, 1.0]])


def as_raw(data):
    info = mne.create_info(len(data), 250.0, "eeg")
    return mne.io.RawArray(data, mne.Info({**info, "highpass": 1.0}))


def unmix(bss, data):
    return bss.get_sources(as_raw(data)).get_data()


def mixed(sources, seed=0):
    rng = np.random.default_rng(seed)
    return (np.eye(len(sources)) + 0.4 * rng.normal(size=(len(sources),) * 2)) @ sources


@pytest.fixture(scope="module")
def ecg():
    """The paper's mixture of a mother and a fetus: sources, mixture and noisy one."""
    mother, _ = make_ecg(2500, 250.0, rng=0)
    fetus, _ = make_ecg(2500, 250.0, heart_rate=140, width=0.55, rng=1)
    sources = stats.zscore([mother, fetus], axis=1)
    mixture = stats.zscore(MIXING @ sources, axis=1)
    noise = 0.1 * np.random.default_rng(0).standard_normal(mixture.shape)
    return sources, mixture, mixture + noise


@pytest.mark.parametrize(
    ("copula", "theta"),
    [
        ("independence", None),
        ("gaussian", -0.5),
        ("clayton", 1.5),
        ("fgm", 0.8),
        ("amh", 0.75),
        ("frank", -4.0),
        ("gumbel", 1.6),
    ],
)
def test_finds_the_sources_their_family_and_theta(copula, theta):
    sources = sample_copula(copula, 4000, theta=theta, rng=0)
    bss = CopulaBSS().fit(as_raw(MIXING @ sources))
    assert bss.copula_ == copula
    assert bss.theta_ == (theta and pytest.approx(theta, rel=0.12))
    assert signal_to_interference(unmix(bss, MIXING @ sources), sources) > 35
    assert bss.converged_ and not bss.compensated_ and bss.n_gaussian_ == 0


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
@pytest.mark.parametrize(
    ("copula", "theta", "given"),
    [
        ("clayton", 1.5, False),
        ("gumbel", 1.6, True),
        ("frank", 4.0, False),
        ("frank", -4.0, True),
        ("gaussian", 0.5, False),
        ("gaussian", -0.5, True),
    ],
)
def test_theta_describes_the_sources_as_returned(copula, theta, given, signs):
    sources = sample_copula(copula, 1500, theta=theta, rng=1)
    data = MIXING * signs @ sources
    bss = CopulaBSS(copula=copula, theta=theta if given else None).fit(as_raw(data))
    found = unmix(bss, data)
    implied = sample_copula(copula, 5000, theta=bss.theta_, rng=0)
    assert stats.kendalltau(*found)[0] == pytest.approx(
        stats.kendalltau(*implied)[0], abs=0.05
    )
    assert bss.theta == (theta if given else None)
    assert bss.theta_ == theta or not given
    if copula in ("clayton", "gumbel"):  # whose heavier tail tells up from down
        assert np.corrcoef(found.sum(axis=0), sources.sum(axis=0))[0, 1] > 0.99


def test_correlation_matrix_follows_the_order_and_signs_of_the_components():
    loadings = np.array([0.9, -0.7, 0.5, 0.1])
    correlation = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    normal = np.random.default_rng(0).multivariate_normal([0] * 4, correlation, 4000)
    sources = stats.norm.cdf(normal.T)
    data = mixed(sources * [[1], [3], [2], [4]])
    bss = CopulaBSS().fit(as_raw(data))
    found = unmix(bss, data)
    order, _ = match_sources(found, sources)
    signs = np.sign(np.corrcoef(found[order], sources).diagonal(4))
    assert bss.copula_ == "gaussian"
    assert_allclose(
        bss.theta_[np.ix_(order, order)] * np.outer(signs, signs),
        correlation,
        atol=0.05,
    )


@pytest.mark.parametrize(
    ("copula", "theta", "n_sources", "options"),
    [
        ("clayton", 1.03, 8, {}),
        ("gaussian", 0.3, 8, {}),
        ("clayton", 1.03, 3, {"copula": "clayton", "theta": 1.03}),
        ("gaussian", 0.3, 3, {"copula": "gaussian", "theta": 0.3}),
        ("gaussian", -0.3, 3, {"copula": "gaussian", "theta": -0.3}),
    ],
)
def test_more_than_two_sources(copula, theta, n_sources, options):
    sources = sample_copula(copula, 6000, theta=theta, n_sources=n_sources, rng=0)
    bss = CopulaBSS(**options).fit(as_raw(mixed(sources)))
    assert bss.copula_ == copula
    assert signal_to_interference(unmix(bss, mixed(sources)), sources) > 35


def test_history_ends_at_the_sources():
    sources = sample_copula("clayton", 2500, theta=2.0, rng=0)
    bss = CopulaBSS().fit(as_raw(MIXING @ sources))
    assert bss.criterion_.shape == bss.kendall_tau_.shape == (bss.n_iter_ + 1,)
    assert bss.criterion_[-1] < bss.criterion_[0] - 0.1
    assert bss.kendall_tau_[0] < 0.1
    assert bss.kendall_tau_[-1] == pytest.approx(
        stats.kendalltau(*sources)[0], abs=0.02
    )


@pytest.mark.parametrize("copula", ["auto", "gaussian", "independence", "clayton"])
def test_warns_of_gaussian_sources(copula):
    sources = stats.norm.ppf(sample_copula("gaussian", 2000, theta=0.5, rng=0))
    with pytest.warns(RuntimeWarning, match="2 of the 2 .* cannot be identified"):
        bss = CopulaBSS(copula=copula).fit(as_raw(MIXING @ sources))
    assert bss.n_gaussian_ == 2


def test_gaussian_margins_with_another_copula_are_identified():
    sources = stats.norm.ppf(sample_copula("clayton", 5000, theta=2.0, rng=0))
    bss = CopulaBSS(copula="clayton").fit(as_raw(MIXING @ sources))
    assert signal_to_interference(unmix(bss, MIXING @ sources), sources) > 18


def test_one_gaussian_source_is_no_obstacle():
    rng = np.random.default_rng(0)
    sources = np.array(
        [draw(size=3000) for draw in (rng.uniform, rng.laplace, rng.normal)]
    )
    bss = CopulaBSS().fit(as_raw(mixed(sources)))
    assert bss.n_gaussian_ == 1
    assert signal_to_interference(unmix(bss, mixed(sources)), sources) > 25


@pytest.mark.parametrize(
    "options", [{}, {"noise_std": 0.1}, {"btv": True, "compensate_noise": True}]
)
def test_compensation_reaches_the_published_ratio(ecg, options):
    sources, mixture, noisy = ecg
    bss = CopulaBSS(**options).fit(as_raw(noisy))
    assert bss.compensated_ and bss.copula_ == "independence"
    assert signal_to_interference(unmix(bss, mixture), sources) > 27


def test_btv_improves_the_matrix_and_then_the_waveforms(ecg):
    sources, mixture, noisy = ecg
    plain, denoised = (
        CopulaBSS(copula="independence", btv=btv, compensate_noise=False).fit(
            as_raw(noisy)
        )
        for btv in (False, True)
    )
    assert not plain.compensated_

    def score(found):
        return signal_to_interference(found, sources)

    assert score(unmix(denoised, mixture)) > score(unmix(plain, mixture)) + 2
    outputs = denoised.get_sources(as_raw(noisy))
    assert score(denoise_btv(outputs).get_data()) > score(outputs.get_data()) + 3


@pytest.mark.parametrize("kind", ["faint", "shared", "coloured"])
def test_only_heavy_white_sensor_noise_is_compensated_unasked(ecg, kind):
    _, mixture, noisy = ecg
    noise = noisy - mixture
    noise = {
        "faint": noise / 10,
        "shared": np.array([[1, -0.6], [-0.6, 1]]) @ noise,
        "coloured": noise + 2 * np.roll(noise, 1, 1) + np.roll(noise, 2, 1),
    }[kind]
    assert (
        not CopulaBSS(copula="independence").fit(as_raw(mixture + noise)).compensated_
    )


@pytest.mark.parametrize("option", ["btv", "compensate_noise"])
def test_rough_sources_are_not_taken_for_noise(option):
    sources = sample_copula("independence", 1500, rng=0)
    with pytest.warns(RuntimeWarning, match="pass noise_std"):
        bss = CopulaBSS(copula="independence", **{option: True})
        bss.fit(as_raw(MIXING @ sources))
    assert signal_to_interference(unmix(bss, MIXING @ sources), sources) > 35


@pytest.mark.parametrize("kind", ["binary", "sparse"])
def test_ties_are_not_taken_for_dependence(kind):
    rng = np.random.default_rng(0)
    sources = 1.0 * (rng.random((3, 2000)) < (0.5 if kind == "binary" else 0.02))
    if kind == "sparse":
        sources *= rng.normal(size=sources.shape)
    bss = CopulaBSS().fit(as_raw(mixed(sources)))
    assert bss.copula_ == "independence"
    assert signal_to_interference(unmix(bss, mixed(sources)), sources) > 40


@pytest.mark.slow
def test_components_of_real_eeg_do_not_collapse(recording, monkeypatch):
    """On this recording the Gaussian copula turns two components into one."""
    # Its ranks are also tied, which would keep that family from being tried.
    monkeypatch.setattr("mne_tfbss.separation.copula._search._TIED", 0)
    raw = mne.io.read_raw_edf(recording("eegmat/Subject00_1.edf")).pick(range(19))
    bss = CopulaBSS(max_samples=5000).fit(raw.load_data().filter(1, None))
    assert np.linalg.eigvalsh(np.corrcoef(bss.get_sources(raw).get_data()))[0] > 0.1


def test_a_glitch_does_not_spoil_the_fit():
    sources = sample_copula("amh", 2500, theta=0.75, rng=0)
    data = MIXING @ sources
    data[0, 700] = 1e9
    bss = CopulaBSS(copula="amh").fit(as_raw(data))
    assert signal_to_interference(unmix(bss, MIXING @ sources), sources) > 38


def test_max_samples_draws_from_the_whole_recording():
    sources = sample_copula("clayton", 40_000, theta=1.0, rng=0)
    sources[:, :20_000] = sample_copula("clayton", 20_000, theta=3.0, rng=1)
    bss = CopulaBSS(copula="clayton", max_samples=2000).fit(as_raw(MIXING @ sources))
    assert 1.3 < bss.theta_ < 2.3


@pytest.mark.parametrize("max_iter", [1, 13])
def test_max_iter_bounds_all_the_stages_together(max_iter):
    data = MIXING @ sample_copula("clayton", 500, theta=1.0, rng=0)
    with pytest.warns(RuntimeWarning, match="did not converge"):
        bss = CopulaBSS(max_iter=max_iter, tol=1e-12).fit(as_raw(data))
    assert bss.n_iter_ == max_iter


@pytest.mark.parametrize("n_sources", [2, 3])
def test_saving_keeps_the_model(tmp_path, n_sources):
    sources = sample_copula("gaussian", 1000, theta=0.5, n_sources=n_sources, rng=0)
    bss = CopulaBSS(copula="gaussian", theta=np.float32(0.5), btv=np.False_)
    bss.fit(as_raw(mixed(sources))).save(tmp_path / "copula-ica.fif")
    restored = read_bss(tmp_path / "copula-ica.fif")
    for name in (*CopulaBSS._options, *CopulaBSS._fitted):
        assert_array_equal(getattr(restored, name), getattr(bss, name), strict=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"copula": "student"}, "copula must be one of 'auto'"),
        ({"theta": 0.5}, "Name the family"),
        ({"copula": "independence", "theta": 0.5}, "has no theta"),
        ({"copula": "clayton", "theta": -1}, r"theta must lie in \(0, inf\)"),
        ({"copula": "gumbel", "theta": 0.5}, r"theta must lie in \[1, inf\)"),
        ({"copula": "frank", "theta": np.nan}, "theta must lie in"),
        ({"copula": "frank", "n_components": 3}, "is for two sources, not 3"),
        ({"noise_std": 1.0, "compensate_noise": False}, "no effect"),
        ({"compensate_noise": "yes"}, "compensate_noise must be one of"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        CopulaBSS(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"copula": "amh"}, "is for two sources, not 3. Use two, or one of"),
        ({"copula": "gaussian", "theta": -0.6}, r"theta must lie in \(-0.5, 1\)"),
    ],
)
def test_models_that_do_not_exist_for_the_rank(options, message):
    raw = as_raw(sample_copula("independence", 200, n_sources=3, rng=0))
    with pytest.raises(ValueError, match=message):
        CopulaBSS(**options).fit(raw)
