"""A printed table beside a simulated one."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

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
from .law import TabulatedLaw
from .published import Printed, read_published
from .response import law_beyond
from .views import match_nodes, title_in_words

#: A printed value agrees if it is within this many errors, beside its own rounding.
_AGREEMENT = 3


class _Verdict(NamedTuple):
    """What is found of one printed value. `Comparison` has an array of each."""

    alpha: float
    printed: float
    ours: float
    standard_error: float
    gap: float
    true_size: float
    size_is_bound: bool
    agrees: bool


_COLUMNS = tuple(_Verdict.__annotations__)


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
    _law: TabulatedLaw = field(kw_only=True)
    _decimals: list[int] = field(kw_only=True)

    def __len__(self) -> int:
        return len(self.points)

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as plain values, with one entry of "rows" for each value."""
        rows = []
        for point, verdict in zip(self.points, self._verdicts(), strict=True):
            # JSON has no infinity, and a missing n would say nothing.
            spelt = {name: "inf" if value == math.inf else value for name, value in point.items()}
            rows.append({"point": spelt, **dict(zip(_COLUMNS, verdict, strict=True))})
        return {"notes": list(self.notes), "rows": plain(rows)}

    def _verdicts(self) -> list[_Verdict]:
        columns = [getattr(self, name).tolist() for name in _COLUMNS]
        return [_Verdict(*row) for row in zip(*columns, strict=True)]

    def _sheet(self, form: str, /, **options: Any) -> Sheet:
        checks.known_names("option", options, ["digits"])
        first = self.points[0]
        if form == "csv":
            pairs = zip(self.points, self._verdicts(), strict=True)
            body = [list(map(show, (*point.values(), *verdict))) for point, verdict in pairs]
            return Sheet("", [], [[*first, *_COLUMNS]], body, len(first))

        digits = options.get("digits")
        if digits is not None:
            digits = checks.whole("digits", digits, 0, 17)
        for_paper = form in FOR_PAPER
        shared = {k: v for k, v in first.items() if all(point[k] == v for point in self.points)}
        names = [name for name in first if name not in shared]
        body = []
        for point, decimals, verdict in zip(
            self.points, self._decimals, self._verdicts(), strict=True
        ):
            place = [value_in_words(k, point[k]) if for_paper else show(point[k]) for k in names]
            body.append([*place, *_as_cells(verdict, decimals, digits)])

        if for_paper:
            title = title_in_words(self._law, "printed and simulated critical values")
            setting = setting_in_words(shared)
            headings = [axis_in_words(name) for name in names]
            notes = [note for note in self.notes if note.startswith("Past")]
        else:
            title = f"Printed critical values of {self._law.statistic.name}, beside ours"
            setting = describe(shared)
            headings = names
            notes = list(self.notes)
        held = self._law.contents
        about = [
            setting,
            f"{self.agrees.sum()} of {len(self)} agree, within {_AGREEMENT} errors and rounding",
            f"The gap is in Monte Carlo errors, which are in parentheses ({held.replications:,} "
            f"replications, seed {held.recipe['seed']})",
            *notes,
        ]
        header = [*headings, "level", "printed", "ours", "gap", "true size", "agrees"]
        return Sheet(title, about, [header], body, len(names) + 1)

    def __str__(self) -> str:
        return render(self._sheet("text"), "text").rstrip()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return render_html(self._sheet("text"))


def _as_cells(verdict: _Verdict, decimals: int, digits: int | None) -> list[str]:
    """Write a verdict, with the printed value to its own ``decimals``."""
    printed = (
        f"{verdict.printed:.{max(decimals, 0)}f}" if decimals < 7 else f"{verdict.printed:.6g}"
    )
    gap = f"{verdict.gap:+z.1f}" if abs(verdict.gap) < 1e4 else f"{verdict.gap:+.0e}"
    return [
        percent(verdict.alpha),
        printed,
        with_error(verdict.ours, verdict.standard_error, digits),
        gap,
        _size_in_words(verdict.true_size, verdict.size_is_bound),
        "yes" if verdict.agrees else "no",
    ]


def _size_in_words(size: float, is_bound: bool) -> str:
    if is_bound:
        return f"{'<' if size < 0.5 else '>'} {percent(size)}"
    if size < 0.001:
        return f"{size:.3%}"
    return f"{size:.2%}" if size < 0.02 else f"{size:.1%}"


def _side(law: TabulatedLaw, printed: Printed, median: float) -> str:
    """Return the tail that a printed value belongs to."""
    if law.two_sided:
        return printed.side or ("upper" if printed.value > median else "lower")
    if printed.side not in (None, law.tail):
        raise OutsideTable(f"the table has only the {law.tail} tail")
    return law.tail


