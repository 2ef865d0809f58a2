"""What every estimator promises, whatever its method: awkward recordings and files."""

import pickle
from functools import partial

import mne
import numpy as np
import pytest
from mne.preprocessing import ICA, read_ica
from numpy.testing import assert_allclose, assert_array_equal

import mne_tfbss
from mne_tfbss import FLOS, TFBSS, CopulaBSS, read_bss
from mne_tfbss.metrics import match_sources

SFREQ = 100.0
NAMES = ["Fp1", "Fp2", "C3", "C4", "O1", "O2"]
ESTIMATORS = {
    "tfbss": TFBSS,
    "est": partial(TFBSS, tfd="est"),
    "flos": FLOS,
    "online": partial(FLOS, algorithm="online"),
    "copula": CopulaBSS,
}


@pytest.fixture(params=ESTIMATORS)
def make(request):
    return ESTIMATORS[request.param]


def make_sources(n_sources, n_times=3000):
    """Draw bursty sources, which are both heavy-tailed and distinct in time."""
    rng = np.random.default_rng(0)
    envelopes = rng.lognormal(0, 1, (n_sources, n_times // 50)).repeat(50, axis=1)
    sources = envelopes * rng.standard_normal((n_sources, n_times))
    return sources / sources.std(axis=1, keepdims=True)


def as_raw(data, types="eeg"):
    info = mne.create_info(NAMES[: len(data)], SFREQ, types)
    return mne.io.RawArray(data, mne.Info({**info, "highpass": 1.0}))


def make_raw(n_sources=6, types="eeg"):
    mixing = np.random.default_rng(1).standard_normal((6, 6)) + 3 * np.eye(6)
    return as_raw(1e-5 * mixing[:, :n_sources] @ make_sources(n_sources), types)


def spoil(raw, index, value):
    data = raw.get_data()
    data[index] = value
    raw[:] = data
    return raw


def assert_separates(bss, raw, n_sources=6):
    found = bss.get_sources(raw).get_data()
    assert match_sources(found, make_sources(n_sources))[1].min() > 0.9


def assert_round_trip(bss, raw):
    data = raw.get_data()
    scale = np.abs(data).max(axis=1, keepdims=True) + 1e-300
    assert_allclose(bss.apply(raw.copy()).get_data() / scale, data / scale, atol=1e-9)


def test_fit_follows_the_conventions_of_ica(make):
    raw = make_raw()
    before = raw.get_data()
    bss = make().fit(raw)
    assert isinstance(bss, ICA)
    assert (bss.current_fit, bss.n_samples_, bss.ch_names) == ("raw", 3000, NAMES)
    assert_array_equal(raw.get_data(), before)
    assert_separates(bss, raw)
    assert_round_trip(bss, raw)
    assert_allclose(bss.pca_components_ @ bss.pca_components_.T, np.eye(6), atol=1e-12)
    assert_allclose(bss.mixing_matrix_ @ bss.unmixing_matrix_, np.eye(6), atol=1e-9)
    sources = bss.get_sources(raw).get_data()
    assert_allclose(sources.std(axis=1), 1, rtol=1e-6)
    assert (np.diff(np.linalg.norm(bss.get_components(), axis=0)) <= 0).all()

    removed = before - bss.apply(raw.copy(), exclude=[2]).get_data()
    pattern = bss.pre_whitener_ * bss.get_components()[:, [2]]
    assert_allclose(removed, pattern * sources[2], atol=1e-15)


def test_a_refit_repeats_itself_and_forgets_choices(make):
    bss = make().fit(make_raw())
    first = bss.unmixing_matrix_.copy()
    bss.exclude, bss.labels_ = [1], {"eog": [1]}
    bss.fit(make_raw())
    assert_array_equal(bss.unmixing_matrix_, first)
    assert (bss.exclude, bss.labels_) == ([], {})


def test_loaded_and_unloaded_data_give_one_result(make, tmp_path):
    make_raw().save(tmp_path / "a_raw.fif", fmt="double")
    raw = mne.io.read_raw_fif(tmp_path / "a_raw.fif")
    events = mne.make_fixed_length_events(raw, duration=3)
    epochs = mne.Epochs(raw, events, tmin=0, tmax=2.99, baseline=None)
    for inst in (epochs, raw):
        streamed = make().fit(inst)
        assert not inst.preload
        loaded = make().fit(inst.copy().load_data())
        assert_allclose(streamed.unmixing_matrix_, loaded.unmixing_matrix_)
        assert_separates(streamed, make_raw())


@pytest.mark.parametrize("cause", ["average", "duplicate", "flat", "projector"])
def test_lost_rank_is_found_after_single_precision(make, cause, tmp_path):
    raw = make_raw(5)
    if cause == "average":
        raw.set_eeg_reference()
    elif cause == "duplicate":
        spoil(raw, 5, raw.get_data()[0])
    elif cause == "flat":
        spoil(raw, 5, 0.02)
    else:
        raw.set_eeg_reference(projection=True).apply_proj()
    raw.apply_function(lambda x: x + 0.05)  # an offset coarsens the rounding
    raw.save(tmp_path / "a_raw.fif", fmt="single")
    raw = mne.io.read_raw_fif(tmp_path / "a_raw.fif", preload=True)
    bss = make().fit(raw)
    assert bss.n_components_ == 5
    assert_separates(bss, raw, 5)
    assert_round_trip(bss, raw)
    assert make(5).fit(raw).n_components_ == 5
    with pytest.raises(ValueError, match=r"rank of the data, which is 5.*average"):
        make(6).fit(raw)


@pytest.mark.filterwarnings("ignore:.*did not converge")
@pytest.mark.parametrize("size", [1e4, 1e10])
def test_a_spike_sets_neither_rank_nor_count(make, size):
    raw = spoil(make_raw(), (2, 1234), size * 1e-5)
    bss = make(0.9999).fit(raw)
    assert bss.n_components_ == 6
    assert np.isfinite(bss.unmixing_matrix_).all()


def test_gains_and_units_do_not_matter(make):
    gains = 10.0 ** np.array([-5, -3, 0, 0, 3, 5])[:, None]
    uneven = as_raw(gains * make_raw().get_data())
    assert_separates(make().fit(uneven), uneven)

    types = ["eeg", "eeg", "mag", "grad", "seeg", "ecog"]
    units = np.array([1, 1, 1e-8, 1e-6, 10, 10])[:, None]
    mixed, alike = as_raw(units * make_raw().get_data(), types), make_raw(types=types)
    found = make().fit(mixed).get_sources(mixed).get_data()
    expected = make().fit(alike).get_sources(alike).get_data()
    assert match_sources(found, expected)[1].min() > 0.999


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_gaps_are_named_unless_marked_bad(make, value):
    bss = make().fit(make_raw())
    before = bss.unmixing_matrix_.copy()
    raw = spoil(make_raw(), (3, slice(1010, 1020)), value)
    with pytest.raises(ValueError, match=r"NaN or infinite values in C4\. Add"):
        bss.fit(raw)
    assert_array_equal(bss.unmixing_matrix_, before)
    raw.annotations.append(10, 1, "bad_gap")
    assert bss.fit(raw).n_samples_ == 2900
    assert_separates(bss, make_raw())


def test_bad_channels_are_left_out_and_left_alone(make):
    raw = make_raw(5)
    raw.info["bads"] = ["O2"]
    bss = make().fit(raw)
    assert bss.ch_names == NAMES[:5]
    raw.info["bads"].append("Fp1")
    cleaned = bss.apply(raw.copy(), exclude=[0])
    assert_array_equal(cleaned.get_data("O2"), raw.get_data("O2"))
    assert np.abs(cleaned.get_data("Fp1") - raw.get_data("Fp1")).max() > 1e-7


def test_other_channel_types_are_fitted_when_picked(make):
    raw = make_raw(types=["ecg"] * 3 + ["misc"] * 3)
    with pytest.raises(ValueError, match=r"pass picks=\['ecg', 'misc'\]"):
        make().fit(raw)
    bss = make().fit(raw, picks=["ecg", "misc"])
    assert_separates(bss, raw)
    assert_round_trip(bss, raw)


def test_projectors_stay_as_they_stand(make):
    raw = make_raw().set_eeg_reference(projection=True)
    assert make().fit(raw).n_components_ == 6
    assert len(raw.info["projs"]) == 1
    raw.apply_proj().info["bads"] = ["O2"]
    assert_round_trip(make().fit(raw), raw)


def test_apply_matches_channels_by_name(make):
    raw = make_raw()
    bss = make().fit(raw)
    expected = bss.apply(raw.copy(), exclude=[0]).get_data()
    shuffled = raw.copy().reorder_channels(NAMES[2:] + NAMES[:2])
    assert_allclose(bss.apply(shuffled, exclude=[0]).get_data(NAMES), expected)
    with pytest.raises(ValueError, match="lacks channels that were fitted: C3"):
        bss.apply(raw.drop_channels("C3"))


def test_unfiltered_or_baselined_data_draw_a_warning(make):
    raw = mne.io.RawArray(make_raw().get_data(), mne.create_info(NAMES, SFREQ, "eeg"))
    with pytest.warns(RuntimeWarning, match="not been high-pass filtered"):
        make().fit(raw)
    epochs = mne.make_fixed_length_epochs(make_raw(), 3, preload=True)
    with pytest.warns(RuntimeWarning, match="baseline-corrected"):
        make().fit(epochs.apply_baseline((None, None)))


def test_too_little_data_is_refused(make):
    with pytest.raises(ValueError, match="5 samples for 6 channels"):
        make().fit(make_raw(), stop=5)
    with pytest.raises(ValueError, match="Too little good data: 0 samples"):
        make().fit(make_raw().set_annotations(mne.Annotations(0, 30, "BAD")))
    with pytest.raises(ValueError, match="Every picked channel is flat"):
        make().fit(as_raw(np.ones((3, 500))))
    with pytest.raises(ValueError, match="rank 1"):
        make().fit(make_raw(1))


@pytest.mark.parametrize("name", ["tfbss", "est", "flos", "copula"])
def test_no_convergence_warns_once_and_is_recorded(name):
    with pytest.warns(RuntimeWarning, match="residual is .* raise max_iter") as caught:
        bss = ESTIMATORS[name](max_iter=1).fit(make_raw())
    assert len(caught) == 1
    assert not bss.converged_
    assert_round_trip(bss, make_raw())


def test_everything_survives_a_file(make, tmp_path):
    raw = make_raw().rename_channels({"O2": "a:b;<c>"})
    bss = make(np.int64(6), max_iter=np.int32(make().max_iter + 1), rng=np.int64(3))
    bss.fit(raw, reject={"eeg": np.float32(1)})
    bss.exclude, bss.labels_ = [np.int64(1)], {"eog": [np.int64(1)]}
    fname = tmp_path / "a-ica.fif"
    bss.save(fname)
    for again in (read_bss(fname), bss.copy(), pickle.loads(pickle.dumps(bss))):
        assert type(again) is type(bss)
        for name, value in vars(bss).items():
            if name == "mixing_matrix_":  # MNE inverts the unmixing again
                assert_allclose(again.mixing_matrix_, value, atol=1e-12)
            elif name != "info" and not name.startswith("_"):
                np.testing.assert_equal(getattr(again, name), value, err_msg=name)
    assert_array_equal(read_bss(fname).fit(raw).unmixing_matrix_, bss.unmixing_matrix_)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        bss.save(fname)
    assert list(tmp_path.iterdir()) == [fname]


def test_mne_alone_reads_and_applies_the_file(make, tmp_path):
    raw = make_raw()
    bss = make().fit(raw)
    bss.exclude = [0]
    bss.save(tmp_path / "a-ica.fif")
    plain = read_ica(tmp_path / "a-ica.fif")
    assert (type(plain), plain.method) == (ICA, bss.method)
    assert_allclose(plain.apply(raw.copy()).get_data(), bss.apply(raw).get_data())


@pytest.mark.filterwarnings("ignore:.*as good as Gaussian")
def test_it_serves_unattended_cleaning(make):
    eeg = mne_tfbss.simulation.make_eeg(16, 30.0, sfreq=SFREQ, artifacts="blink", rng=0)
    cleaned, bss = mne_tfbss.remove_artifacts(eeg.raw, make())
    error = partial(mne_tfbss.metrics.cleaning_error, clean=eeg.clean.get_data())
    assert bss.labels_["eog"]
    assert error(cleaned.get_data()) < 0.5 * error(eeg.raw.get_data())


@pytest.mark.parametrize(
    ("module", "kind"), [("_tfbss", TFBSS), ("_flos", FLOS), ("_copula", CopulaBSS)]
)
def test_pickles_of_version_0_1_find_their_class(module, kind):
    reference = f"cmne_tfbss.separation.{module}\n{kind.__name__}\n."
    assert pickle.loads(reference.encode()) is kind
