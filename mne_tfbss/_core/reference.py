"""What the samples of an EEG say about its reference and rank."""

import numpy as np

from .types import Array

_RANK_TOLERANCE = 1e-10  # of the largest eigenvalue


def some_differences(pieces: list[Array], count: int) -> Array:
    """Return about so many differences of samples, which no offset enters."""
    stride = 1 + sum(piece.shape[1] for piece in pieces) // count
    pieces = pieces[:: 1 + 5 * len(pieces) // count]
    stride = max(1, min(stride, max(piece.shape[1] for piece in pieces) // 3))
    return np.hstack([np.diff(piece[:, ::stride]) for piece in pieces])


def is_average(pieces: list[Array], rows: Array) -> bool:
    """Tell whether some rows sum to a constant, as far as a file's precision goes."""
    if len(rows) < 2 or not pieces:
        return False
    steps = some_differences(pieces, 500)[rows]
    if not steps.size:
        return False
    by_chance = np.sqrt(len(rows)) * np.abs(steps).mean()
    return bool(np.abs(steps.sum(axis=0)).mean() < 0.01 * by_chance)


def empty_directions(differences: Array) -> tuple[Array, Array]:
    """Return the maps and filters of what projectors or interpolation have emptied."""
    sizes = np.linalg.norm(differences, axis=1, keepdims=True)
    unit = differences / (sizes := np.where(sizes > 0, sizes, 1))
    values, vectors = np.linalg.eigh(unit @ unit.T)
    enough = differences.shape[1] > 2 * len(differences)
    empty = vectors[:, (values < _RANK_TOLERANCE * values[-1]) & enough]
    return empty * sizes, (empty / sizes).T
