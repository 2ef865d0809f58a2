"""Why a recording needs a look, and how much."""

from collections.abc import Mapping
from typing import Any

from .._core.words import count, listed

# For each time that is marked: its words, and the share of a recording that weighs 1.
_TIMES = {
    "seconds_lost": ("is beyond repair", 0.05),
    "seconds_large": ("is still large", 0.1),
    "seconds_repaired": ("had bursts removed", 0.4),
}
_INTERPOLATED_SHARE = 0.1
_MANY_REMOVED = 1 / 3
_MOST_HEARTS = 2  # more suggest a rhythmic discharge
_CLOSE_CALLS = 5
_SLIGHT = 0.2


def find_concerns(summary: Mapping[str, Any]) -> list[tuple[float, str]]:
    """List the concerns with their weights, heaviest first. From 1 on, look.

    The summaries of version 0.1 lack what the other steps count.
    """
    concerns = []
    for key, (words, heavy) in _TIMES.items():
        if seconds := summary.get(key):
            share = seconds / summary["duration"]
            concerns.append((share / heavy, f"{share:.0%} of the time {words}"))
    if left := summary.get("n_unrepaired"):
        concerns.append((1.0 * left, f"{count(left, 'bad channel')} not interpolated"))
    if rebuilt := summary.get("n_rebuilt"):
        weight = max(rebuilt / summary["n_channels"] / _INTERPOLATED_SHARE, _SLIGHT)
        concerns.append(
            (weight, f"{rebuilt} of {summary['n_channels']} channels interpolated")
        )
    removed, found = summary["n_removed"], summary.get("n_components")
    if found and removed > _MANY_REMOVED * found:
        weight = removed / found / _MANY_REMOVED
        concerns.append((weight, f"{removed} of {found} components removed"))
    if (hearts := summary.get("ecg", 0)) > _MOST_HEARTS:
        concerns.append((1.0, f"{hearts} components taken for the heart"))
    if close := summary.get("n_close_calls"):
        words = f"{count(close, 'close call')} among the components"
        concerns.append((close / _CLOSE_CALLS, words))
    if steps := summary.get("steps_left_out"):
        concerns.append((1.0, f"no step for {listed(steps.split())}"))
    if differ := summary.get("conditions_differ"):
        concerns.append((1.0, f"the conditions differ in {differ}"))
    return sorted((entry for entry in concerns if entry[0] >= _SLIGHT), reverse=True)
