"""Statistics that are a functional of a curve over the splits k."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

import mcengine_kernels as kernels

from ..._core.axes import Axis, Point
from ..._core.batch import Batch
from ..._core.integers import floor
from ..._core.layout import Array, as_rows, by_cell
from ..._core.segments import require_length, shortest_segment
from ..axes import log_trimming
from ..definition import Scorer
from .base import BuiltIn

#: Maps the name of a functional to its value on each curve, as out[curve, path].
Functionals = Callable[[str], Array]


def trimming(default: float) -> Axis:
    """Return the axis tau."""
    text = "the fraction trimmed at each end"
    return Axis("tau", default, text, low=0, high=0.5, place=log_trimming)


def first_split(point: Point) -> int:
    """Return [n tau], or 1 where nothing is trimmed. The last split mirrors it."""
    return int(floor(point["n"] * point["tau"])) if "tau" in point else 1


def splits_of(point: Point) -> Array:
    """Return every split that is scanned."""
    first = first_split(point)
    return np.arange(first, point["n"] - first + 1)


def partial_sums(u: Array) -> Array:
    """Return out[path, k] = u_1 + ... + u_k of rows, with k from 0."""
    out = np.zeros((len(u), u.shape[1] + 1))
    np.cumsum(u, axis=1, out=out[:, 1:])
    return out


def _functional(curve: Array, first: int, name: str) -> Array:
    found = kernels.partial_sums.functionals(curve, first)
    if name != "exp":
        return by_cell(found[:, ("min", "max", "mean").index(name)], curve)
    # The largest term is taken out first, so that the exponential cannot overflow.
    terms = np.exp(0.5 * (curve[:, first:-first] - found[:, 1:2]))
    return by_cell(0.5 * found[:, 1] + np.log(terms.mean(axis=1)), curve)


def functionals(curves: Sequence[Array], first: int, name: str) -> Array:
    """Return the min, max, mean or "exp", log mean exp(A_k / 2), as out[curve, path]."""
    return np.concatenate([_functional(curve, first, name) for curve in curves])


class Scanned(BuiltIn):
    """A subclass gives its curves ``at_splits``, and how to ``reduce`` them if not by a maximum."""

    curve_name: str

    def at_splits(self, paths: Array, point: Point) -> Sequence[Array]:
        """Return each curve[path, k], for k from 0 to n, as rows or as lanes.

        ``point`` has n and, if the statistic uses it, d[path].
        """
        raise NotImplementedError

    def reduce(self, functional_of: Functionals, point: Point) -> Array:
        """Return each path's statistic."""
        score: Array = functional_of("max")[0]
        return score

    def reducing_options(self, point: Point) -> tuple[str, ...]:
        """Name the options that change only how the curves are reduced, and not the curves."""
        return "tau", "functional", "alternative"

    def _curves_key(self, point: Point) -> tuple[object, ...]:
        """Return a key that the points with the same curves have in common."""
        ignored = ("n", *self.reducing_options(point))
        return tuple(item for item in point.items() if item[0] not in ignored)

    def whole_curves(self, batch: Batch, point: Point) -> Sequence[Array]:
        """Return ``at_splits`` of a batch."""

        def compute() -> Sequence[Array]:
            d = self.memory_of(batch, point) if self.uses_unknown else None
            with np.errstate(divide="ignore", invalid="ignore"):  # past the first and last split
                return self.at_splits(batch.paths, {**point, "d": d})

        return batch.once_for_data(self._curves_key(point), compute)

    def trimmed_curves(self, batch: Batch, point: Point) -> list[Array]:
        """Return each curve as rows[path, split], over the splits that are scanned."""
        first = first_split(point)
        return [as_rows(curve[:, first:-first]) for curve in self.whole_curves(batch, point)]

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        points = [{**point, "n": n} for point in points]
        first_splits = [first_split(point) for point in points]
        groups: dict[object, list[int]] = {}
        for i, point in enumerate(points):
            groups.setdefault(self._curves_key(point), []).append(i)

        @np.errstate(divide="ignore", invalid="ignore")
        def score(batch: Batch) -> Array:
            scores = np.empty((len(points), len(batch)))
            for group in groups.values():
                curves = self.whole_curves(batch, points[group[0]])
                remembered = cache(partial(functionals, curves))
                for i in group:
                    scores[i] = self.reduce(partial(remembered, first_splits[i]), points[i])
            return scores

        return score

    def check(self, point: Point) -> None:
        shortest = shortest_segment(point.get("trend", "c"))
        require_length(point["n"], point.get("tau", 1.0), "tau", shortest)
