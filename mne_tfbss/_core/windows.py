"""Equal windows from all over the unequal pieces of a sample."""

import numpy as np

from .types import Array


def usual_length(pieces: list[Array]) -> int:
    """Return the length that the pieces holding half of all samples reach."""
    lengths = np.sort([piece.shape[1] for piece in pieces])
    if not len(lengths):
        return 0
    return int(lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)])


def spread_windows(
    pieces: list[Array], length: int, hop: int, most: int
) -> list[tuple[int, Array]]:
    """List at most ``most`` views of ``length`` samples, each with its start."""
    windows = [
        (start, piece[:, start : start + length])
        for piece in pieces
        for start in range(0, piece.shape[1] - length + 1, hop)
    ]
    chosen = np.linspace(0, len(windows) - 1, min(most, len(windows)))
    return [windows[index] for index in chosen.round().astype(int)]
