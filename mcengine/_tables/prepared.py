"""A look-up that is prepared once, for Python or for a user's compiled loop."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from .._core.axes import Point
from .._core.layout import Array
from .._statistics.axes import JUMP
from . import shipped
from .grid import OutsideTable, as_numbers
from .law import Law
from .table import Table, law_of

#: Straight lines over these steps in d, and between this many values, err by about 0.1% of p.
_STEP, _KNOTS = 0.0025, 512
#: Where quantiles crowd together they err by more, and the step is halved.
_ERROR, _FINEST = 0.004, _STEP / 4
#: A law with ties has three knots for each of its values, and so fewer rows.
_TIED_STEP, _MOST_TIED = 0.0125, 10_000_000


class PreparedLookUp:
    """``f(value, d)``: the p-values of numbers or arrays, in Python or inside ``numba.njit``."""

    def __init__(self, knots: Array, p: Array, d: Array, sign: float) -> None:
        padding = (1 << (knots.shape[1] - 1).bit_length()) - knots.shape[1]
        knots, p = (np.pad(a, ((0, len(a) == 1), (0, padding)), "edge") for a in (knots, p))
        self._low, self._high = float(d[0]), float(d[-1])
        self._grid = knots.ravel(), p.ravel(), knots.shape[1], self._low, self._high, sign
        self._held = f"only {d[0]:g}" if len(d) == 1 else f"{d[0]:g} to {d[-1]:g}"

    def __call__(self, value: Any, d: Any = None) -> Any:
        if d is None and self._low < self._high:
            raise ValueError(f"give d, from {self._held}")
        d = as_numbers("d", self._low if d is None else d)
        if d.size and not self._low - 1e-12 <= d.min() <= d.max() <= self._high + 1e-12:
            worst = d.min() if d.min() < self._low else d.max()
            raise OutsideTable(f"d = {worst:.10g} is outside the table, whose d is {self._held}")
        values = as_numbers("the statistic", value)
        out = np.empty(np.broadcast_shapes(values.shape, d.shape))
        values, d = (
            a if a.shape == out.shape else np.broadcast_to(a, out.shape) for a in (values, d)
        )
        kernels.prepared.pvalues(self._grid, values.ravel(), d.ravel(), out.reshape(-1))
        return out if out.ndim else float(out)

    @cached_property
    def _compiled(self) -> Any:
        refusal = f"d is missing or outside the table, whose d is {self._held}"
        return kernels.prepared.compile_for(self._grid, refusal)

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this, and then takes the object for the compiled function."""
        from numba import typeof

        return typeof(self._compiled)


def _rows_of_d(nodes: tuple[float, ...], point: Point, step: float) -> Array:
    low, high = nodes[0], nodes[-1]
    if low < high and point.get("kind", 1) == 1 and high > JUMP[0]:
        if low <= JUMP[0]:  # nothing is interpolated across the jump
            high = max(node for node in nodes if node <= JUMP[0])
        elif low < JUMP[1]:
            low = min((node for node in nodes if node >= JUMP[1]), default=high)
    return np.linspace(low, high, math.ceil((high - low) / step - 1e-9) + 1)


def _error_in_p(knots: Array, p: Array) -> float:
    """Estimate the relative error in p of straight lines between the rows."""
    bends = np.abs(np.diff(knots[:, 1:], 2, axis=0)) / 8
    widths = np.abs(np.diff(knots[1:-1]))
    errors = bends * np.abs(np.diff(np.log(p))) / np.where(widths > 0, widths, np.inf)
    return float(errors.max(initial=0.0))


def _tied_knots(law: Law, point: Point, d: Array) -> Array:
    """Return each tied value with its two sides, and quantiles for the stretches between them."""
    values = np.unique(np.concatenate([s.rows[:, :2] for s in law.contents.steps.values()]))
    gap = 1e-10 * np.maximum(np.abs(values), np.median(np.abs(values)))
    low, high = law.contents.alphas[[0, -1]]
    levels = np.clip(1 / (1 + np.geomspace(1 / low - 1, 1 / high - 1, _KNOTS)), low, high)
    at = {**point, "d": np.append(d[::8], d[-1])[:, None]} if "d" in law.axes else point
    smooth = np.ravel([tail.smooth("critical_values", levels, at) for tail in law.tails or (law,)])
    # One that rounding alone sets apart from a tied value would blur its step.
    clear = np.searchsorted(values - gap, smooth, "right") == np.searchsorted(values + gap, smooth)
    return np.unique(np.concatenate([values - gap, values, values + gap, smooth[clear]]))


def _prepare(law: Law, field: str, point: Point, step: float = _STEP) -> PreparedLookUp:
    tied = field == "critical_values" and bool(law.contents.steps)
    nodes = (point["d"],) if point.get("d") is not None else law.axes.get("d", (0.0,))
    kind = {"kind": law.axes.get("kind", (1,))[0], **point}
    d = _rows_of_d(nodes, kind, _TIED_STEP if tied else step)
    at = {**point, "d": d[:, None]} if "d" in law.axes else point
    sign = -1.0 if law.tail == "lower" else 1.0
    if tied:
        knots = np.sort(sign * _tied_knots(law, point, d))
        if len(d) * len(knots) > _MOST_TIED:
            raise ValueError("this law has too many tied values to prepare at every d; give d")
        p = np.atleast_2d(law.pvalue(field, sign * knots, at))
        return PreparedLookUp(np.tile(knots, (len(d), 1)), p, d, sign)
    low, high = law.pvalue_range
    levels = law.contents.alphas * (1 + law.two_sided)
    levels = levels[levels <= high]
    # The table's own levels, at which its curves bend, and even steps in log p between them.
    steps = np.diff(logs := np.log(levels))
    parts = 6 + (steps / steps.sum() * (_KNOTS - 1 - 6 * len(steps))).astype(int)
    places = np.interp(np.arange(parts.sum() + 1), np.append(0, np.cumsum(parts)), logs)
    p = np.clip(np.exp(places).round(15), low, high)[::-1]
    found = law.values(field, p, at)
    if law.two_sided:
        found, p = np.hstack([found[0][..., ::-1], found[1]]), np.append(p[::-1], p)
    if len(d) > 2 and step > _FINEST and _error_in_p(found, p) > _ERROR:
        return _prepare(law, field, point, step / 2)
    return PreparedLookUp(sign * np.atleast_2d(found), p[None], d, sign)


def pvalue_function(family: str | Table, **point: Any) -> Callable[..., Any]:
    """Prepare a look-up once, as ``f(value, d)``, which can also be called inside ``numba.njit``.

    It takes numbers or arrays, and raises outside the table's d. It agrees with `pvalue` to 0.5%,
    except at the very edge of a jump in that p-value.
    ``d`` may be left out of the call where the table has one value of it, or none.

    Parameters
    ----------
    family : str or Table
        A name from `catalogue`, for the shipped tables, or your own table.
    **point
        ``n``, the test's parameters and ``method``, as in `pvalue`, each with one value.

    Returns
    -------
    callable
    """
    for name in (name for name, value in point.items() if np.ndim(value)):
        raise ValueError(f"a prepared look-up takes one value of {name}")
    if isinstance(family, Table):
        law, method = law_of(family), point.pop("method", "plug-in")
        prepared = _prepare(law, law.field(method), point)
        law.warn_of_rounding({"d": law.axes["d"][0], **point} if "d" in law.axes else point)
        return prepared
    laws, method, full = shipped.find(family, point)
    if "d" not in point:
        del full["d"]
    return shipped.first_to_cover(laws, lambda law: _prepare(law, law.field(method), full))
