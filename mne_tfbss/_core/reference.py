"""What the samples of an EEG say about its reference."""

import numpy as np

from .types import Array


def is_average(pieces: list[Array], rows: Array) -> bool:
    """Tell whether some rows sum to a constant, as far as a file's precision goes."""
    if len(rows) < 2 or not pieces:
        return False
    stride = 1 + sum(piece.shape[1] for piece in pieces) // 500
    pieces = pieces[:: 1 + len(pieces) // 100]
    stride = max(1, min(stride, max(piece.shape[1] for piece in pieces) // 3))
    steps = np.hstack([np.diff(piece[:, ::stride][rows]) for piece in pieces])
    if not steps.size:
        return False
    by_chance = np.sqrt(len(rows)) * np.abs(steps).mean()
    return bool(np.abs(steps.sum(axis=0)).mean() < 0.01 * by_chance)
