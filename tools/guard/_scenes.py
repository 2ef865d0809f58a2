"""Scenes whose truth is known, and the burst step's candidates in them."""

from typing import NamedTuple

import _bank
import _synthetic
import mne
import numpy as np
from _synthetic import log_uniform

from mne_tfbss._core.electrodes import with_positions
from mne_tfbss._core.sample import Sample
from mne_tfbss.cleaning.bursts._step import Bursts
from mne_tfbss.cleaning.components._fitting import fit_components
from mne_tfbss.cleaning.components._subtraction import ComponentRemoval
from mne_tfbss.simulation._transplants import _loud_part

# How often each kind of scene is drawn.
KINDS = {
    "transplant": 0.24,
    "synthetic artifact": 0.06,
    "donor": 0.04,
    "pattern": 0.1,
    "moved pattern": 0.12,
    "synthetic brain": 0.44,
}
_PER_SCENE = 40  # candidates
_CAPS = (
    _bank.CAP19,
    "Fp1 Fp2 F7 F3 F4 F8 T7 C3 C4 T8 P7 P3 P4 P8 O1 O2",
    "Fp1 Fp2 F7 F3 F4 F8 T7 T8 P7 P8 O1 O2",
    "F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2",
    "Fp1 Fp2 C3 C4 P7 P8 O1 O2",
    "Fz C3 Cz C4 Pz P3 P4 O1 O2",
    "F7 F8 P7 P8",
)
_CAP_ODDS = (0.66, 0.06, 0.06, 0.06, 0.06, 0.05, 0.05)
_BANANA = "Fp1 F7 T7 P7 O1 P3 C3 F3 Fp1 Fp2 F8 T8 P8 O2 P4 C4 F4 Fp2"


class Scene(NamedTuple):
    """A recording, and the parts of it whose nature is certain."""

    cap: list
    sfreq: int
    band: tuple
    data: np.ndarray
    artifact: np.ndarray | None
    brain: np.ndarray | None
    origin: str


def draw_scene(kind, rng):
    sfreq, band = (128, (1, 45)) if rng.random() < 0.6 else (160, (0.3, None))
    dense = "pattern" not in kind and rng.random() < (
        0.1 if kind == "transplant" else 0.3
    )
    if dense:
        cap = _bank.dense_cap()
        cap = cap if rng.random() < 0.6 else cap[::2]
    else:
        cap = rng.choice(_CAPS, p=_CAP_ODDS).split()

    def cut(name, seconds=59, **options):
        return _bank.stretch(name, cap, sfreq, band, seconds, rng, **options)

    def filtered(x, high=band[1]):
        high = high if high and high < 0.45 * sfreq else None
        return mne.filter.filter_data(x, sfreq, band[0], high, method="iir")

    if kind == "donor":
        name = rng.choice(_bank.DENSE_DONORS if dense else _bank.DONORS)
        data = cut(name)
        data -= data.mean(axis=0)
        return Scene(cap, sfreq, band, data, _loud_part(data, sfreq), None, name)
    if kind == "pattern":
        name = rng.choice([*_bank.PATTERNS, "neonate", "neonate"])
        start, stop, high = _bank.PATTERNS[name]
        if stop > 50:
            data = cut(name, within=(start, stop))
            return Scene(cap, sfreq, band, data, None, filtered(data, high), name)
        data = cut(name, 50, vary=False)
        brain = filtered(data, high)
        brain[:, : start * sfreq] = brain[:, stop * sfreq :] = 0
        return Scene(cap, sfreq, band, data, None, brain, name)

    background = cut(
        rng.choice(_bank.DENSE_BACKGROUNDS if dense else _bank.BACKGROUNDS),
        40 if "synthetic" in kind else 59,
    )
    background -= background.mean(axis=0)
    if kind == "transplant":
        origin = rng.choice(_bank.DENSE_DONORS if dense else _bank.DONORS)
        donor = cut(origin)
        background = background[:, : donor.shape[1]]
        added = _loud_part(donor - donor.mean(axis=0), sfreq)[:, : background.shape[1]]
        added *= log_uniform(rng, 0.6, 2) * background.std() / (added.std() or 1)
    elif kind == "moved pattern":
        origin = rng.choice(list(_bank.PATTERNS))
        start, stop, high = _bank.PATTERNS[origin]
        pattern = filtered(cut(origin, within=(start, stop)), min(high, 25))
        added = np.tile(pattern, 6)[:, : background.shape[1]]
        added -= added.mean(axis=0)
        added *= log_uniform(rng, 1, 8) * background.std() / added.std()
        added *= _synthetic.envelope(
            added.shape[1], sfreq, log_uniform(rng, 1, 15), rng
        )
    else:
        origin = kind
        make = _synthetic.brain_events if "brain" in kind else _synthetic.artifacts
        added = filtered(make(cap, background, sfreq, rng))
    parts = (added, None) if kind in tuple(KINDS)[:2] else (None, added)
    return Scene(cap, sfreq, band, background + added, *parts, origin)


