"""Martins and Rodrigues's recursive test of a fractional order."""

from collections.abc import Sequence

from ..._core.axes import Point
from ..._core.layout import Array
from ..._estimation.fits.harmonic import BOUNDS, least_squares_d, regress, whiten
from ..definition import Memory
from ..growth import Growth
from .persistence import ALTERNATIVE, TAU, Persistence

_D_NODES = (-0.45, -0.1, 0.25, 0.5, 0.75, 1.0, 1.2, 1.35, 1.45)


class MartinsRodrigues(Persistence):
    """max t_k^2, where t_k is the t-ratio of w_t on z_(t-1) = sum w_(t-j) / j, for t up to k.

    w is the series filtered by (1 - L)^d, less its level. A decrease uses w reversed.
    """

    name = "martins_rodrigues"
    title = "Martins-Rodrigues test for a change in persistence"
    null = "the memory d is constant"
    curve_name = "squared t-ratio"
    axes = (ALTERNATIVE, TAU)
    uses_d = True
    growth = Growth(lambda point: point["n"] ** -0.5, has_limit=True, allowance_fades=False)

    def curves(self, paths: Array, point: Point) -> Sequence[Array]:
        w = whiten(paths, point["d"])
        return regress(w)[0], regress(w, backward=True)[0]

    def memory(self, point: Point) -> Memory:
        # With an estimate that converges more slowly than sqrt(n), t_k would diverge.
        return Memory(least_squares_d, _D_NODES, (-0.4, 1.3), domain=BOUNDS)
