"""Statistics that are a functional of a curve over the splits k."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

import mcengine_kernels as kernels

from ..._core.axes import Axis, Point
from ..._core.integers import floor
from ..._core.layout import Array, by_cell, count_paths
from ..._core.segments import require_length, shortest_segment
from ..axes import log_trimming
from ..definition import Definition, Scorer

#: Gives out[curve, path], the named functional of each curve over the splits.
Functionals = Callable[[str], Array]


def trimming(default: float) -> Axis:
    """Return the axis tau."""
    text = "the fraction trimmed at each end"
    return Axis("tau", default, text, low=0, high=0.5, place=log_trimming)


def first_split(point: Point) -> int:
    """Return [n tau], or 1 where nothing is trimmed. The last split mirrors it."""
    return int(floor(point["n"] * point["tau"])) if "tau" in point else 1


def partial_sums(u: Array) -> Array:
    """Return out[path, k] = u_1 + ... + u_k of rows, with k from 0."""
    out = np.zeros((len(u), u.shape[1] + 1))
    np.cumsum(u, axis=1, out=out[:, 1:])
    return out


def _functional(curve: Array, first: int, name: str) -> Array:
    found = kernels.partial_sums.functionals(curve, first)
    if name != "exp":
        return by_cell(found[:, ("min", "max", "mean").index(name)], curve)
    terms = np.exp(0.5 * (curve[:, first:-first] - found[:, 1:2]))
    return by_cell(0.5 * found[:, 1] + np.log(terms.mean(axis=1)), curve)


def functionals(curves: Sequence[Array], first: int, name: str) -> Array:
    """Return the min, max, mean or "exp", log mean exp(A_k / 2), as out[curve, path]."""
    return np.concatenate([_functional(curve, first, name) for curve in curves])


class Scanned(Definition):
    """A subclass gives its ``curves``, and says how to ``reduce`` them if not by a maximum."""

    def curves(self, paths: Array, point: Point) -> Sequence[Array]:
        """Return each curve[path, k], for k from 0 to n, as rows or as lanes.

        ``point`` has n and, if the statistic uses it, d[path].
        """
        raise NotImplementedError

    def reduce(self, of: Functionals, point: Point) -> Array:
        """Return each path's statistic."""
        score: Array = of("max")[0]
        return score

    def free(self, point: Point) -> tuple[str, ...]:
        """Name the options that leave the curves as they are."""
        return "tau", "functional", "alternative"

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        groups: dict[object, list[int]] = {}
        for i, point in enumerate(points):
            key = tuple(item for item in point.items() if item[0] not in self.free(point))
            groups.setdefault(key, []).append(i)
        firsts = [first_split({**point, "n": n}) for point in points]

        @np.errstate(divide="ignore", invalid="ignore")  # past the first and the last split
        def score(paths: Array, d: Array | None = None) -> Array:
            scores = np.empty((len(points), count_paths(paths)))
            for group in groups.values():
                point = {**points[group[0]], "n": n, "d": None if d is None else d[group[0]]}
                of = cache(partial(functionals, self.curves(paths, point)))
                for i in group:
                    scores[i] = self.reduce(partial(of, firsts[i]), points[i])
            return scores

        return score

    def scan_curves(self, y: Array, point: Point) -> tuple[float, Array, Array, Functionals]:
        """Return one series' score, its splits, out[curve, split] and the curves' functionals."""
        first = first_split(point)
        with np.errstate(divide="ignore", invalid="ignore"):
            curves = self.curves(y[None], {**point, "d": np.array([point["d"]])})
        of, splits = partial(functionals, curves, first), np.arange(first, len(y) - first + 1)
        return float(self.reduce(of, point)[0]), splits, np.concatenate(curves)[:, splits], of

    def score_rows(self, rows: Array, d: Array, point: Point) -> Array:
        """Return the scores of rows[series, t], each with its d."""
        return np.ravel(self.scorer(point["n"], [point])(rows, d[None]))

    def check(self, point: Point) -> None:
        shortest = shortest_segment(point.get("trend", "c"))
        require_length(point["n"], point.get("tau", 1.0), "tau", shortest)
