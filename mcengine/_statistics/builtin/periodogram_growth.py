"""How the quantiles of the averaged-periodogram statistic move with n and with m."""

from typing import Any

import numpy as np

from ..._core.axes import Point
from ..._core.layout import Array
from ..._core.surface import interpolate_along
from ..._estimation.fits.averaged import spread_of_ratio
from ..growth import FITTED, Growth, follow_line, slow_convergence


def _follow_curve(u: Array, y: Array, limit: Array, at: Array) -> Array:
    """Interpolate y[node] against the falling u[node], with ``limit`` at u = 0."""
    nodes = np.append(u, 0.0)[::-1]
    curves = np.concatenate([y, limit[None]])[::-1]
    values = interpolate_along(nodes, curves.reshape(len(nodes), -1), at.ravel())
    return values.reshape(*at.shape, *y.shape[1:])


def _unrounded_m(point: Point) -> Any:
    return point["m"] if "m" in point else point["n"] ** point["m_exponent"]


def _settling(point: Point) -> Any:
    """Return m^-p. Long memory and a narrow upper band both slow the law's approach to its limit.

    The power is empirical: it was set against simulations at n = 12,000 and 16,000.
    """
    power = np.interp(point["d"], (0.0, 0.2, 0.4), (1.3, 1.0, 0.62))
    return _unrounded_m(point) ** -(power * (1 - 0.75 * np.maximum(point["q"] - 0.5, 0)))


class _GrowthInM(Growth):
    """Less the delta method's spread, a longer series has the law of a shorter one at its m."""

    def extend(self, point: Point, y: Array, allowance: Array) -> Array:
        count = len(y)
        shape = (point["n"].size, *y.shape[1:-1])
        spread = spread_of_ratio(point["n"], _unrounded_m(point), point["q"], point["d"])
        # ``_settling`` was measured onward from hundreds of frequencies. Fewer take one power.
        many = np.broadcast_to(_unrounded_m(point), shape)[count - 1].max() >= 400
        plain = Growth(lambda point: _unrounded_m(point) ** -0.75)
        law = Growth(self.term) if many else plain
        parts = law.term(point), plain.term(point), np.sqrt(slow_convergence(point))
        u, w, v, offset = (np.broadcast_to(p, shape)[..., None] for p in (*parts, np.log(spread)))
        y = y - offset[:count]
        if np.size(point.get("m_exponent", 0)) < FITTED:
            added = law.extend(point, y, allowance)
        else:
            along = w.reshape(*w.shape[:2], -1)[..., 0]
            last = along[count - 1]
            earlier = along[count - FITTED]
            limit = follow_line(u[count - 1], y[-1], np.zeros(1))
            share = w[count:] / last[-1]
            added = np.where(
                many & (share < 1),  # more frequencies than any node has
                follow_line(u[count - 1], y[-1], u[count:]) + share * allowance[-1],
                _follow_curve(last, y[-1] + allowance, limit, along[count:]),
            )
            # At one m, a maximum still grows with n, as it misses less between observations.
            common = np.clip(last, earlier[-1], earlier[0])
            rise = _follow_curve(last, y[-1], limit, common)
            rise -= _follow_curve(earlier, y[-FITTED], y[-FITTED, -1], common)
            rise = _follow_curve(last, rise, rise[-1], along[count:])
            added += rise * (v[count:] - v[count - 1]) / (v[count - 1] - v[count - FITTED])
        curves: Array = added + offset[count:]
        return curves


GROWTH_IN_M = _GrowthInM(_settling)
