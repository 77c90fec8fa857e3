"""The CUSUM test under long memory (Horváth and Kokoszka; Wang)."""

import math
from collections.abc import Sequence

import numpy as np

from ..._core.axes import Axis, Point
from ..._core.integers import floor
from ..._core.layout import Array
from ..._estimation.fits.whittle import periodogram, require_frequencies
from .mean_change import TAU, MeanChange, centred
from .scanned import partial_sums

_gamma = np.vectorize(math.gamma, otypes=[float])


def _bandwidth(point: Point) -> int:
    return int(floor(1 + point["n"] ** point["m_exponent"]))


class Cusum(MeanChange):
    """max |S_k| / (n^(1/2 + d) C), where C^2 = 2g Gamma(1 - 2d) sin(pi d) / (d (1 + 2d)).

    g is the mean of lambda_j^(2d) I_j over the lowest frequencies.
    """

    name = "cusum"
    title = "CUSUM test for a change in the mean"
    curve_name = "scaled |CUSUM|"
    axes = (Axis("m_exponent", 0.65, "g takes [1 + n^m_exponent] frequencies", low=0, high=1), TAU)
    uses_d = True
    d_nodes = (-0.45, -0.39, -0.3, -0.15, 0.0, 0.15, 0.3, 0.39, 0.45)

    def curves(self, paths: Array, point: Point) -> Sequence[Array]:
        u, n, d = centred(paths), point["n"], point["d"][:, None]
        lambdas, ordinates = periodogram(u, _bandwidth(point))
        g = np.mean(np.exp(2 * d * np.log(lambdas)) * ordinates, axis=1, keepdims=True)
        c = np.sqrt(2 * g * _gamma(1 - 2 * d) * np.pi * np.sinc(d) / (1 + 2 * d))
        return [np.abs(partial_sums(u)) / (n ** (0.5 + d) * c)]

    def check(self, point: Point) -> None:
        super().check(point)
        require_frequencies(point["n"], _bandwidth(point))
        if not -0.5 < point.get("d", 0.0) < 0.5:
            raise ValueError(f"cusum needs -0.5 < d < 0.5, not d = {point['d']:g}")
