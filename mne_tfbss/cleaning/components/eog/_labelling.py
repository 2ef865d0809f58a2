"""Give the eyes components of their own, and recognise those of any ICA."""

from collections.abc import Iterator

import numpy as np
from mne.preprocessing import ICA

from ...._core.types import Array
from ..._grading import Verdict, all_of, any_of, log_ramp, ramp
from .._features import Features
from .._linear import LinearModel, bandpass
from ._search import Eyes, has_two_poles, quietest_filters


def align_with_eyes(ica: ICA, maps: Array) -> None:
    """Turn a fit as little as it takes for each map to be one component's, in place.

    Gaze is often too faint for a component, and blinks may fill several.
    """
    count = ica.n_components_
    if not 0 < maps.shape[1] < count:
        return
    unmixing = ica.unmixing_matrix_
    covariance = unmixing * ica.pca_explained_variance_[:count] @ unmixing.T
    sizes = np.sqrt(covariance.diagonal())
    eyes = LinearModel.from_ica(ica).unmixing @ maps
    filters = quietest_filters(eyes, covariance)
    turn, rest = np.eye(count) - eyes @ filters, eyes / sizes[:, None]
    for index, deviation in enumerate(
        np.sqrt(np.diag(filters @ covariance @ filters.T))
    ):
        owner = np.abs(rest[:, index]).argmax()
        turn[:, owner] = eyes[:, index] * deviation * np.sign(rest[owner, index])
        rest = rest - np.outer(rest[:, index], rest[owner] / rest[owner, index])
    ica.mixing_matrix_ = ica.mixing_matrix_ @ turn
    ica.unmixing_matrix_ = np.linalg.inv(ica.mixing_matrix_)


def judge_eyes(features: Features, eyes: Eyes) -> Iterator[Verdict]:
    """Yield a verdict for each source of evidence that the recording offers."""
    spectra, scalp = features.spectra, features.scalp
    blinks, saccades = eyes.blinks, eyes.saccades
    slow_share = spectra[:, features.band(0, 5)].sum(1) / (
        spectra[:, features.band(0, 20)].sum(1) + 1e-20
    )
    slow = ramp(slow_share, 0.45, 0.75)
    size = features.prominence(1, 4)
    near_eyes = scalp.near_eyes(features.maps) * features.on_scalp
    awake = 0.0 if blinks is None else blinks.plain

    if blinks is not None:
        shares = shares_in(features, eyes, blinks.maps[:, 0])
        carries = all_of(ramp(shares, 0.15, 0.35), near_eyes, awake)
        carries[shares.argmax()] = 1
        yield Verdict(
            "eog",
            all_of(carries, blinks.confidence),
            lambda i: (
                f"holds {np.clip(shares[i], 0, 1):.0%} of {len(blinks.pulses.cells)} "
                f"blinks, and is strongest at {features.peak_channel(i)}"
            ),
        )
        for variant in blinks.maps.T[1:]:
            yield Verdict(
                "eog",
                all_of(_is_map(features, eyes, variant), blinks.confidence),
                lambda i: "holds a way in which the map of the blinks varies",
            )
    if saccades is not None:
        yield Verdict(
            "eog",
            all_of(_is_map(features, eyes, saccades.pattern), saccades.confidence),
            lambda i: (
                f"has the map of {saccades.count} sideways saccades, strongest at "
                f"{features.peak_channel(i)}"
            ),
        )

    if features.references["eog"]:
        candidates = np.flatnonzero((slow > 0) & (size > 0.3))
        names, correlations = _eog_correlations(features, candidates)
        follows = all_of(slow, ramp(correlations, 0.35, 0.75), log_ramp(size, 0.3, 1.2))
        yield Verdict(
            "eog",
            # An EOG lead picks up frontal cortex too, which peaks farther back.
            all_of(follows, near_eyes if scalp.near.any() else 1),
            lambda i: f"follows {names[i]} (r = {correlations[i]:.2f} at 1-10 Hz)",
        )

    if not scalp.has_fields:
        return
    both, sideways = scalp.ocular_shares(features.maps)
    ocular = all_of(
        ramp(both, 0.45, 0.8),
        ramp(both - scalp.cortical_shares(features.maps), -0.15, 0.05),
    )
    abrupt = log_ramp(features.burstiness(1, 5), 1.6, 3.0)
    striking = any_of(log_ramp(size, 1.0, 4.0), abrupt)
    # Closed eyes roll, without any event. Cortex under the forehead can mimic a
    # vertical turn, and under one temple half of a sideways one.
    fields = features.maps - np.median(features.maps, axis=0)
    turning = all_of(ramp(sideways, 0.55, 0.75), has_two_poles(fields))
    yield Verdict(
        "eog",
        all_of(slow, ocular, near_eyes, striking, turning),
        lambda i: (
            f"slow waves ({slow_share[i]:.0%} below 5 Hz) with the map of the eyes, "
            f"strongest at {features.peak_channel(i)}"
        ),
    )


def shares_in(features: Features, eyes: Eyes, pattern: Array) -> Array:
    """Return each component's part in one of the eyes' maps; they sum to about 1."""
    waves = eyes.waves
    maps = waves.centred(features.model.patterns / waves.scales[:, None])
    field = waves.centred(pattern[:, None])[:, 0]
    sources = features.model.unmixing @ (pattern * waves.scales)
    return sources * (field @ maps) / (field @ field + 1e-30)


def _is_map(features: Features, eyes: Eyes, pattern: Array) -> Array:
    waves = eyes.waves
    maps = waves.centred(features.model.patterns / waves.scales[:, None])
    field = waves.centred(pattern[:, None])[:, 0]
    lengths = np.linalg.norm(field) * np.linalg.norm(maps, axis=0) + 1e-30
    return all_of(
        ramp(np.abs(field @ maps) / lengths, 0.8, 0.95),
        ramp(shares_in(features, eyes, pattern), 0.4, 0.8),
    )


def _eog_correlations(features: Features, candidates: Array) -> tuple[list[str], Array]:
    """Return each component's best EOG channel or pair, and |r| with it."""
    leads = dict(features.references["eog"])
    for first, second in zip(*np.triu_indices(min(len(leads), 6), 1), strict=True):
        one, other = list(leads)[first], list(leads)[second]
        leads[f"{one} minus {other}"] = leads[one] - leads[other]
    signals = bandpass(np.array(list(leads.values())), features.sfreq, 1, 10)
    waves = bandpass(features.sources[candidates], features.sfreq, 1, 10)
    norms = np.outer(np.linalg.norm(waves, axis=1), np.linalg.norm(signals, axis=1))
    correlations = np.zeros((len(features.sources), len(leads)))
    correlations[candidates] = np.abs(waves @ signals.T) / (norms + 1e-20)
    return [list(leads)[i] for i in correlations.argmax(1)], correlations.max(1)
