"""MNE's own tools work on our estimators, and our files stay readable."""

import json
from pathlib import Path

import mne
import numpy as np
import pytest
from matplotlib.figure import Figure
from mne.preprocessing import ICA, corrmap, read_ica
from numpy.testing import assert_allclose

from mne_tfbss import TFBSS, read_bss
from mne_tfbss.metrics import match_sources
from mne_tfbss.separation._base import fitted_picks
from mne_tfbss.simulation import make_eeg


@pytest.fixture(scope="module")
def eeg():
    return make_eeg(16, 40.0, h_freq=100.0, rng=3)


@pytest.fixture
def bss(eeg):
    return TFBSS().fit(eeg.raw)


def component_of(bss, eeg, kind):
    source = eeg.sources[eeg.kinds.index(kind)]
    return match_sources(bss.get_sources(eeg.raw).get_data(), source)[0][0]


def test_plots_and_report(bss, eeg):
    bss.exclude = [0]
    raw = eeg.raw.copy().crop(0, 10)
    figures = [
        bss.plot_components(picks=[0, 1], show=False),
        bss.plot_sources(raw, picks=[0, 1], show=False),
        bss.plot_overlay(raw, show=False),
        bss.plot_scores(bss.distinctness_, show=False),
        *bss.plot_properties(raw, picks=0, show=False),
    ]
    assert all(isinstance(figure, Figure) and figure.axes for figure in figures)
    report = mne.Report()
    report.add_ica(TFBSS(3).fit(raw), "Ours", inst=None)
    assert "tfbss" in "".join(report.html)
    assert "tfbss" in repr(bss)
    assert "slepian" in bss._repr_html_()


def test_find_bads_finds_the_true_sources(eeg):
    rows = [eeg.kinds.index("eog"), eeg.kinds.index("ecg")]
    info = mne.create_info(["EOG", "ECG"], 250.0, ["eog", "ecg"])
    leads = mne.io.RawArray(eeg.sources[rows], info)
    raw = eeg.raw.copy().add_channels([leads], force_update_info=True)
    bss = TFBSS().fit(raw)
    assert bss.find_bads_eog(raw)[0][0] == component_of(bss, eeg, "eog")
    scores = bss.find_bads_ecg(raw, method="correlation")[1]
    assert np.abs(scores).argmax() == component_of(bss, eeg, "ecg")
    muscles = eeg.sources[np.array(eeg.kinds) == "muscle"]
    true = match_sources(bss.get_sources(raw).get_data(), muscles)[0]
    assert set() < set(bss.find_bads_muscle(raw)[0]) <= set(true)
    assert bss.get_explained_variance_ratio(raw)["eeg"] == pytest.approx(1)


def test_corrmap_matches_components_across_fits(bss, eeg):
    other = TFBSS().fit(eeg.raw, start=10.0)
    template = (0, component_of(bss, eeg, "eog"))
    corrmap([bss, other], template, threshold=0.95, label="blink", plot=False)
    assert component_of(other, eeg, "eog") in other.labels_["blink"]


@pytest.mark.filterwarnings("ignore:.*(infomax|ICLabel)")
def test_iclabel_labels_our_components(bss, eeg):
    icalabel = pytest.importorskip("mne_icalabel")
    labels = icalabel.label_components(eeg.raw, bss, "iclabel")["labels"]
    assert labels[component_of(bss, eeg, "eog")] == "eye blink"


def test_positions_can_come_after_the_fit(eeg):
    bss = TFBSS(3).fit(eeg.raw.copy().set_montage(None))
    bss.info.set_montage("biosemi16")
    assert len(bss.plot_components(show=False).axes) == 3


def test_interpolation_lowers_the_rank(eeg):
    raw = eeg.raw.copy().pick(eeg.raw.ch_names[1:])
    raw.info["bads"] = ["Cz", "Pz"]
    assert TFBSS().fit(raw.interpolate_bads(origin=(0, 0, 0.04))).n_components_ == 13


