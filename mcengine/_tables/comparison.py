"""A printed table beside a simulated one."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core import checks
from .._core.axes import Point, describe, show
from .._core.layout import Array
from .._report.formats import FOR_PAPER, Tabular, render, render_html
from .._report.grids import with_error
from .._report.report import percent, plain
from .._report.sheet import Sheet
from .._report.words import axis_in_words, setting_in_words, value_in_words
from .grid import OutsideTable
from .law import Law
from .published import Printed, read_published
from .response import law_beyond
from .views import match_nodes, title_in_words

#: A printed value agrees if it is within this many errors, beside its own rounding.
_AGREEMENT = 3
_COLUMNS = (
    "alpha",
    "printed",
    "ours",
    "standard_error",
    "gap",
    "true_size",
    "size_is_bound",
    "agrees",
)


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Tabular):
    """Printed critical values beside a table's own. Each array has an entry for each value.

    `to_latex` and `to_markdown` take ``digits``, the decimal places of the table's values.

    Attributes
    ----------
    points : tuple of dict
        Each value's place on the axes, and its "side" if the table is two-sided.
    alpha, printed, ours, standard_error : ndarray
    gap : ndarray
        Ours less the printed value, in Monte Carlo errors: ours, and its own if they were given.
    true_size : ndarray
        How often the null lies strictly beyond the printed value. For one side of a two-sided
        pair it is doubled, so that it compares with ``alpha``.
    size_is_bound : ndarray of bool
        Whether the printed value lies past the table, and its size beyond ``true_size``.
    agrees : ndarray of bool
        Whether the gap is within three errors, after allowing for the printed value's rounding.
    notes : tuple of str
    """

    points: tuple[dict[str, Any], ...]
    alpha: Array
    printed: Array
    ours: Array
    standard_error: Array
    gap: Array
    true_size: Array
    size_is_bound: Array
    agrees: Array
    notes: tuple[str, ...]
    _law: Law = field(kw_only=True)
    _decimals: list[int] = field(kw_only=True)

    def __len__(self) -> int:
        return len(self.points)

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as plain values, with one entry of "rows" for each value."""
        rows = (dict(zip(_COLUMNS, row, strict=True)) for row in self._rows())
        listed = [{"point": point, **row} for point, row in zip(self.points, rows, strict=True)]
        for each in listed:  # JSON has no infinity, and a missing n would say nothing
            each["point"] = {k: "inf" if v == math.inf else v for k, v in each["point"].items()}
        return {"notes": list(self.notes), "rows": plain(listed)}

    def _rows(self) -> list[tuple[Any, ...]]:
        return list(zip(*(getattr(self, name).tolist() for name in _COLUMNS), strict=True))

    def _sheet(self, form: str, /, **options: Any) -> Sheet:
        checks.known_names("option", options, ["digits"])
        first, held, paper = self.points[0], self._law.contents, form in FOR_PAPER
        if form == "csv":
            pairs = zip(self.points, self._rows(), strict=True)
            body = [list(map(show, (*point.values(), *row))) for point, row in pairs]
            return Sheet("", [], [[*first, *_COLUMNS]], body, len(first))
        digits = options.get("digits")
        digits = None if digits is None else checks.whole("digits", digits, 0, 17)
        fixed = {k: v for k, v in first.items() if all(point[k] == v for point in self.points)}
        names, body = [name for name in first if name not in fixed], []
        for point, decimals, row in zip(self.points, self._decimals, self._rows(), strict=True):
            alpha, printed, ours, error, gap, size, is_bound, agrees = row
            share = (
                percent(size)
                if is_bound
                else f"{100 * size:.{1 + (size < 0.02) + (size < 0.001)}f}%"
            )
            body.append(
                [
                    *(value_in_words(k, point[k]) if paper else show(point[k]) for k in names),
                    percent(alpha),
                    f"{printed:.{max(decimals, 0)}f}" if decimals < 7 else f"{printed:.6g}",
                    with_error(ours, error, digits),
                    f"{gap:+z.1f}" if abs(gap) < 1e4 else f"{gap:+.0e}",
                    f"{'<' if size < 0.5 else '>'} " * is_bound + share,
                    "yes" if agrees else "no",
                ]
            )
        header = [*(map(axis_in_words, names) if paper else names), "level", "printed", "ours"]
        title = f"Printed critical values of {self._law.statistic.name}, beside ours"
        about = [
            setting_in_words(fixed) if paper else describe(fixed),
            f"{self.agrees.sum()} of {len(self)} agree, within {_AGREEMENT} errors and rounding",
            f"The gap is in Monte Carlo errors, which are in parentheses ({held.replications:,} "
            f"replications, seed {held.recipe['seed']})",
            *(note for note in self.notes if not paper or note.startswith("Past")),
        ]
        if paper:
            title = title_in_words(self._law, "printed and simulated critical values")
        return Sheet(title, about, [[*header, "gap", "true size", "agrees"]], body, len(names) + 1)

    def __str__(self) -> str:
        return render(self._sheet("text"), "text").rstrip()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return render_html(self._sheet("text"))


