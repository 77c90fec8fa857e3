"""A look-up that is prepared once, for Python or for a user's compiled loop."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from .._core import checks
from .._core.axes import Point
from .._core.layout import Array
from . import shipped
from .grid import OutsideTable, as_numbers
from .law import TabulatedLaw
from .table import Table, law_of

#: Straight lines over this step in the null's parameter, and between this many values of the
#: statistic, err by about 0.1% of p.
_STEP = 0.0025
_KNOTS = 512
#: A wider range of the parameter gets no more rows than this one.
_WIDEST = 3.0
#: Where quantiles crowd together they err by more than this, and the step is halved.
_ERROR = 0.004
_FINEST_STEP = _STEP / 4
#: A law with ties has three knots for each of its values, and so fewer rows.
_TIED_STEP = 0.0125
_MOST_TIED_KNOTS = 10_000_000


class PreparedLookUp:
    """``f(value, d)``: the p-values of numbers or arrays, in Python or inside ``numba.njit``.

    The second argument is a parameter of the null, whatever its ``name``. The look-up has a
    row of ``knots`` for each of its evenly spaced values, ``rows``. The knots are ``sign`` times
    the statistic, rising, and ``p`` has their p-values: one row for all, or a row for each.
    """

    def __init__(self, knots: Array, p: Array, rows: Array, sign: float, name: str) -> None:
        # The kernel halves a row to search it, and reads two rows at a time.
        width = 1 << (knots.shape[1] - 1).bit_length()
        self._low = float(rows[0])
        self._high = float(rows[-1])
        self._grid = (_padded(knots, width), _padded(p, width), width, self._low, self._high, sign)
        self._name = name
        self._held = f"only {rows[0]:g}" if len(rows) == 1 else f"{rows[0]:g} to {rows[-1]:g}"

    def __call__(self, value: Any, d: Any = None, **named: Any) -> Any:
        if named:
            checks.known_names("argument", named, [self._name])
            d = named[self._name]
        at = self._checked_parameter(d)
        values = as_numbers("the statistic", value)
        if values.shape != at.shape:
            values, at = map(np.copy, np.broadcast_arrays(values, at))  # Numba warns of such views
        out = np.empty(values.shape)
        kernels.prepared.pvalues(self._grid, values.ravel(), at.ravel(), out.reshape(-1))
        return out if out.ndim else float(out)

    def _checked_parameter(self, given: Any) -> Array:
        name = self._name
        if given is None and self._low < self._high:
            raise ValueError(f"give {name}, from {self._held}")
        at = as_numbers(name, self._low if given is None else given)
        if at.size and not self._low - 1e-12 <= at.min() <= at.max() <= self._high + 1e-12:
            worst = at.min() if at.min() < self._low else at.max()
            raise OutsideTable(
                f"{name} = {worst:.10g} is outside the table, whose {name} is {self._held}"
            )
        return at

    @cached_property
    def _compiled(self) -> Any:
        name = self._name
        refusal = f"{name} is missing or outside the table, whose {name} is {self._held}"
        return kernels.prepared.compile_for(self._grid, refusal)

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this, and then takes the object for the compiled function."""
        from numba import typeof

        return typeof(self._compiled)


def _padded(rows: Array, width: int) -> Array:
    """Repeat the last column up to ``width``, and a lone row once. Return the rows end to end."""
    more_rows = 1 if len(rows) == 1 else 0
    return np.pad(rows, ((0, more_rows), (0, width - rows.shape[1])), "edge").ravel()


def _parameter(law: TabulatedLaw, point: Point) -> str | None:
    """Return the axis of the second argument: the nuisance, or else a free one of the null's."""
    free = [
        name for name in law.grid.interpolated if name in law.grid.of_null and name not in point
    ]
    return law.nuisance or (free[0] if len(free) == 1 else None)


def _parameter_name(law: TabulatedLaw, point: Point) -> str:
    """Name the look-up's second argument, for messages."""
    return _parameter(law, point) or law.statistic.null.estimated_axis or "the second argument"


def _parameter_rows(law: TabulatedLaw, point: Point, step: float) -> Array:
    """Return even steps over the second argument, which never cross a jump in the law."""
    name = _parameter(law, point)
    if name is None:
        return np.zeros(1)
    if point.get(name) is not None:
        return np.array([point[name]], float)
    nodes = law.axes[name]
    low = nodes[0]
    high = nodes[-1]
    if low < high == math.inf:
        raise ValueError(f"a prepared look-up cannot span an infinite range, so give one {name}")
    first_labels = {axis: held[0] for axis, held in law.axes.items()}
    jump = law.grid.axis[name].jump({**first_labels, **point})
    if jump and low < high and high > jump[0]:
        if low <= jump[0]:
            high = max(node for node in nodes if node <= jump[0])
        elif low < jump[1]:
            low = min((node for node in nodes if node >= jump[1]), default=high)
    if low == high:
        return np.array([low], float)
    span = min(high - low, _WIDEST)
    return np.linspace(low, high, math.ceil(span / step - 1e-9) + 1)


def _at_rows(law: TabulatedLaw, point: Point, rows: Array) -> Point:
    name = _parameter(law, point)
    return {**point, name: rows[:, None]} if name else point


