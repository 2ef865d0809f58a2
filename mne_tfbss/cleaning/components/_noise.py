"""Recognise muscles, the mains and noisy channels, by their spectra and maps."""

from collections.abc import Iterator

import numpy as np

from .._grading import Verdict, all_of, any_of, log_ramp, ramp
from ._features import Features


def judge_muscles(features: Features) -> Iterator[Verdict]:
    """Look for power that fails to fall with frequency, and is not amplifier noise."""
    top = min(features.lowpass, 0.45 * features.sfreq, 80.0)
    if top < 28:
        return
    bottom = min(30.0, 0.7 * top)
    rise = features.density(bottom, top) / features.density(5, 15)
    size = features.prominence(bottom, top)
    bursts = features.burstiness(bottom, top)
    # Amplifier noise is flat too, but it is steady and alike on all channels.
    bursting = log_ramp(bursts, 1.3, 2)
    unlike_amplifier = any_of(bursting, log_ramp(rise, 1.3, 2.5))
    striking = any_of(
        log_ramp(size, 1.5, 6), all_of(unlike_amplifier, log_ramp(size, 0.3, 1))
    )
    # Steady fast activity all over the head can be the brain's, as under sedation.
    local = any_of(bursting, ramp(features.breadth, 0.4, 0.2))
    yield Verdict(
        "muscle",
        # Inside the skull, fast activity is what the electrodes are there for.
        all_of(log_ramp(rise, 0.3, 1.0), striking, local, features.on_scalp),
        lambda i: (
            f"{'bursts of' if bursts[i] > 1.5 else 'steady'} fast activity at "
            f"{features.peak_channel(i)}: its power at {bottom:.0f}-{top:.0f} Hz is "
            f"{rise[i]:.1f} times that at 5-15 Hz"
        ),
    )


def judge_mains(features: Features) -> Iterator[Verdict]:
    """Look for components that consist mostly of line noise."""
    if features.lines:
        shares, mains = features.line_shares, features.lines[0]
        yield Verdict(
            "line_noise",
            ramp(shares, 0.1, 0.6),
            lambda i: f"{shares[i]:.0%} of its power is line noise at {mains:.0f} Hz",
        )


def judge_channels(features: Features) -> Iterator[Verdict]:
    """Look for a large signal that one sensor has and its neighbours lack."""
    energy = features.maps**2
    peaks = energy.argmax(axis=0)
    # With few sensors, or ones inside the skull, a brain source can be as focal.
    company = (features.types[:, None] == features.types[peaks]).sum(axis=0)
    eligible = (company >= 12) & features.on_scalp
    focus = energy.max(axis=0) / (energy.sum(axis=0) + 1e-60)
    size = np.sqrt(energy.max(axis=0))
    alone = ramp(focus, 0.75, 0.95)
    if features.scalp.has_fields:  # where electrodes are sparse, cortex comes close
        cortical = features.scalp.cortical_shares(features.maps)
        alone = all_of(alone, ramp(focus - cortical, -0.05, 0))
    popping = log_ramp(features.burstiness(1, 30), 1.6, 3)
    yield Verdict(
        "ch_noise",
        eligible
        * all_of(
            alone,
            any_of(log_ramp(size, 0.8, 2), all_of(log_ramp(size, 0.4, 1), popping)),
            log_ramp(features.alpha_peaks, 4, 2),
        ),
        lambda i: (
            f"{focus[i]:.0%} of its map is the one channel {features.peak_channel(i)}, "
            f"where it is {size[i]:.1f} times as large as a typical channel"
        ),
    )
