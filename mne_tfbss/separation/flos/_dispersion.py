"""The smoothed dispersion of order p: its derivatives, and the choice of p.

With ``u = 1 + (y / e)**2`` for a width ``e``, the dispersion of a sample is
``rho = (u**(p/2) - 1) / p``, or ``log(u) / 2`` at ``p = 0``. Its score is
``psi = rho' = w y`` with the weight ``w = u**(p/2 - 1) / e**2``, and its slope is
``psi' = w (p - 1 + (2 - p) / u)``.
"""

from typing import NamedTuple

import numpy as np

from ..._core.jit import kernel
from ..._core.types import Array

# Samples in a block: it stays in the cache, and a lane's product cannot overflow.
BLOCK = 1024
_LANES = 64

# Candidates, as (order, width) for outputs of unit robust deviation. Order 2 is not
# among them: a mixture that chose it would feel no pull, and stay mixed.
CONVEX = np.array([(1, 1), (4, 0.5)])
ALL_ORDERS = np.array(
    [
        *((0, width) for width in (0.5, 1, 1.5, 2.2, 3.2, 5)),
        *((0.5, width) for width in (1, 2)),
        *((1, width) for width in (0.3, 1, 2)),
        *((1.5, 1), (3, 3), (3, 0.5), (4, 0.5), (8, 1)),
    ]
)

# Magnitudes are counted by the leading bits of their float32, 32 bins to an octave.
_DROPPED_BITS = 18
_FIRST_BIN, _LAST_BIN = np.array([2**-7, 2**22], "f4").view("i4") >> _DROPPED_BITS
_MAGNITUDES = (
    ((2 * np.arange(_FIRST_BIN, _LAST_BIN + 1, dtype="i4") + 1) << (_DROPPED_BITS - 1))
    .view("f4")
    .astype(float)
)


class Sums(NamedTuple):
    """Totals over the samples, for each output i, and for each pair i, j."""

    rho: Array
    score: Array
    slope: Array
    weight: Array
    score_products: Array  # psi_i y_j
    weighted_squares: Array  # w_i y_j**2


def measure(
    blocks: list[Array],
    affine: Array,
    orders: Array,
    widths: Array,
    *,
    curvature: bool = True,
) -> Sums:
    """Pass once over float32 blocks z, with ``y = affine @ [z, 1]``."""
    size = len(affine)
    matrix, offsets = affine[:, :-1].astype(np.float32), affine[:, -1].copy()
    totals, (products, squares) = np.zeros((4, size)), np.zeros((2, size, size))
    # A trial step may overflow. Its loss is then not lower, and it is refused.
    with np.errstate(over="ignore", invalid="ignore"):
        for block in blocks:
            y = matrix @ block
            scores, weights = np.empty_like(y), np.empty_like(y)
            _disperse(y, offsets, orders, widths, scores, weights, totals)
            products += scores @ y.T
            if curvature:
                squares += weights @ np.square(y, out=y).T
    rho, score, slope, weight = totals
    return Sums(rho, score, slope, weight, products, squares)


def one_order(p: float) -> Array:
    """List the candidates of a given order, which differ in width."""
    widths = (0.3, 0.5, 1, 1.5, 2.2, 3.2, 5) if p < 2 else (1,)
    return np.array([(p, width) for width in widths], float)


def choose_dispersions(blocks: list[Array], candidates: Array) -> tuple[Array, ...]:
    """Return each output's order, width and gain, for the least asymptotic error.

    That error is ``mean(psi**2) / mean(psi')**2``. The slope is taken one standard
    error low, so that no candidate wins by luck. The gain makes ``mean(psi y)`` one.
    """
    counts = np.zeros((len(blocks[0]), len(_MAGNITUDES)))
    for block in blocks:
        _count_magnitudes(np.ascontiguousarray(block).view(np.int32), counts)
    n_samples = counts[0].sum()
    shares = counts / n_samples

    y = _MAGNITUDES[:, None]
    orders, widths = candidates.T
    u = 1 + (y / widths) ** 2
    weight = u ** (orders / 2 - 1) / widths**2
    slope = weight * (orders - 1 + (2 - orders) / u)
    mean_slope = shares @ slope
    error = np.sqrt(np.maximum(shares @ slope**2 - mean_slope**2, 0) / n_samples)
    merit = np.maximum(mean_slope - error, 0) ** 2 / (shares @ (weight * y) ** 2)
    best = merit.argmax(axis=1)
    moments = shares @ (weight * y**2)
    return orders[best], widths[best], 1 / moments[np.arange(len(best)), best]


@kernel
def _count_magnitudes(bits: Array, counts: Array) -> None:
    for row in range(bits.shape[0]):
        for t in range(bits.shape[1]):
            leading = (bits[row, t] & 0x7FFFFFFF) >> _DROPPED_BITS
            counts[row, min(max(leading, _FIRST_BIN), _LAST_BIN) - _FIRST_BIN] += 1


@kernel
def _disperse(
    outputs: Array,
    offsets: Array,
    orders: Array,
    widths: Array,
    scores: Array,
    weights: Array,
    sums: Array,
) -> None:
    """Add ``offsets`` to a float32 block, and fill its scores and weights.

    The rows of ``sums`` gain each output's total of rho, psi, psi' and w.
    """
    one = np.float32(1)
    n_times = outputs.shape[1]
    u = np.empty(n_times, np.float32)
    lanes = np.empty(_LANES)
    for row in range(len(outputs)):
        y, psi, w, p = outputs[row], scores[row], weights[row], orders[row]
        offset, sharpness = np.float32(offsets[row]), np.float32(widths[row] ** -2)
        for t in range(n_times):
            y[t] += offset
            u[t] = one + sharpness * y[t] * y[t]

        # First w holds u**(p/2). Roots and products vectorise; log and pow do not.
        if p == 0:
            for t in range(n_times):
                w[t] = one
        elif p == 0.5:
            for t in range(n_times):
                w[t] = np.sqrt(np.sqrt(u[t]))
        elif p == 1.5:
            for t in range(n_times):
                w[t] = np.sqrt(u[t] * np.sqrt(u[t]))
        elif p == int(p):
            for t in range(n_times):
                w[t] = np.sqrt(u[t]) if p % 2 else u[t]
            for _ in range((int(p) - 1) // 2):
                for t in range(n_times):
                    w[t] *= u[t]
        else:
            for t in range(n_times):
                w[t] = u[t] ** np.float32(p / 2)

        total = 0.0
        if p == 0:
            for lane in range(_LANES):
                lanes[lane] = 1.0
            for start in range(0, n_times, _LANES):
                factors = u[start : start + _LANES]
                for lane in range(len(factors)):
                    lanes[lane] *= factors[lane]
            for lane in range(_LANES):
                total += np.log(lanes[lane]) / 2
        else:
            for t in range(n_times):
                total += w[t]
            total = (total - n_times) / p

        sum_psi = sum_w = sum_ratio = np.float32(0)
        for t in range(n_times):
            inverse = one / u[t]
            weight = w[t] * inverse * sharpness
            score = weight * y[t]
            w[t], psi[t] = weight, score
            sum_psi += score
            sum_w += weight
            sum_ratio += weight * inverse
        sums[0, row] += total
        sums[1, row] += sum_psi
        sums[2, row] += (p - 1) * sum_w + (2 - p) * sum_ratio
        sums[3, row] += sum_w