def test_noise_covariance_prewhitens(eeg):
    raw = eeg.raw.copy().pick(eeg.raw.ch_names[1:])
    bss = TFBSS(noise_cov=mne.make_ad_hoc_cov(raw.info)).fit(raw)
    assert bss.pre_whitener_.shape == (15, 15)
    assert_allclose(bss.apply(raw.copy()).get_data(), raw.get_data(), atol=1e-15)
    expected = bss.apply(raw.copy(), exclude=[0]).get_data()
    flipped = bss.apply(raw.copy().reorder_channels(raw.ch_names[::-1]), exclude=[0])
    assert_allclose(flipped.get_data(raw.ch_names), expected, atol=1e-15)


def test_a_share_of_variance_selects_as_in_mne(eeg):
    ours = TFBSS(0.9).fit(eeg.raw)
    theirs = ICA(0.9, method="infomax", max_iter=1).fit(eeg.raw)
    assert ours.n_components_ == theirs.n_components_
    assert_allclose(ours.pre_whitener_, theirs.pre_whitener_, rtol=1e-3)
    assert_allclose(
        ours.pca_explained_variance_, theirs.pca_explained_variance_, 1e-3, 1e-9
    )


@pytest.mark.parametrize(
    ("options", "error", "match"),
    [
        ({"n_components": 1}, ValueError, "at least 2"),
        ({"n_components": 1.5}, ValueError, r"must lie in \(0, 1\)"),
        ({"tfd": "stft"}, ValueError, "tfd must be one of 'slepian'"),
        ({"max_iter": 0}, ValueError, "max_iter must be at least 1"),
        ({"rng": 0, "random_state": 0}, TypeError, "only one"),
    ],
)
def test_bad_options_are_refused(options, error, match):
    with pytest.raises(error, match=match):
        TFBSS(**options)


def test_format_1_opens_whole():
    bss = read_bss(Path(__file__).parent / "data" / "tfbss_v1-ica.fif")
    assert (type(bss), bss.tfd, bss.tol, bss.max_iter) == (TFBSS, "slepian", 0.01, 77)
    assert (bss.exclude, bss.labels_, bss.converged_) == ([0], {"eog": [0]}, True)
    assert bss.ch_names == ["Fp1", "Fp2", "Cz"]
    assert bss.n_distinct_ == np.sum(bss.distinctness_ > 0.1) > 0
    assert_allclose(bss.mixing_matrix_ @ bss.unmixing_matrix_, np.eye(3), atol=1e-12)


def test_unreadable_files_are_explained(bss, tmp_path):
    fname = tmp_path / "a-ica.fif"
    with pytest.raises(RuntimeError, match="not fitted"):
        TFBSS().save(fname)
    bss.save(fname)
    plain = read_ica(fname)
    record = {**json.loads(plain.fit_params["mne_tfbss"]), "format_version": 99}
    plain.fit_params["mne_tfbss"] = json.dumps(record)
    plain.save(fname, overwrite=True)
    with pytest.raises(ValueError, match=r"format version 99.*Upgrade"):
        read_bss(fname)
    plain.fit_params = {}
    plain.save(fname, overwrite=True)
    assert type(read_bss(fname)) is ICA
    fname.write_bytes(b"no FIF file at all, only some text")
    with pytest.raises(ValueError, match="damaged, or is not an ICA file"):
        read_bss(fname)


def test_names_that_fif_cannot_hold_come_back(eeg, tmp_path):
    raw = eeg.raw.copy().rename_channels({"Cz": "Réf", "Pz": "Ref", "Fp1": "前"})
    bss = TFBSS(3).fit(raw).save(tmp_path / "a-ica.fif")
    back = read_bss(tmp_path / "a-ica.fif")
    assert back.ch_names == back.info.ch_names == bss.info.ch_names == raw.ch_names
    cleaned = [each.apply(raw.copy(), exclude=[0]).get_data() for each in (back, bss)]
    assert_allclose(*cleaned, atol=1e-15)
    plain = read_ica(tmp_path / "a-ica.fif")
    assert set(plain.ch_names) - set(raw.ch_names) == {"Ref_", "u524d"}


