"""Carrying a table past its largest n, by its family's law.

Once the family's offset is out, a (log) quantile is linear in one term u that falls to 0 with n.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core.axes import Point
from .._core.layout import Array
from .._statistic.family import Family, slow_convergence
from .._table.contents import open_grid
from .._table.surface import interpolate_along

#: The longest series that a fitted law serves, and the n that stands for its limit.
LONGEST, LIMIT = 10**9, 10**15
#: The last nodes, to which the law is fitted.
_FITTED = 3


def longer_lengths(last: int) -> Array:
    """Return the nodes to add after the last real one."""
    lengths = last * 2.0 ** np.array([1, 2, 3, 4, 6, 8, 11, 14])
    return np.array([*lengths[lengths < LONGEST], LONGEST, LIMIT])


def _follow_line(u: Array, y: Array, at: Array) -> Array:
    """Read the least-squares line through the last of y[node] against u[node]."""
    du, dy = u[-_FITTED:] - u[-1], y[-_FITTED:] - y[-1]
    slope = np.sum(du * dy, axis=0) / np.maximum(np.sum(du * du, axis=0), 1e-300)
    values: Array = y[-1] + slope * (at - u[-1])
    return values


def _follow_curve(u: Array, y: Array, limit: Array, at: Array) -> Array:
    """Interpolate y[node] against the falling u[node], with ``limit`` at u = 0."""
    nodes, curves = np.append(u, 0.0)[::-1], np.concatenate([y, limit[None]])[::-1]
    values = interpolate_along(nodes, curves.reshape(len(nodes), -1), at.ravel())
    return values.reshape(*at.shape, *y.shape[1:])


def extrapolate(
    family: Family,
    fixed: Point,
    nodes: Mapping[str, Any],
    known: Array,
    calibrated: Array | None,
    logged: bool,
) -> Array:
    """Return the curves at ``longer_lengths``: the calibrated ones, if those are given.

    ``known`` is over ``nodes``, n first, and ``calibrated`` is at the last n alone.
    """
    count, longer = len(known), longer_lengths(nodes["n"][-1])
    point = {**fixed, **open_grid({**nodes, "n": [*nodes["n"], *longer]})}
    shape = (count + len(longer), *known.shape[1:-1])
    u, offset = (np.broadcast_to(part, shape)[..., None] for part in family.law_in_n(point))
    scale = np.log if logged else np.asarray
    offset = offset if logged else 0.0 * offset
    y = scale(known) - offset[:count]
    allowance = 0.0 * y[-1] if calibrated is None else scale(calibrated) - scale(known[-1])
    if list(nodes)[1:2] == [family.shares_law] and known.shape[1] >= _FITTED:
        # A longer series has the law of another node of that axis, at the last n.
        along = u.reshape(*u.shape[:2], -1)[..., 0]
        limit = _follow_line(u[count - 1], y[-1], np.zeros(1))
        added = _follow_curve(along[count - 1], y[-1] + allowance, limit, along[count:])
        # At one u, a maximum still grows with n, as it misses less between observations.
        last, earlier = along[count - 1], along[count - _FITTED]
        common = np.clip(last, earlier[-1], earlier[0])
        rise = _follow_curve(last, y[-1], limit, common)
        rise -= _follow_curve(earlier, y[-_FITTED], y[-_FITTED, -1], common)
        rise = _follow_curve(last, rise, rise[-1], along[count:])
        v = np.broadcast_to(np.sqrt(slow_convergence(point["n"], point["d"])), shape)[..., None]
        added += rise * (v[count:] - v[count - 1]) / (v[count - 1] - v[count - _FITTED])
    else:
        # The allowance shrinks with the variance of the estimate of d.
        shrunk = np.multiply.outer(np.sqrt(nodes["n"][-1] / longer), allowance)
        added = _follow_line(u[:count], y, u[count:]) + shrunk
    ordered = np.sort(added + offset[count:], axis=-1)[..., ::-1]
    curves: Array = np.exp(ordered) if logged else ordered
    return curves
