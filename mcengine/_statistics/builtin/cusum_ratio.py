"""Ratios of CUSUM functionals, for a change in the mean (Horváth, Horváth and Hušková)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from ..._core.axes import Axis, Point
from ..._core.integers import ceil
from ..._core.layout import Array, by_cell
from ..._core.segments import require_length, require_variation, standardise
from ..._estimation.fits.whittle import LocalWhittle, wide_bandwidth
from ..definition import Definition, Findings, Memory, Scorer
from ..growth import Growth, slow_convergence
from ..sweep import Sweep

FUNCTIONALS = tuple(f"{letter}{number}" for letter in "VZT" for number in "123")
_D_NODES = (-0.45, *(i / 10 for i in range(-4, 7)))


def _log_trimming(point: Point) -> Any:
    return np.log(ceil(point["n"] * point["delta"]) / point["n"])


def _window(n: int, point: Point) -> tuple[int, float]:
    """Return the first split and the weight's exponent: Remark 1.1 weighs in place of trimming."""
    return (2, point["nu"]) if "nu" in point else (int(ceil(n * point["delta"])), 0.0)


def _arguments(n: int, points: Sequence[Point]) -> tuple[tuple[Array, Array, Array], Array]:
    """Return the kernel's arguments, and the row of its output for each point."""
    windows = sorted({_window(n, point) for point in points})
    numbers = [int(point["functional"][1]) - 1 for point in points]
    rows = [
        (windows.index(_window(n, point)) * 3 + number) * 3 + "VZT".index(point["functional"][0])
        for point, number in zip(points, numbers, strict=True)
    ]
    wanted = np.array([number in numbers for number in range(3)])
    weights = np.array([(np.arange(n + 1) / n) ** nu for _, nu in windows])
    return (wanted, np.array([first for first, _ in windows]), weights), np.array(rows)


def _term(point: Point) -> Any:
    share = slow_convergence(point)
    # A maximum misses the peaks between observations, by the size of one step.
    return share if point["functional"][1] == "3" else np.sqrt(share)


class CusumRatio(Definition):
    """V compares the CUSUMs before a split with those after, Z the reverse, and T is the larger."""

    name = "cusum_ratio"
    title = "CUSUM ratio test for a change in the mean"
    question = "Has the mean changed?"
    null, against = "the mean is constant", "the mean changes"
    axes = (
        Axis("functional", "V1", "the statistic", choices=FUNCTIONALS),
        Axis(
            "delta", 0.2, "the fraction trimmed at each end", low=0, high=0.5, place=_log_trimming
        ),
        Axis("nu", None, "weigh the splits with this exponent, and trim none", low=0.5, high=50),
    )
    d = 0.0
    growth = Growth(_term, has_limit=True)

    def complete(self, options: Mapping[str, Any]) -> dict[str, Any]:
        filled = super().complete(options)
        if "nu" in filled and not np.array_equal(np.ravel(filled.pop("delta")), [0.2]):
            raise ValueError("give delta or nu, not both: the weighted statistics trim nothing")
        return filled

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        arguments, rows = _arguments(n, points)
        return lambda paths: by_cell(kernels.cusum.ratios(paths, *arguments)[0], paths)[rows]

    def scan(self, x: Array, point: Point) -> Findings:
        n, (letter, number) = len(x), point["functional"]
        first, _ = _window(n, point)
        # Only a denominator must vary: two equal values at the other end are an ordinary tie.
        tied = "nu" in point
        require_variation(
            x, "c", first * (not tied or letter != "V"), first * (not tied or letter != "Z")
        )
        row = standardise(x)[None]
        arguments, rows = _arguments(n, [point])
        out, eta = kernels.cusum.ratios(row, *arguments)
        k, weights = np.arange(first, n - first + 1), arguments[2][0]
        forward, backward = eta[int(number) - 1, 0, k], eta[int(number) - 1, 1, n - k]
        curves = [weights[n - k] * forward / backward] if letter != "Z" else []
        curves += [weights[k] * backward / forward] if letter != "V" else []
        split = int(kernels.cusum.remove_mean_shift(row)[1][0])
        means = {"mean_before": float(x[:split].mean()), "mean_after": float(x[split:].mean())}
        score, name = float(out.flat[rows[0]]), f"CUSUM ratio {point['functional']}"
        curve, weak = np.max(curves, axis=0), {"V": "late", "Z": "early"}.get(letter)
        hint = (
            f"{letter}{number} is weak against {weak} changes; functional='T{number}' looks "
            "both ways.",
        ) * bool(weak)
        return Findings(score, k, curve, split, means, curve_name=name, unless_rejected=hint)

    def sweep(self, point: Point) -> Sweep:
        scorer, (first, _) = self.scorer(point["n"], [point]), _window(point["n"], point)
        remove = kernels.cusum.remove_mean_shift
        return Sweep.on_lanes(scorer, (first, first), lambda rows: remove(rows)[1])

    def memory(self, point: Point) -> Memory:
        # Taking out a shift drains the lowest frequencies, so this uses more than sqrt(n) of them.
        estimator = LocalWhittle(wide_bandwidth(point["n"]), remove_shift=True)
        return Memory(estimator, _D_NODES, (-0.3, 0.4))

    def check(self, point: Point) -> None:
        n = point["n"]
        if "nu" not in point:
            require_length(n, point["delta"], "delta", 3, rounds_up=True)
            if 2 * _window(n, point)[0] > n:
                raise ValueError(f"delta = {point['delta']:g} leaves no split at n = {n}")
            return
        require_length(n, 1.0, "nu", 2)
        if point["functional"][1] == "3" and point["nu"] <= 2:
            raise ValueError(f"{point['functional']} needs nu > 2, not {point['nu']:g}")