def _judge(
    law: TabulatedLaw, field: str, point: Point, printed: Printed, rounding: float
) -> tuple[str, _Verdict]:
    """Return a printed value's tail, and how it compares with the table."""
    alpha = printed.alpha
    low, high = law.pvalue_range
    if not low <= alpha <= high:
        raise OutsideTable(f"alpha = {alpha:g} is outside the table's {low:g} to {high:g}")
    median = law.smooth(field, 0.5, point)
    side = _side(law, printed, median)

    def read(field: str) -> Any:
        found = law.values(field, alpha, point)
        if not law.two_sided:
            return found
        lower, upper = found
        return upper if side == "upper" else lower

    # A p-value counts the ties with a value, and a critical value rejects only what is beyond it.
    sign = 1 if side == "upper" else -1
    has_ties = bool(law.contents.steps)
    beyond = printed.value
    if has_ties:
        beyond += sign * 1e-9 * (abs(printed.value) + abs(median) or 1.0)
        if law.is_of_whole_numbers(point):
            beyond = sign * math.ceil(sign * beyond)
    p = law.probability(field, float(beyond), point)
    is_on_the_wrong_side = law.two_sided and sign * (beyond - median) < 0
    size = 1.0 if is_on_the_wrong_side else law.bound(p)

    ours = read(field)
    replications = law.contents.replications
    our_error = max(read("standard_errors"), read("smooth_errors"))
    their_error = printed.error or our_error * math.sqrt(replications / printed.replications)
    error = math.hypot(our_error, their_error)
    difference = ours - printed.value
    if not difference:
        gap = 0.0
    else:
        gap = difference / error if error else math.copysign(math.inf, difference)
    agrees = abs(difference) <= _AGREEMENT * error + rounding
    if has_ties:  # one step of a discrete law can be many errors wide, and yet be passed by chance
        agrees |= abs(size - alpha) <= _AGREEMENT * math.sqrt(alpha * (1 - alpha) / replications)
    size_is_bound = size != p and size < 1
    return side, _Verdict(alpha, printed.value, ours, our_error, gap, size, size_is_bound, agrees)


class _Judge:
    """Judges printed values by a table or, past its last n, by its response surfaces."""

    def __init__(self, law: TabulatedLaw, field: str) -> None:
        self._law = law
        self._field = field
        self._past_the_table: dict[tuple[Any, ...], TabulatedLaw] = {}

    def __call__(self, point: Point, printed: Printed, rounding: float) -> tuple[str, _Verdict]:
        law = self._law
        for name, value in point.items():
            labels = law.grid.axis[name].choices
            if labels and value not in labels:
                raise OutsideTable(f"{name} = {value!r} is not in the table")
        if point.get("n", 0) <= law.axes["n"][-1] or law.serves(point["n"]):
            return _judge(law, self._field, point, printed, rounding)
        if printed.alpha < law.contents.body_end:
            raise OutsideTable(f"alpha = {printed.alpha:g} is too far out to extend past the table")
        key = tuple(point.items())
        if key not in self._past_the_table:
            self._past_the_table[key] = law_beyond(law, self._field, point)
        return _judge(self._past_the_table[key], "critical_values", {}, printed, rounding)


def compare(law: TabulatedLaw, source: Any, method: str, given: Point) -> Comparison:
    """Judge each printed value that the table covers, and say which it does not."""
    checks.known_names("axis", given, law.grid.axis)
    fixed = {axis: match_nodes(law, axis, [value])[0] for axis, value in given.items()}
    listed, notes = read_published(source, law.grid.axis)
    if not listed:
        raise ValueError("the published table has no values")
    for axis in fixed.keys() & listed[0].point.keys():
        raise ValueError(f"{axis} is a column of the published table, so do not give it as well")

    law, _ = law.at_point(fixed | listed[0].point)
    judge = _Judge(law, law.field(method))
    usual_decimals = sorted(printed.decimals for printed in listed)[len(listed) // 2]
    points = []
    verdicts = []
    decimals = []
    skipped: dict[str, list[str]] = {}
    for printed in listed:
        point = fixed | printed.point
        places = max(printed.decimals, usual_decimals)  # 3.00 may be typed as 3
        try:
            side, verdict = judge(point, printed, 0.5 * 10.0**-places)
        except OutsideTable as error:
            skipped.setdefault(str(error), []).append(printed.where)
            continue
        except ValueError as error:
            raise ValueError(f"{printed.where} of the published table: {error}") from None
        if law.two_sided:
            point[law.side_name] = side
        points.append(point)
        verdicts.append(verdict)
        decimals.append(places)

    reasons = [f"{_first_few(lines)}: {why}" for why, lines in skipped.items()]
    if not verdicts:
        raise ValueError(f"no printed value can be compared; {reasons[0]}")
    for reason in reasons:
        warnings.warn(f"not compared, {reason}", stacklevel=3)
        notes.append(f"Not compared, {reason}.")
    last = law.axes["n"][-1]
    if any(point.get("n", 0) > last for point in points):
        notes.append(f"Past n = {last:,}, ours follow a law fitted in n.")
    arrays: dict[str, Any] = {
        name: np.array([getattr(verdict, name) for verdict in verdicts]) for name in _COLUMNS
    }
    return Comparison(tuple(points), **arrays, notes=tuple(notes), _law=law, _decimals=decimals)


def _first_few(lines: list[str]) -> str:
    return ", ".join(lines if len(lines) <= 5 else [*lines[:5], "..."])
