"""Recognise blinks and eye movements: by EOG channels, by maps, or by shape alone."""

from collections.abc import Iterator

import numpy as np

from ...._core.types import Array
from ..._grading import Verdict, all_of, any_of, log_ramp, ramp
from .._features import Features
from .._linear import bandpass, locked_shares
from ._blinks import Blinks

_BLINK_SECONDS = 0.5


def judge_eyes(features: Features, blinks: Blinks | None) -> Iterator[Verdict]:
    """Yield a verdict for each source of evidence that the recording offers."""
    spectra, scalp = features.spectra, features.scalp
    slow_share = spectra[:, features.band(0, 5)].sum(1) / (
        spectra[:, features.band(0, 20)].sum(1) + 1e-20
    )
    slow = ramp(slow_share, 0.45, 0.75)
    size = features.prominence(1, 4)
    near_eyes = scalp.near_eyes(features.maps) * features.on_scalp
    awake = 0.0 if blinks is None else blinks.plain

    if blinks is not None:
        shares = blink_shares(features, blinks)
        leader = int(shares.argmax())
        carries = all_of(ramp(shares, 0.15, 0.35), near_eyes, awake)
        carries[leader] = 1
        count = len(blinks.pulses.cells)
        yield Verdict(
            "eog",
            all_of(carries, blinks.confidence),
            lambda i: (
                f"holds {np.clip(shares[i], 0, 1):.0%} of {count} deflections shaped "
                f"like blinks, and is strongest at {features.peak_channel(i)}"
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
    # Cortex under the forehead can mimic a vertical turn, but not a sideways one. So
    # that counts only in someone who also blinks.
    yield Verdict(
        "eog",
        all_of(
            slow, ocular, near_eyes, striking, any_of(ramp(sideways, 0.3, 0.6), awake)
        ),
        lambda i: (
            f"slow waves ({slow_share[i]:.0%} below 5 Hz) with the map of the eyes, "
            f"strongest at {features.peak_channel(i)}"
        ),
    )

    # The lids and the eyeballs move differently, so a blink can fill two components.
    if blinks is not None:
        half = round(_BLINK_SECONDS * features.slow_rate / 2)
        waves = features.slow / (features.slow.std(axis=1, keepdims=True) + 1e-30)
        locked = locked_shares(waves, blinks.pulses.cells, half, half)
        by_chance = 2 * half / waves.shape[1]
        # A small share counts only in a component that is ocular, or costs little.
        faintly = all_of(
            ramp(locked, 0, 0.04),
            log_ramp(locked / by_chance, 3, 8),
            any_of(ocular, log_ramp(size, 0.4, 0.1)),
        )
        follows = any_of(ramp(locked, 0.1, 0.3), faintly)
        yield Verdict(
            "eog",
            all_of(slow, near_eyes, follows, awake),
            lambda i: (
                f"{locked[i]:.0%} of its variance repeats with the blinks in component "
                f"{leader}, and it is strongest at {features.peak_channel(i)}"
            ),
        )


def blink_shares(features: Features, blinks: Blinks) -> Array:
    """Return each component's part in the map of a blink; they sum to 1."""
    field = features.maps @ blinks.pattern
    return blinks.pattern * (field @ features.maps) / (field @ field + 1e-30)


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
