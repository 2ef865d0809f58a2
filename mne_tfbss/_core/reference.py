"""What the samples of an EEG say about its reference."""

import numpy as np

from .types import Array


def is_average(pieces: list[Array], rows: Array) -> bool:
    """Tell whether some rows sum to zero, as far as a file's precision goes."""
    if len(rows) < 3 or not pieces:
        return False
    stride = 1 + sum(piece.shape[1] for piece in pieces) // 500
    data = np.hstack([np.diff(piece[:, ::stride][rows]) for piece in pieces[:500]])
    if not data.size:
        return False
    return bool(
        np.abs(data.sum(axis=0)).mean() < 0.01 * np.abs(data).mean() * len(rows) ** 0.5
    )
