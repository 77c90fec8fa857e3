"""Martins and Rodrigues's recursive test of a fractional order."""

from collections.abc import Sequence

from ..._core.axes import Point
from ..._core.layout import Array
from ..._estimation.fits.harmonic import BOUNDS, least_squares_d, regress, whiten
from ..._processes.null import Estimation
from ..growth import Growth
from ..memory import MemoryEstimator
from .persistence import ALTERNATIVE, TAU, Persistence

_D_NODES = (-0.45, -0.1, 0.25, 0.5, 0.75, 1.0, 1.2, 1.35, 1.45)


class MartinsRodrigues(Persistence):
    """Martins and Rodrigues's test for a change in persistence.

        max t_k^2

    w is the series filtered by (1 - L)^d, less its level. t_k is the t-ratio of w_t on z_(t-1)
    = sum w_(t-j) / j, for t up to k and with no constant. A decrease uses w reversed. k values
    lie before a split, and k runs from [n tau] to n - [n tau].

    Large values reject. The memory d is estimated by least squares unless it is given.

    Parameters
    ----------
    alternative : {"increase", "decrease", "two-sided"}, default "two-sided"
        The direction of the change. A two-sided test takes the more extreme of the two
        statistics.
    tau : float, default 0.2
        The fraction trimmed at each end.

    References
    ----------
    Martins and Rodrigues, in the squared form.
    """

    name = "martins_rodrigues"
    title = "Martins-Rodrigues test for a change in persistence"
    hypothesis = "the memory d is constant"
    curve_name = "squared t-ratio"
    axes = (ALTERNATIVE, TAU)
    uses_unknown = True
    growth = Growth(lambda point: point["n"] ** -0.5, has_limit=True, allowance_fades=False)

    def at_splits(self, paths: Array, point: Point) -> Sequence[Array]:
        w = whiten(paths, point["d"])
        return regress(w)[0], regress(w, backward=True)[0]

    def memory(self, point: Point) -> Estimation:
        # With an estimate that converges more slowly than sqrt(n), t_k would diverge.
        estimator = MemoryEstimator(least_squares_d)
        return Estimation(estimator, _D_NODES, served=(-0.4, 1.3), domain=BOUNDS)
