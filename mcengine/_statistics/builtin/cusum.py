"""The CUSUM test under long memory (Horváth and Kokoszka; Wang)."""

import math
from collections.abc import Sequence

import numpy as np

from ..._core.axes import Axis, Point
from ..._core.integers import floor
from ..._core.layout import Array
from ..._estimation.fits.whittle import periodograms, require_frequencies
from .one_shift import TAU, MeanChange, centred
from .scanned import partial_sums

_gamma = np.vectorize(math.gamma, otypes=[float])


def _bandwidth(point: Point) -> int:
    return int(floor(1 + point["n"] ** point["m_exponent"]))


class Cusum(MeanChange):
    """CUSUM test for a change in the mean, under long memory.

        max |S_k| / (n^(1/2 + d) C),   C^2 = 2 g Gamma(1 - 2d) sin(pi d) / (d (1 + 2d))

    S_k is the sum of the first k values less the mean of the whole series. g is the mean of
    lambda_j^(2d) I_j over the lowest Fourier frequencies lambda_j, where I_j is the
    periodogram. k values lie before a split, and k runs from [n tau] to n - [n tau].

    Large values reject. The memory d is estimated unless it is given. It must lie between -1/2
    and 1/2.

    Parameters
    ----------
    m_exponent : float, default 0.65
        g takes [1 + n^m_exponent] frequencies.
    tau : float, default 0.15
        The fraction trimmed at each end.

    References
    ----------
    Horváth and Kokoszka; Wang. It is `CUSUMLM` in R's memochange.
    """

    name = "cusum"
    title = "CUSUM test for a change in the mean"
    curve_name = "scaled |CUSUM|"
    axes = (Axis("m_exponent", 0.65, "g takes [1 + n^m_exponent] frequencies", low=0, high=1), TAU)
    uses_unknown = True
    d_nodes = (-0.45, -0.39, -0.3, -0.15, 0.0, 0.15, 0.3, 0.39, 0.45)

    def at_splits(self, paths: Array, point: Point) -> Sequence[Array]:
        u = centred(paths)
        n = point["n"]
        d = point["d"][:, None]
        lambdas, ordinates = periodograms(paths, _bandwidth(point))
        g = np.mean(np.exp(2 * d * np.log(lambdas)) * ordinates, axis=1, keepdims=True)
        c = np.sqrt(2 * g * _gamma(1 - 2 * d) * np.pi * np.sinc(d) / (1 + 2 * d))
        return [np.abs(partial_sums(u)) / (n ** (0.5 + d) * c)]

    def check(self, point: Point) -> None:
        super().check(point)
        require_frequencies(point["n"], _bandwidth(point))
        if not -0.5 < point.get("d", 0.0) < 0.5:
            raise ValueError(f"cusum needs -0.5 < d < 0.5, not d = {point['d']:g}")
