"""The sample-by-sample rule of minimum dispersion, in the form that works.

With ``y = W.T z`` and ``g = sign(y) |y|**(p - 1)``, each sample moves the rotation W
to the orthogonal polar factor of ``W - mu (z - W g) g.T``.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.jit import kernel
from ..._core.types import Array

# The step has halved after this many updates.
_DECAY = 500.0
# The most that ``mu |y| |g|`` may be, lest one impulse undo all that was learnt.
_MOST_STEP = 0.5
# In standard deviations. Larger samples are scaled down before they are averaged.
_LARGEST = 50.0
_BLOCK = 8192


@dataclass
class Learner:
    """An unmixing of white data, and the rule that improves it."""

    unmixing: Array
    p: float  # NaN selects g = tanh
    learning_rate: float
    n_updates: int = 0

    def learn(self, white: Array) -> float:
        """Make one update for each column of (components, samples), in order.

        Returns about the largest angle by which that turned a pair of outputs.
        """
        mixing = np.linalg.inv(self.unmixing)
        for start in range(0, white.shape[1], _BLOCK):
            samples = np.array(white[:, start : start + _BLOCK].T, float, order="C")
            counts = self.n_updates + np.arange(len(samples))
            steps = self.learning_rate / (1 + counts / _DECAY)
            _rotate(self.unmixing, samples, steps, self.p)
            self.n_updates += len(samples)
        return float(np.abs(self.unmixing @ mixing - np.eye(len(mixing))).max())

    def rewhiten(self, white: Array, n_before: int) -> Array:
        """Keep the outputs white over ``n_before`` earlier samples and these.

        Returns the shift of the mean, in the coordinates of ``white``.
        """
        white = white / np.maximum(1, np.abs(self.unmixing @ white).max(0) / _LARGEST)
        total = n_before + white.shape[1]
        shift = white.sum(axis=1) / total
        outputs, mean = self.unmixing @ white, self.unmixing @ shift
        scatter = n_before * np.eye(len(mean)) + outputs @ outputs.T
        values, vectors = np.linalg.eigh(scatter / total - np.outer(mean, mean))
        # The symmetric root is the one that disturbs the outputs least.
        self.unmixing = vectors / np.sqrt(values) @ vectors.T @ self.unmixing
        return shift


@kernel
def _rotate(unmixing: Array, samples: Array, steps: Array, p: float) -> None:
    """Update ``unmixing``, which is W.T, in place.

    The update is ``W (I - mu (y - g) g.T)``. That factor alters only the plane of g
    and y, so its polar factor is a turn in that plane, and needs no SVD.
    """
    size = len(unmixing)
    y, g = np.empty(size), np.empty(size)
    along, across = np.empty(size), np.empty(size)
    for t in range(len(samples)):
        gg = gy = yy = 0.0
        for i in range(size):
            value = 0.0
            for j in range(size):
                value += unmixing[i, j] * samples[t, j]
            if np.isnan(p):
                score = math.tanh(value)
            else:
                score = math.copysign(abs(value) ** (p - 1), value) if value else 0.0
            y[i], g[i] = value, score
            gg += score * score
            gy += score * value
            yy += value * value
        if yy * gg <= (1 + 1e-12) * gy * gy:  # no plane: y is parallel to g
            continue

        # Make g and y the plane's orthonormal basis.
        norm = math.sqrt(gg)
        height = math.sqrt(yy - gy * gy / gg)
        for i in range(size):
            y[i] = (y[i] - g[i] * gy / gg) / height
            g[i] /= norm
            along[i] = across[i] = 0.0
        step = min(steps[t], _MOST_STEP / math.sqrt(yy * gg))
        angle = math.atan2(-step * height * norm, 2 - step * (gy - gg))
        versine, sine = math.cos(angle) - 1, math.sin(angle)

        for i in range(size):
            for j in range(size):
                along[j] += g[i] * unmixing[i, j]
                across[j] += y[i] * unmixing[i, j]
        for i in range(size):
            first, second = versine * g[i] - sine * y[i], sine * g[i] + versine * y[i]
            for j in range(size):
                unmixing[i, j] += first * along[j] + second * across[j]