def _prepare(law: TabulatedLaw, field: str, point: Point) -> PreparedLookUp:
    if field == "critical_values" and law.contents.steps:
        return _prepare_with_ties(law, point)
    step = _STEP
    while True:
        rows = _parameter_rows(law, point, step)
        p = _even_levels(law)
        knots = law.values(field, p, _at_rows(law, point, rows))
        if law.two_sided:
            lower, upper = knots
            knots = np.hstack([lower[..., ::-1], upper])
            p = np.append(p[::-1], p)
        if len(rows) <= 2 or step <= _FINEST_STEP or _error_in_p(knots, p) <= _ERROR:
            break
        step /= 2
    knots = law.sign * np.atleast_2d(knots)
    return PreparedLookUp(knots, p[None], rows, float(law.sign), _parameter_name(law, point))


def _even_levels(law: TabulatedLaw) -> Array:
    """Return the table's own levels, where its curves bend, and even steps in log p between."""
    low, high = law.pvalue_range
    levels = 2 * law.contents.alphas if law.two_sided else law.contents.alphas
    logs = np.log(levels[levels <= high])
    gaps = np.diff(logs)
    knots = 2 * _KNOTS if law.contents.body_end else _KNOTS
    fewest = 6  # parts of any gap
    parts = fewest + (gaps / gaps.sum() * (knots - 1 - fewest * len(gaps))).astype(int)
    places = np.interp(np.arange(parts.sum() + 1), np.append(0, np.cumsum(parts)), logs)
    # Rounding gives back the table's own levels exactly.
    rising = np.array([float(f"{level:.13e}") for level in np.exp(places)])
    falling: Array = np.clip(rising, low, high)[::-1]
    return falling


def _error_in_p(knots: Array, p: Array) -> float:
    """Estimate the relative error in p of straight lines between the rows."""
    bends = np.abs(np.diff(knots[:, 1:], 2, axis=0)) / 8
    widths = np.abs(np.diff(knots[1:-1]))
    errors = bends * np.abs(np.diff(np.log(p))) / np.where(widths > 0, widths, np.inf)
    return float(errors.max(initial=0.0))


def _prepare_with_ties(law: TabulatedLaw, point: Point) -> PreparedLookUp:
    """Give every row the same knots, and p-values of its own."""
    rows = _parameter_rows(law, point, _TIED_STEP)
    knots = np.sort(law.sign * _tied_knots(law, point, rows))
    name = _parameter_name(law, point)
    if len(rows) * len(knots) > _MOST_TIED_KNOTS:
        raise ValueError(
            f"this law has too many tied values to prepare at every {name}; give {name}"
        )
    p = np.atleast_2d(law.pvalue("critical_values", law.sign * knots, _at_rows(law, point, rows)))
    return PreparedLookUp(np.tile(knots, (len(rows), 1)), p, rows, float(law.sign), name)


def _tied_knots(law: TabulatedLaw, point: Point, rows: Array) -> Array:
    """Return each tied value with its two sides, and quantiles for the stretches between them."""
    tied = np.unique(np.concatenate([steps.rows[:, :2] for steps in law.contents.steps.values()]))
    gap = 1e-10 * np.maximum(np.abs(tied), np.median(np.abs(tied)))
    low, high = law.contents.alphas[[0, -1]]
    levels = np.clip(1 / (1 + np.geomspace(1 / low - 1, 1 / high - 1, _KNOTS)), low, high)
    at = _at_rows(law, point, np.append(rows[::8], rows[-1]))
    quantiles = np.ravel([part.smooth("critical_values", levels, at) for part in law.parts])
    # A quantile that rounding alone sets apart from a tied value would blur its step.
    is_clear = np.searchsorted(tied - gap, quantiles, "right") == np.searchsorted(
        tied + gap, quantiles
    )
    return np.unique(np.concatenate([tied - gap, tied, tied + gap, quantiles[is_clear]]))


def pvalue_function(family: str | Table, **point: Any) -> Callable[..., Any]:
    """Prepare a look-up once, as ``f(value, d)``, which can also be called inside ``numba.njit``.

    It takes numbers or arrays, and raises outside the table's d. It agrees with `pvalue` to 0.5%,
    except at the very edge of a jump in that p-value.
    ``d`` may be left out of the call where the table has one value of it, or none. Where the
    null has another parameter in place of d, that is the second argument.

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
    for name, value in point.items():
        if np.ndim(value):
            raise ValueError(f"a prepared look-up takes one value of {name}")
    if isinstance(family, Table):
        method = point.pop("method", "plug-in")
        law, at = law_of(family).at_point(point)
        prepared = _prepare(law, law.field(method), at)
        law.warn_of_cautions(_at_rows(law, at, _parameter_rows(law, at, _STEP)[:1]))
        return prepared

    laws, method, full_point = shipped.find(family, point)
    nuisance = laws[0].nuisance
    if nuisance and nuisance not in point:
        del full_point[nuisance]  # its default would narrow the look-up to one value
    return shipped.first_to_cover(laws, lambda law: _prepare(law, law.field(method), full_point))