def test_a_noise_covariance_carries_the_applied_projectors(eeg):
    drift = np.linspace(0, 1e-4, eeg.raw.n_times)
    raw = eeg.raw.copy().apply_function(lambda x: x + drift)
    projected = raw.set_eeg_reference(projection=True).copy().apply_proj()
    cov = mne.make_ad_hoc_cov(raw.info)
    cov.update(data=cov.data * np.arange(1, 17), projs=[])
    bss = TFBSS(3, noise_cov=cov).fit(projected)
    theirs = ICA(3, noise_cov=cov, method="infomax", max_iter=1).fit(projected)
    assert_allclose(bss.pre_whitener_, theirs.pre_whitener_, atol=1)  # of about 1e6
    sources = [bss.get_sources(each).get_data() for each in (raw, projected)]
    assert_allclose(*sources, atol=1e-6)

    # These data are not projected, and removing nothing must leave them whole.
    for whole in (raw, projected.pick(raw.ch_names[1:])):
        with pytest.warns(RuntimeWarning, match="No average EEG reference"):
            bss = TFBSS(3, noise_cov=cov).fit(whole)
        assert_allclose(
            bss.apply(whole.copy()).get_data(), whole.get_data(), atol=1e-15
        )


@pytest.mark.parametrize(("decim", "bad"), [(None, [4]), (2, [4]), (3, [])])
def test_rejection_is_recorded_as_by_mne(eeg, decim, bad, tmp_path):
    raw = eeg.raw.copy().set_annotations(mne.Annotations(bad, 6, "BAD_move"))
    for second in (3, 21):
        raw[2, slice(*raw.time_as_index([second, second + 0.1]))] = 0.5
    options = {"reject": {"eeg": 0.01}, "start": 2.0, "decim": decim}
    bss = TFBSS(3).fit(raw, **options)
    theirs = ICA(3, method="infomax", max_iter=1).fit(raw, **options)
    assert len(bss.drop_inds_) == 2
    assert (bss.drop_inds_, bss.reject_) == (theirs.drop_inds_, theirs.reject_)
    bss.save(tmp_path / "a-ica.fif")
    assert read_bss(tmp_path / "a-ica.fif").drop_inds_ == bss.drop_inds_

    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    epochs.drop_bad({"eeg": 0.02})
    assert bss.fit(epochs).reject_ == {"eeg": 0.02}
    assert not hasattr(bss, "drop_inds_")


def test_another_compensation_grade_is_refused(eeg):
    names = eeg.raw.ch_names
    kinds = dict.fromkeys(names[:8], "mag")
    raw = eeg.raw.copy().set_channel_types(kinds, on_unit_change="ignore")
    on_meg, on_eeg = (TFBSS(3).fit(raw, kind) for kind in ("mag", "eeg"))
    for channel in raw.info["chs"][:8]:
        channel["coil_type"] = int(channel["coil_type"]) + (2 << 16)
    with pytest.raises(RuntimeError, match=r"apply_gradient_compensation\(0\)"):
        fitted_picks(on_meg, raw)
    assert fitted_picks(on_eeg, raw).tolist() == list(range(8, 16))


def test_applied_projectors_reach_other_data_as_in_mne(eeg, tmp_path):
    raw = eeg.raw.copy().rename_channels({"Cz": "Réf"})
    raw.add_proj(mne.compute_proj_raw(raw, n_eeg=1))
    projected = raw.copy().apply_proj()
    TFBSS(3).fit(projected).save(tmp_path / "a-ica.fif")
    flipped = raw.copy().reorder_channels(raw.ch_names[::-1])
    read_bss(tmp_path / "a-ica.fif").apply(flipped)
    assert_allclose(flipped.get_data(raw.ch_names), projected.get_data(), atol=1e-10)

    # On the remaining channels the projector would be another one, and take more.
    for whole in (raw, projected.drop_channels("Fp1")):
        restored = TFBSS(3).fit(whole).apply(whole.copy())
        assert_allclose(restored.get_data(), whole.get_data(), atol=1e-15)


def test_a_script_for_ica_finds_its_warning_and_its_pca_limit(eeg):
    bss = TFBSS(max_iter=1)
    bss.n_pca_components = 4
    with pytest.warns(UserWarning, match="did not converge"):
        assert bss.fit(eeg.raw).n_components_ == 4
    bss.n_components = 5
    with pytest.raises(RuntimeError, match="n_pca_components is 4"):
        bss.fit(eeg.raw)
