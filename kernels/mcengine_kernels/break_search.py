"""Forward regression on a step and a ramp at every start, and correlation with a filter.

The search runs at a few values of d at once. ``shapes[shape, d, t]`` is the filtered step (shape 0)
or ramp (shape 1). For the weighted term z that is one of them delayed to some start, and the
weighted residuals r, ``products[shape, d, start]`` holds z'r and ``norms[shape, d, start]`` holds
z'z. Adding z to the regression takes (z'r)^2 / z'z off the sum of squares.
"""

import numpy as np

from . import LANES, Array
from ._compile import fills, kernel


@kernel
@fills
def correlate(v: Array, h: Array, out: Array) -> None:
    """Put sum_j v[i, t + j] h[i, j] in out[i, t]. On a short series this beats an FFT."""
    n = v.shape[1]
    for i in range(len(v)):
        x, total = v[i], out[i]
        for t in range(n):
            total[t] = 0.0
        for j in range(0, n - 3, 4):  # four lags at a time save three loads and stores
            h0, h1, h2, h3 = h[i, j], h[i, j + 1], h[i, j + 2], h[i, j + 3]
            x0, x1, x2, x3 = x[j:], x[j + 1 :], x[j + 2 :], x[j + 3 :]
            for t in range(len(x3)):
                total[t] += (h0 * x0[t] + h1 * x1[t]) + (h2 * x2[t] + h3 * x3[t])
        # Each t has up to three lags left, which did not fill a group of four.
        for t in range(n):
            for j in range((n - t) // 4 * 4, n - t):
                total[t] += h[i, j] * x[t + j]


@kernel
@fills
def take_rows(
    series: Array, grid_shapes: Array, row: int, weights: Array, r: Array, shapes: Array
) -> None:
    """Copy the weighted series, and the shapes, from the grid's rows ``row`` and ``row - 2``."""
    for d in range(2):
        group, lane = (row - 2 * d) // LANES, (row - 2 * d) % LANES
        for t in range(len(weights)):
            r[d, t] = series[group, t, lane] * weights[t]
            shapes[0, d, t] = grid_shapes[0, group, t, lane]
            shapes[1, d, t] = grid_shapes[1, group, t, lane]


@kernel
@fills
def begin(shapes: Array, with_steps: Array, weight: float, out: Array) -> None:
    """Put in ``out[0]`` the products, and in ``out[1]`` the norms under a constant precision."""
    n = shapes.shape[2]
    for d in range(len(with_steps)):
        with_ramp = step_norm = ramp_norm = 0.0
        for t in range(n - 1, -1, -1):
            with_ramp += with_steps[d, t]
            step_norm += shapes[0, d, n - 1 - t] ** 2
            ramp_norm += shapes[1, d, n - 1 - t] ** 2
            out[0, 0, d, t] = with_steps[d, t]
            out[0, 1, d, t] = with_ramp
            out[1, 0, d, t] = step_norm * weight
            out[1, 1, d, t] = ramp_norm * weight


@kernel
@fills
def orthogonalise(shape: Array, start: int, weights: Array, basis: Array, count: int) -> None:
    """Put in ``basis[count]`` the delayed and weighted shape, made orthonormal to those before."""
    n = len(weights)
    for d in range(len(shape)):
        z = basis[count, d]
        for t in range(n):
            z[t] = shape[d, t - start] * weights[t] if t >= start else 0.0
        for earlier in range(count):
            overlap = 0.0
            for t in range(n):
                overlap += z[t] * basis[earlier, d, t]
            for t in range(n):
                z[t] -= overlap * basis[earlier, d, t]
        squares = 0.0
        for t in range(n):
            squares += z[t] * z[t]
        scale = 1 / np.sqrt(squares)
        for t in range(n):
            z[t] *= scale


@kernel
@fills
def project_out(z: Array, with_steps: Array, r: Array, products: Array, norms: Array) -> None:
    """Take the unit vector z out of r and out of every term.

    ``with_steps[d, start]`` is z's product with each step. A ramp is the sum of the steps from
    its start on.
    """
    n = z.shape[1]
    for d in range(len(z)):
        height = 0.0
        for t in range(n):
            height += r[d, t] * z[d, t]
        with_ramp = 0.0
        for t in range(n - 1, -1, -1):
            with_step = with_steps[d, t]
            with_ramp += with_step
            r[d, t] -= height * z[d, t]
            norms[0, d, t] -= with_step * with_step
            norms[1, d, t] -= with_ramp * with_ramp
            products[0, d, t] -= height * with_step
            products[1, d, t] -= height * with_ramp


@kernel
@fills
def best_term(
    r: Array, products: Array, norms: Array, first_norms: Array, is_free: Array, prices: Array
) -> tuple[int, int, float]:
    """Return the shape and start that leave the least sum of squares, times its shape's price.

    Also return that product over the least sum of squares now. A norm is kept above the rounding
    error of its first value.
    """
    n = r.shape[1]
    least_now = least_left = np.inf
    best_shape = best_start = 0
    for d in range(len(r)):
        total = 1e-100
        for t in range(n):
            total += r[d, t] * r[d, t]
        if total < least_now:
            least_now = total
        for shape in range(2):
            for t in range(n):
                left = total
                if is_free[shape, t]:
                    norm = norms[shape, d, t]
                    floor = 1e-9 * first_norms[shape, d, t] + 1e-13 * first_norms[shape, d, 0]
                    left -= products[shape, d, t] ** 2 / (norm if norm > floor else floor)
                left = (left if left > 1e-100 else 1e-100) * prices[shape]
                if left < least_left:
                    least_left = left
                    best_shape, best_start = shape, t
    return best_shape, best_start, least_left / least_now
