"""Positions in any axes, units and spelling, against MNE's montages."""

from functools import cache

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from mne_tfbss._core.electrodes import (
    electrode_positions,
    standard_name,
    standard_names,
    warn_of_positions,
)
from mne_tfbss._core.head_frame import angles_between

NOSE_ALONG_X = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])


@cache
def cap(name):
    montage = mne.channels.make_standard_montage(name)
    info = mne.create_info(montage.ch_names, 1.0, "eeg").set_montage(montage)
    return info["ch_names"], np.array([channel["loc"][:3] for channel in info["chs"]])


def placed(names, positions):
    info = mne.create_info(list(names), 1.0, "eeg")
    for channel, position in zip(info["chs"], positions, strict=True):
        channel["loc"][:3] = position
    return info


def test_no_montage_of_mne_is_changed_or_doubted():
    for name in mne.channels.get_builtin_montages():
        if name.startswith("artinis"):  # optodes
            continue
        names, positions = cap(name)
        warn_of_positions(info := placed(names, positions))
        assert_array_equal(electrode_positions(info), positions, name)


@given(
    name=st.sampled_from(["biosemi16", "easycap-M1", "biosemi128", "GSN-HydroCel-128"]),
    order=st.permutations(range(3)),
    signs=st.tuples(*3 * [st.sampled_from([1, -1])]),
    unit=st.sampled_from([1, 10, 100, 1000, 39.37]),
)
def test_any_axes_and_units_are_undone(name, order, signs, unit):
    names, positions = cap(name)
    found = electrode_positions(placed(names, unit * positions[:, order] * signs))
    assert angles_between(found, positions).max() < 0.01
    assert np.ptp(found[:, 0]) == pytest.approx(np.ptp(positions[:, 0]), rel=0.15)


def test_the_axes_of_a_scanner_are_undone_and_named():
    names, positions = cap("biosemi64")
    turn = Rotation.from_euler("zx", [50, 35], degrees=True)
    info = placed(names, 1000 * turn.apply(positions) + 128)
    assert angles_between(electrode_positions(info), positions).max() < 12
    with pytest.warns(RuntimeWarning, match="unit is 0.001 m.* turned"):
        warn_of_positions(info)


@pytest.mark.parametrize("wrong", [[0, 14], slice(None)])
def test_names_are_believed_over_rows_in_another_order(wrong):
    names, positions = cap("biosemi32")
    mixed = positions.copy()
    mixed[wrong] = positions[wrong][::-1] if wrong == [0, 14] else np.sort(positions, 0)
    info = placed(names, mixed)
    assert angles_between(electrode_positions(info), positions).max() < 25
    with pytest.warns(RuntimeWarning, match="positions of Fp1, .* not where their"):
        warn_of_positions(info)


def test_a_turned_headband():
    names = ["TP9", "AF7", "AF8", "TP10"]
    right = electrode_positions(mne.create_info(names, 1.0, "eeg"))
    found = electrode_positions(placed(names, 1000 * right @ NOSE_ALONG_X))
    assert_allclose(found, right, atol=1e-9)


@pytest.mark.parametrize(
    ("turn", "doubt"),
    [(NOSE_ALONG_X, "nose were along x"), (np.eye(3)[[0, 2, 1]], "top of the cap")],
)
def test_without_known_names_the_shape_raises_a_doubt(turn, doubt):
    _, positions = cap("easycap-M1")
    info = placed([f"site {i}" for i in range(len(positions))], positions @ turn)
    with pytest.warns(RuntimeWarning, match=doubt):
        warn_of_positions(info)


@pytest.mark.parametrize(
    "form", ["EEG {}-CPz", "{}:FCz", "{}_LinkedEars", "Cap {}", "7-{}", "POL {}", "{}"]
)
def test_what_a_cap_shares_is_no_part_of_a_name(form):
    labels = [form.format(name) for name in ["FP1", "T3", "cz", "Pz", "01"]]
    assert standard_names(labels) == ["Fp1", "T3", "Cz", "Pz", "O1"]


def test_bipolar_pairs_have_no_place():
    assert standard_names(["Fp1-F7", "Fp1-F3", "Fp1-Fz", "F7-T7"]) == 4 * [None]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Fp1.", "Fp1"),
        ("FP1", "Fp1"),
        ("EEG Fp1-REF", "Fp1"),
        ("EEG_fcz:A2", "FCz"),
        ("'T3'", "T3"),
        ("Fp1-F7", None),
        ("EEG 001", None),
        ("", None),
    ],
)
def test_standard_names(name, expected):
    assert standard_name(name) == expected


def test_biosemi_labels_are_not_mistaken_for_standard_names():
    names = mne.channels.make_standard_montage("biosemi128").ch_names
    assert np.isnan(electrode_positions(mne.create_info(names, 1.0, "eeg"))).all()
