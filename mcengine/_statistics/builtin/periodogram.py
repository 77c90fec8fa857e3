"""The contrast between two segments' averaged-periodogram estimates of H (Wang and Wang)."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from ..._core.axes import Axis, Point, as_list
from ..._core.batch import Batch
from ..._core.integers import floor
from ..._core.layout import Array, as_rows, by_cell
from ..._core.segments import require_length, standardise
from ..._estimation.fits.averaged import AveragedPeriodogram, SegmentSums, hurst
from ..._estimation.fits.whittle import LocalWhittle
from ..._processes.null import Estimation
from ..axes import CHANGES, score_by
from ..definition import Findings, Scorer, SplitCurve
from ..memory import MemoryEstimator
from .base import BuiltIn, peaks
from .periodogram_growth import GROWTH_IN_M

_D_NODES = (-0.45, -0.3, -0.15, 0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6)
_PAPER_D_NODES = (0.01, 0.1, 0.2, 0.3, 0.4, 0.49)
_TRIM = 0.05
_DEFAULT_EXPONENTS = {"invariant": 0.65, "paper": 0.5}


def _bandwidth(n: Any, point: Point) -> Any:
    return point["m"] if "m" in point else floor(n ** point["m_exponent"])


def _cutoffs(n: int, point: Point) -> tuple[int, int]:
    m = _bandwidth(n, point)
    return int(floor(m * point["q"])), int(m)


def _trim(n: int, point: Point) -> int:
    return 1 if point["form"] == "paper" else int(floor(_TRIM * n))


def _effective_exponent(point: Point) -> Any:
    return np.log(_bandwidth(point["n"], point)) / np.log(point["n"])


def _effective_q(point: Point) -> Any:
    """Return the log odds of [mq] / m."""
    m = _bandwidth(point["n"], point)
    lower = floor(m * point["q"])
    return np.log(lower / (m - lower))


class _Contrasts:
    """The statistic of one form, for several pairs of cut-offs."""

    def __init__(self, n: int, points: Sequence[Point]) -> None:
        pairs = [_cutoffs(n, point) for point in points]
        distinct = sorted(set(pairs))
        cutoffs = sorted({cutoff for pair in pairs for cutoff in pair})
        self.n = n
        self.paper = points[0]["form"] == "paper"
        self.trim = _trim(n, points[0])
        self.segment_sums = SegmentSums(n, cutoffs, centre=not self.paper)
        self.pairs = np.searchsorted(cutoffs, distinct)
        self.rows = np.array([distinct.index(pair) for pair in pairs])
        self.scales = np.sqrt([[n if self.paper else m] for _, m in pairs])

    def sums(self, batch: Batch, i: int) -> Array:
        """Return the sums of ordinates over each segment of one row, or of one group of lanes."""
        if len(batch) == 1:
            return batch.once("segment sums", lambda: self.segment_sums(batch.paths[0]))
        return self.segment_sums(batch.paths[i])

    def __call__(self, batch: Batch) -> Array:
        paths = batch.paths
        largest = np.empty((len(paths), len(self.pairs), *paths.shape[2:]))
        for i, out in enumerate(largest):
            kernels.contrasts.largest(self.sums(batch, i), self.pairs, self.trim, self.paper, out)
        scaled: Array = by_cell(largest, paths, self.rows) * self.scales
        return scaled

    def curves(self, batch: Batch) -> Array:
        """Return the contrast at each split, as rows. There must be one pair of cut-offs."""
        curves: Array = np.empty(batch.paths.shape)
        lower, upper = self.pairs[0]
        for i, out in enumerate(curves):
            kernels.contrasts.curve(self.sums(batch, i), lower, upper, self.trim, self.paper, out)
        scaled: Array = as_rows(curves)[:, self.trim : self.n - self.trim + 1] * self.scales[0]
        return scaled


class Periodogram(BuiltIn):
    """Averaged-periodogram test for a change in memory.

        max sqrt(m) t (1 - t) |2 log(q) (H_k - H*_k)|,   t = k / n

    H = 1 - log(F([mq]) / F(m)) / (2 log q), where F(j) sums a segment's periodogram over the
    first j Fourier frequencies of the whole series. H_k is that of the first k values and H*_k
    that of the rest, each centred. k runs from [0.05 n] to n - [0.05 n].

    The paper's form centres nothing, takes every k, and has sqrt(n) F_k(m) / (1 - q^(2d)) in
    place of sqrt(m). It changes with the level and the unit of the data, and needs 0 < d < 1/2.

    Large values reject. The memory d is estimated unless it is given.

    Parameters
    ----------
    form : {"invariant", "paper"}, default "invariant"
        The form above, or the one that the paper prints.
    m : int, optional
        The number of frequencies.
    m_exponent : float, optional
        In place of m: m = [n^m_exponent]. It is 0.65 by default, and 0.5 in the paper's form.
    q : float, default 0.5
        The lower sum ends at frequency [mq].

    References
    ----------
    Wang and Wang. The invariant form is this package's own.
    """

    name = "periodogram"
    title = "Averaged-periodogram test for a change in memory"
    question = "Has the memory changed?"
    hypothesis = "the memory d is constant"
    against = CHANGES["two-sided"]
    axes = (
        Axis("form", "invariant", "the form of the statistic", choices=("invariant", "paper")),
        Axis(
            "m",
            None,
            "the number of frequencies",
            low=2,
            integer=True,
            place=lambda point: np.log(point["m"]),
        ),
        Axis(
            "m_exponent",
            None,
            "m = [n^m_exponent]; 0.65 by default, and 0.5 in the paper's form",
            low=0,
            high=1,
            place=_effective_exponent,
        ),
        Axis("q", 0.5, "the lower sum ends at [mq]", low=0, high=1, place=_effective_q),
    )
    growth = GROWTH_IN_M
    has_costly_breaks = True

    def complete(self, options: Mapping[str, Any]) -> dict[str, Any]:
        if options.get("m") is not None and options.get("m_exponent") is not None:
            raise ValueError("give m or m_exponent, not both")
        if options.get("m") is None and options.get("m_exponent") is None:
            forms = as_list("form", options.get("form") or "invariant")
            defaults = {_DEFAULT_EXPONENTS[self.axes[0].check(form)] for form in forms}
            if len(defaults) > 1:
                raise ValueError("the two forms have different default m: give m or m_exponent")
            options = {**options, "m_exponent": defaults.pop()}
        return super().complete(options)

    def scorer(self, n: int, points: Sequence[Point]) -> Scorer:
        return score_by("form", points, partial(_Contrasts, n))

    def curve(self, batch: Batch, point: Point) -> SplitCurve:
        contrasts = _Contrasts(batch.n, [point])
        splits = np.arange(contrasts.trim, batch.n - contrasts.trim + 1)
        name = "|psi|" if contrasts.paper else "weighted contrast of H"
        return SplitCurve(splits, contrasts.curves(batch), name)

    def breaks(self, batch: Batch, point: Point) -> Array:
        return peaks(self.curve(batch, point).values, _trim(batch.n, point))

    def explain(self, batch: Batch, point: Point) -> Findings:
        n = batch.n
        q = point["q"]
        m = _cutoffs(n, point)[1]
        curve = self.curve(batch, point)
        k = int(curve.splits[curve.values.argmax()])
        before, after = _Contrasts(n, [point]).sums(batch, 0)
        whole_d = AveragedPeriodogram(m, q)(standardise(batch.series())[None])
        details = {
            "m": m,
            "H": float(whole_d[0]) + 0.5,
            "H_before": float(hurst(before[0, k - 1], before[1, k - 1], q)),
            "H_after": float(hurst(after[0, n - k - 1], after[1, n - k - 1], q)),
        }
        notes = []
        if point["form"] == "paper":
            notes.append(
                "This form depends on the level and the unit of the data: its p-value holds only "
                "for a series with mean 0 and innovations of variance 1."
            )
        return Findings(curve, k, details, tuple(notes))

    def varying_ends(self, point: Point) -> tuple[int, int]:
        if point["form"] == "paper":
            return 0, 0
        trim = _trim(point["n"], point)
        return trim, trim

    def check_series(self, x: Array, point: Point) -> None:
        super().check_series(x, point)
        if point["form"] == "paper" and (x[0] == 0 or x[-1] == 0):
            raise ValueError(
                "the series starts or ends with 0, and the paper's form has no estimate of H "
                "on a segment of zeros; drop those values, or use the invariant form"
            )

    def prepare(self, rows: Array, point: Point) -> Array:
        return rows if point["form"] == "paper" else super().prepare(rows, point)

    def depends_on_unit(self, point: Point) -> bool:
        return bool(point["form"] == "paper")

    def scores_together(self, point: Point) -> bool:
        return bool(point["form"] != "paper")

    def memory(self, point: Point) -> Estimation:
        m = _cutoffs(point["n"], point)[1]
        if point["form"] == "paper":
            estimator = MemoryEstimator(AveragedPeriodogram(m, point["q"]))
            return Estimation(estimator, _PAPER_D_NODES, served=None)
        return Estimation(MemoryEstimator(LocalWhittle(m)), _D_NODES, served=(-0.3, 0.4))

    def factor(self, point: Point) -> Any:
        return 1 / (1 - point["q"] ** (2 * point["d"])) if point["form"] == "paper" else 1.0

    def check(self, point: Point) -> None:
        n = point["n"]
        paper = point["form"] == "paper"
        require_length(n, 1.0 if paper else _TRIM, "its fixed trimming", 2)
        lower, m = _cutoffs(n, point)
        if 2 * m >= n:
            raise ValueError(f"m = {m} must be below n / 2 = {n / 2:g}")
        if not 1 <= lower < m:
            raise ValueError(
                f"m = {m} and q = {point['q']:g} leave no frequency up to mq; raise either"
            )
        if paper and not 0 < point.get("d", 0.25) < 0.5:
            raise ValueError(f"the paper's form needs 0 < d < 0.5, not d = {point['d']:g}")

    def translate(self, point: Point, names: Collection[str]) -> Point:
        for given, held in ("m", "m_exponent"), ("m_exponent", "m"):
            if given in point and held in names and held not in point and "n" in point:
                arrays = {name: np.asarray(point[name]) for name in ("n", given)}
                value = (
                    _bandwidth(arrays["n"], arrays) if held == "m" else _effective_exponent(arrays)
                )
                return {held: value, **{k: v for k, v in point.items() if k != given}}
        return point
