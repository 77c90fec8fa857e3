"""The run of outlying values, from each time on, that stands out most. The lanes hold times."""

import numpy as np

from . import LANES, Array
from ._compile import fills, kernel
from ._lanes import if_less, load, load_run, maximum, store


@kernel
@fills
def _best_runs(
    products: Array, information: Array, edges: Array, norms: Array, thresholds: Array, out: Array
) -> None:
    for i in range(len(products)):
        for run in range(out.shape[2]):
            t = run * LANES
            total = total_information = best = best_width = best_height = 0.0
            for j in range(norms.shape[1]):
                width = j + 1
                total += load_run(products, (i, t + j))
                total_information += load_run(information, (i, t + j))
                height = total * width / (total_information * load(norms, (i, j)))
                excess = height * total - load(thresholds, (i, j))
                as_two_spikes = load_run(edges, (i, t)) + load_run(edges, (i, t + width))
                to_beat = maximum(best, as_two_spikes) if width > 1 else best
                best_width = if_less(to_beat, excess, width, best_width)
                best_height = if_less(to_beat, excess, height, best_height)
                best = if_less(to_beat, excess, excess, best)
            store(out, (i, 0, run), best)
            store(out, (i, 1, run), best_width)
            store(out, (i, 2, run), best_height)


def best_runs(products: Array, information: Array, norms: Array, thresholds: Array) -> Array:
    """Find the run of values from each t on whose score passes its width's threshold by most.

    Every argument has a row for each series. A run's score is
    (sum of products)^2 / (mean of information * norms[width - 1]). A run of several values must
    also beat two single spikes at its edges, which under a high d look much the same.
    Return out[series, (excess, width, height), t], which is 0 where no run passes.
    """
    rows, n = products.shape
    single = np.maximum(products**2 / (information * norms[:, :1]) - thresholds[:, :1], 0.0)
    padded = np.zeros((3, rows, n + norms.shape[1] + LANES))
    padded[0, :, :n] = products
    padded[1, :, :n] = information
    padded[1, :, n:] = np.inf  # so that a run that passes the end scores nothing
    edges = padded[2]  # edges[t] is the better single spike of those at t - 1 and at t
    edges[:, :n] = single
    np.maximum(edges[:, 1 : n + 1], single, out=edges[:, 1 : n + 1])
    out = np.empty((rows, 3, -(-n // LANES), LANES))
    _best_runs(padded[0], padded[1], edges, norms, thresholds, out)
    return out.reshape(rows, 3, -1)[:, :, :n]