def study(scene, rng):
    """Return the signs of some candidates, whether each is an artifact, and a weight.

    The weights of a scene sum to about the share of its truth that is at stake.
    """
    montage, names = _montage(scene.cap, rng)
    info = mne.create_info(names, scene.sfreq, "eeg")
    lowpass = scene.band[1] or scene.sfreq / 2
    info = with_positions(
        mne.Info({**info, "highpass": scene.band[0], "lowpass": lowpass})
    )
    data = montage @ scene.data
    truth = montage @ (scene.brain if scene.artifact is None else scene.artifact)
    # The step sees what the components have left.
    real_artifacts = scene.artifact is not None and "synthetic" not in scene.origin
    if real_artifacts or rng.random() < 0.15:
        ica, _, stats = fit_components(Sample([data], info))
        taken = ComponentRemoval.build(ica, stats, names).correction(data, 0)
        if taken is not None:
            data = data - taken
            truth = truth if scene.artifact is None else truth - taken
    (cap,) = Bursts.learn(Sample([data], info), bipolar=names != scene.cap).caps
    found, signs = cap.candidates(data, 0)
    known = cap.frames.transform(truth, 0, cap.rows, drifts=cap.drifts)
    energy, overlap = [], []
    for excess in found:
        chosen = excess.heights > 0
        along = excess.maps @ known[:, excess.frames, excess.bins].swapaxes(0, 1)
        energy.append(np.sum(np.abs(excess.spectra[chosen]) ** 2, axis=1))
        overlap.append(np.sum((along * excess.spectra.conj())[chosen].real, axis=1))
    energy = np.concatenate(energy).astype(float) + 1e-30
    share = (np.concatenate(overlap) / energy).clip(0, 1)
    # What is neither added nor known may be the background's own artifact.
    stakes = energy * (2 * share - 1).clip(0) / np.sum(np.abs(known) ** 2)
    if not stakes.any():
        return None
    odds = stakes**0.7 / np.sum(stakes**0.7)  # so that small ones count a little
    rows = rng.choice(len(odds), _PER_SCENE, p=odds)
    weight = min(stakes.sum(), 1) ** 0.5 / _PER_SCENE
    return {key: value[rows] for key, value in signs.items()}, weight


def _montage(cap, rng):
    """Draw a reference, or now and then a bipolar montage."""
    identity, choice = np.eye(len(cap)), rng.random()
    if choice < 0.08 and len(cap) == 19:
        chain = [cap.index(name) for name in _BANANA.split()]
        pairs = np.delete(np.column_stack([chain[:-1], chain[1:]]), 8, axis=0)
        names = [f"{cap[a]}-{cap[b]}" for a, b in pairs]
        return identity[pairs[:, 0]] - identity[pairs[:, 1]], names
    if choice < 0.6:
        return identity - 1 / len(cap), cap
    # An electrode outside the cap: near some, and never equal to one.
    reference = identity[rng.choice(len(cap), 2, replace=False)].mean(axis=0)
    return identity - rng.uniform(0.8, 1.5) * (reference - 1 / len(cap)) - 1 / len(
        cap
    ), cap
