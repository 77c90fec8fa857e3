"""A statistic's whole curve as a statistic of its own, with one output for each split."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.axes import Axis, Point, as_list, describe
from .._core.batch import Batch
from .._core.layout import Array
from .definition import Definition, Scorer

#: While a curve is simulated, this last node of ``split`` stands for the statistic itself.
WHOLE = math.inf


class _Splits(Axis):
    """The axis ``split``, whose nodes come from the statistic and may be thousands."""

    def nodes(self, values: Any) -> tuple[Any, ...]:
        return tuple(values)


SPLIT = _Splits("split", None, "the place on the statistic's curve")


class CurveOf(Definition):
    """The curve that another statistic scans. One pass gives every split, and the statistic."""

    def __init__(self, statistic: Definition) -> None:
        if SPLIT.name in statistic.all_axes:
            raise ValueError(
                f"to tabulate the curve of {statistic.name}, rename its option 'split'"
            )
        self.statistic = statistic
        self.name = statistic.name
        self.title = statistic.title
        self.hypothesis = statistic.hypothesis
        self.against = statistic.against
        self.axes = (*statistic.axes, SPLIT)
        self.tail = statistic.tail
        self.null = statistic.null
        self.uses_unknown = statistic.uses_unknown
        self.tabulated = statistic.tabulated
        self.allows_single_precision = statistic.allows_single_precision

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        rows_by_options: dict[tuple[tuple[str, Any], ...], list[int]] = {}
        for row, point in enumerate(points):
            options = tuple(item for item in point.items() if item[0] != SPLIT.name)
            rows_by_options.setdefault(options, []).append(row)
        settings = [dict(options) for options in rows_by_options]
        groups = [np.array(rows) for rows in rows_by_options.values()]
        splits = np.array([point[SPLIT.name] for point in points])
        score_whole = self.statistic.scorer(n, settings)

        def score(batch: Batch) -> Array:
            batch = replace(batch, needs_curves=True)
            scores = np.empty((len(points), len(batch)))
            for options, rows, whole in zip(settings, groups, score_whole(batch), strict=True):
                is_whole = splits[rows] == WHOLE
                scores[rows[is_whole]] = whole
                on_curve = rows[~is_whole]
                scores[on_curve] = self._at(splits[on_curve], batch, {"n": n, **options})
            return scores

        return score

    def _at(self, splits: Array, batch: Batch, point: Point) -> Array:
        """Return the curves at some of their splits, as out[split, path]."""
        curve = self.statistic.curve(batch, point)
        if curve is not None and np.array_equal(curve.splits, splits):
            return curve.values.T
        if curve is None or not np.isin(splits, curve.splits).all():
            raise ValueError(f"the splits of {self.name} differ from one series to another")
        order = np.argsort(curve.splits)
        return curve.values.T[order[np.searchsorted(curve.splits, splits, sorter=order)]]

    def splits(self, batch: Batch, points: Sequence[Point], chosen: Any) -> tuple[Any, ...]:
        """Return the nodes of ``split``: those ``chosen``, or all that a trial batch shows."""
        batch = replace(batch, needs_curves=True)
        found = []
        for point in points:
            curve = self.statistic.curve(batch, point)
            if curve is None:
                raise ValueError(
                    f"{self.name} has no curve to tabulate; for curve=True, a function must "
                    "return an mc.Scan"
                )
            if curve.splits.dtype.kind not in "iuf" or len(set(curve.splits)) < len(curve.splits):
                raise ValueError(f"the splits of {self.name} must be numbers, and all different")
            found.append(set(curve.splits.tolist()))
        wanted = found[0] if chosen is None else set(as_list(SPLIT.name, chosen))
        for point, held in zip(points, found, strict=True):
            if not (held == wanted if chosen is None else held >= wanted):
                raise ValueError(
                    f"at {describe(point)}, the curve of {self.name} runs from {min(held)} to "
                    f"{max(held)}, and not over the splits of the table; tabulate one value of "
                    "such an option at a time, or give split="
                )
        return (*sorted(found[0] & wanted), WHOLE)

    def check(self, point: Point) -> None:
        self.statistic.check({k: v for k, v in point.items() if k != SPLIT.name})

    def factor(self, point: Point) -> Any:
        return np.where(np.equal(point[SPLIT.name], WHOLE), self.statistic.factor(point), 1.0)

    def translate(self, point: Point, names: Collection[str]) -> Point:
        return self.statistic.translate(point, names)

    def complete(self, options: Mapping[str, Any]) -> dict[str, Any]:
        filled = self.statistic.complete({k: v for k, v in options.items() if k != SPLIT.name})
        if options.get(SPLIT.name) is not None:
            filled[SPLIT.name] = options[SPLIT.name]
        return filled

    def own_code(self) -> tuple[Any, ...]:
        return self.statistic.own_code()

    def trial_parameters(self) -> dict[str, Any]:
        return self.statistic.trial_parameters()

    def stored_names(self) -> dict[str, Any]:
        return {**self.statistic.stored_names(), "curve": True}