def _judge(
    law: Law, name: str, point: Point, printed: Printed, rounding: float
) -> tuple[str | None, tuple[Any, ...]]:
    """Return a printed value's side, if the law has two, and its entries of ``_COLUMNS``."""
    alpha, value, (low, high) = printed.alpha, printed.value, law.pvalue_range
    if not low <= alpha <= high:
        raise OutsideTable(f"alpha = {alpha:g} is outside the table's {low:g} to {high:g}")
    side, middle = law.tail, law.smooth(name, 0.5, point)
    ours, error = (law.values(each, alpha, point) for each in (name, "standard_errors"))
    smooth = law.values("smooth_errors", alpha, point)
    if law.two_sided:
        side = printed.side or ("upper" if value > middle else "lower")
        ours, error, smooth = (pair[side == "upper"] for pair in (ours, error, smooth))
    elif printed.side not in (None, side):
        raise OutsideTable(f"the table has only the {side} tail")
    sign = 1 if side == "upper" else -1
    # A p-value counts the ties with a value, and a critical value rejects only what is beyond it.
    tied, beyond = bool(law.contents.steps), value
    if tied:
        beyond += sign * 1e-9 * (abs(value) + abs(middle) or 1.0)
        beyond = sign * math.ceil(sign * beyond) if law.whole else beyond
    p = law.probability(name, float(beyond), point)
    size = 1.0 if law.two_sided and sign * (beyond - middle) < 0 else law.bound(p)
    error, count = max(error, smooth), law.contents.replications
    both = math.hypot(error, printed.error or error * math.sqrt(count / printed.replications))
    gap = (ours - value) / both if both else math.copysign(math.inf, ours - value)
    agrees = abs(ours - value) <= _AGREEMENT * both + rounding
    # One step of a discrete law can be many errors wide, and yet be passed by chance.
    agrees |= tied and abs(size - alpha) <= _AGREEMENT * math.sqrt(alpha * (1 - alpha) / count)
    row = (
        alpha,
        value,
        ours,
        error,
        gap if ours != value else 0.0,
        size,
        size != p and size < 1,
        agrees,
    )
    return side if law.two_sided else None, row


def compare(law: Law, source: Any, method: str, given: Point) -> Comparison:
    """Judge each printed value that the table covers, and say which it does not."""
    name, axes = law.field(method), law.grid.axis
    checks.known_names("axis", given, axes)
    fixed = {axis: match_nodes(law, axis, [value])[0] for axis, value in given.items()}
    listed, notes = read_published(source, axes)
    if not listed:
        raise ValueError("the published table has no values")
    for axis in fixed.keys() & listed[0].point.keys():
        raise ValueError(f"{axis} is a column of the published table, so do not give it as well")
    usual = sorted(each.decimals for each in listed)[len(listed) // 2]  # 3.00 may be typed as 3
    points, rows, decimals, beyond = [], [], [], {}
    skipped: dict[str, list[str]] = {}
    for printed in listed:
        point, places = fixed | printed.point, max(printed.decimals, usual)
        try:
            for axis, value in point.items():
                if axes[axis].choices and value not in axes[axis].choices:
                    raise OutsideTable(f"{axis} = {value!r} is not in the table")
            at: tuple[Law, str, Point] = law, name, point
            if point.get("n", 0) > law.axes["n"][-1] and not law.serves(point["n"]):
                if (key := tuple(point.items())) not in beyond:
                    beyond[key] = law_beyond(law, name, point)
                at = beyond[key], "critical_values", {}
            side, row = _judge(*at, printed, 0.5 * 10.0**-places)
        except OutsideTable as error:
            skipped.setdefault(str(error), []).append(printed.where)
            continue
        except ValueError as error:
            raise ValueError(f"{printed.where} of the published table: {error}") from None
        points.append(point | ({law.side_name: side} if side else {}))
        rows.append(row)
        decimals.append(places)
    left = [f"{', '.join(at[:5])}{', ...' * bool(at[5:])}: {why}" for why, at in skipped.items()]
    if not rows:
        raise ValueError(f"no printed value can be compared; {left[0]}")
    for reason in left:
        warnings.warn(f"not compared, {reason}", stacklevel=3)
    notes += [f"Not compared, {reason}." for reason in left]
    if any(point.get("n", 0) > law.axes["n"][-1] for point in points):
        notes.append(f"Past n = {law.axes['n'][-1]:,}, ours follow a law fitted in n.")
    arrays: dict[str, Any] = dict(
        zip(_COLUMNS, map(np.array, zip(*rows, strict=True)), strict=True)
    )
    return Comparison(tuple(points), **arrays, notes=tuple(notes), _law=law, _decimals=decimals)
