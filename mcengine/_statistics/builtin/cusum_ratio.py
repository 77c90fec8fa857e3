"""Ratios of CUSUM functionals, for a change in the mean (Horváth, Horváth and Hušková)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from ..._core.axes import Axis, Point
from ..._core.batch import Batch
from ..._core.integers import ceil
from ..._core.layout import Array, as_rows, by_cell
from ..._core.segments import require_length
from ..._estimation.fits.whittle import LocalWhittle, wide_bandwidth
from ..._processes.null import Estimation
from ..definition import Findings, Scorer, SplitCurve
from ..growth import Growth, slow_convergence
from ..memory import MemoryEstimator
from .base import BuiltIn
from .one_shift import with_means

FUNCTIONALS = tuple(f"{letter}{number}" for letter in "VZT" for number in "123")
_D_NODES = (-0.45, *(i / 10 for i in range(-4, 7)))


def _log_trimming(point: Point) -> Any:
    return np.log(ceil(point["n"] * point["delta"]) / point["n"])


def _window(n: int, point: Point) -> tuple[int, float]:
    """Return the first split and the weight's exponent: Remark 1.1 weighs in place of trimming."""
    return (2, point["nu"]) if "nu" in point else (int(ceil(n * point["delta"])), 0.0)


@dataclass(frozen=True)
class _KernelCall:
    """The arguments with which one call of the kernel scores some points."""

    #: Which of the functionals 1, 2 and 3 are needed.
    wanted: Array
    #: Each window's first split, and its weights[window, k].
    first_splits: Array
    weights: Array
    #: The row of the kernel's output that holds each point.
    rows: Array

    @classmethod
    def at(cls, n: int, points: Sequence[Point]) -> _KernelCall:
        windows = sorted({_window(n, point) for point in points})
        wanted = np.zeros(3, bool)
        rows = []
        for point in points:
            letter, digit = point["functional"]
            number = int(digit) - 1
            wanted[number] = True
            rows.append((windows.index(_window(n, point)) * 3 + number) * 3 + "VZT".index(letter))
        first_splits = np.array([first for first, _ in windows])
        weights = np.array([(np.arange(n + 1) / n) ** nu for _, nu in windows])
        return cls(wanted, first_splits, weights, np.array(rows))

    def __call__(self, paths: Array) -> tuple[Array, Array]:
        """Return the statistics, and the last path's CUSUM functionals by segment length."""
        return kernels.cusum.ratios(paths, self.wanted, self.first_splits, self.weights)


def _term(point: Point) -> Any:
    share = slow_convergence(point)
    # A maximum misses the peaks between observations, by the size of one step.
    return share if point["functional"][1] == "3" else np.sqrt(share)


class CusumRatio(BuiltIn):
    """Ratio test for a change in the mean.

        V = max eta(before k) / eta(after k),   Z = max of the inverse,   T = max(V, Z)

    Of a segment's centred partial sums, eta_1 is the largest in absolute value, eta_2 the
    range, and eta_3 the sum of squared deviations. k runs from ceil(n delta) to n - ceil(n
    delta). V is weak against a late change, and Z against an early one.

    Large values reject. The null has d = 0 unless d is given, or is None to estimate it.

    Parameters
    ----------
    functional : {"V1", "V2", "V3", "Z1", "Z2", "Z3", "T1", "T2", "T3"}, default "V1"
        The statistic, and which eta it takes.
    delta : float, default 0.2
        The fraction trimmed at each end.
    nu : float, optional
        Trim nothing, and weigh V by (1 - k / n)^nu and Z by (k / n)^nu. It must be above 1/2,
        and above 2 for eta_3.

    References
    ----------
    Horváth, Horváth and Hušková.
    """

    name = "cusum_ratio"
    title = "CUSUM ratio test for a change in the mean"
    question = "Has the mean changed?"
    hypothesis = "the mean is constant"
    against = "the mean changes"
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
        call = _KernelCall.at(n, points)

        def score(batch: Batch) -> Array:
            statistics, _ = batch.once_for_data("ratios", lambda: call(batch.paths))
            return by_cell(statistics, batch.paths, call.rows)

        return score

    def curve(self, batch: Batch, point: Point) -> SplitCurve:
        n = batch.n
        letter, digit = point["functional"]
        call = _KernelCall.at(n, [point])
        first, _ = _window(n, point)
        k = np.arange(first, n - first + 1)
        if len(batch) == 1:
            found = [batch.once_for_data("ratios", lambda: call(batch.paths))]
        else:
            found = [call(group[None]) for group in batch.paths]
        eta = np.array([by_length[int(digit) - 1] for _, by_length in found])
        forward = as_rows(eta[:, 0])[:, k]
        backward = as_rows(eta[:, 1])[:, n - k]
        curves = []
        if letter != "Z":
            curves.append(call.weights[0, n - k] * forward / backward)
        if letter != "V":
            curves.append(call.weights[0, k] * backward / forward)
        return SplitCurve(k, np.max(curves, axis=0), f"CUSUM ratio {point['functional']}")

    def breaks(self, batch: Batch, point: Point) -> Array:
        _, splits = kernels.cusum.remove_mean_shift(batch.paths)
        return splits.ravel()

    def explain(self, batch: Batch, point: Point) -> Findings:
        findings = with_means(super().explain(batch, point), batch.series())
        letter, digit = point["functional"]
        if letter == "T":
            return findings
        weak = "late" if letter == "V" else "early"
        hint = (
            f"{letter}{digit} is weak against {weak} changes; functional='T{digit}' looks "
            "both ways."
        )
        return replace(findings, unless_rejected=(hint,))

    def varying_ends(self, point: Point) -> tuple[int, int]:
        first, _ = _window(point["n"], point)
        letter = point["functional"][0]
        if "nu" not in point or letter == "T":
            return first, first
        # Only a denominator must vary: two equal values at the other end are an ordinary tie.
        return (0, first) if letter == "V" else (first, 0)

    def memory(self, point: Point) -> Estimation:
        # Taking out a shift drains the lowest frequencies, so this uses more than sqrt(n) of them.
        fit = LocalWhittle(wide_bandwidth(point["n"]), remove_shift=True)
        return Estimation(MemoryEstimator(fit), _D_NODES, served=(-0.3, 0.4))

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
