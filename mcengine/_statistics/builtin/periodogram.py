"""The contrast between two segments' averaged-periodogram estimates of H (Wang and Wang)."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

import mcengine_kernels as kernels

from ..._core.axes import Axis, Point, as_list
from ..._core.integers import floor
from ..._core.layout import Array, by_cell
from ..._core.segments import require_length, require_variation, standardise
from ..._core.surface import interpolate_along
from ..._estimation.fits.averaged import AveragedPeriodogram, SegmentSums, hurst, spread_of_ratio
from ..._estimation.fits.whittle import LocalWhittle
from ..axes import CHANGES, score_by
from ..definition import Definition, Findings, Memory, Scorer
from ..growth import FITTED, Growth, follow_line, slow_convergence
from ..sweep import UNDATED, Sweep

_D_NODES = (-0.45, -0.3, -0.15, 0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6)
_TRIM = 0.05
_DEFAULT_EXPONENTS = {"invariant": 0.65, "paper": 0.5}


def _bandwidth(n: Any, point: Point) -> Any:
    return point["m"] if "m" in point else floor(n ** point["m_exponent"])


def _cutoffs(n: int, point: Point) -> tuple[int, int]:
    m = _bandwidth(n, point)
    return int(floor(m * point["q"])), int(m)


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
        self.n, self.paper = n, points[0]["form"] == "paper"
        self.trim = 1 if self.paper else int(floor(_TRIM * n))
        self.sums = SegmentSums(n, cutoffs, centre=not self.paper)
        self.pairs = np.searchsorted(cutoffs, distinct)
        self.rows = np.array([distinct.index(pair) for pair in pairs])
        self.scales = np.sqrt([[n if self.paper else m] for _, m in pairs])

    def fill(self, sums: Array, out: Array, curve: Array) -> None:
        kernels.periodogram.largest_contrasts(
            sums, self.n, self.pairs, self.trim, self.paper, out, curve
        )

    def __call__(self, paths: Array) -> Array:
        out = np.empty((len(paths), len(self.pairs), *paths.shape[2:]))
        no_curve = np.empty((0, *paths.shape[2:]))
        for path, scores in zip(paths, out, strict=True):
            self.fill(self.sums(path), scores, no_curve)
        scaled: Array = by_cell(out, paths)[self.rows] * self.scales
        return scaled


def _follow_curve(u: Array, y: Array, limit: Array, at: Array) -> Array:
    """Interpolate y[node] against the falling u[node], with ``limit`` at u = 0."""
    nodes, curves = np.append(u, 0.0)[::-1], np.concatenate([y, limit[None]])[::-1]
    values = interpolate_along(nodes, curves.reshape(len(nodes), -1), at.ravel())
    return values.reshape(*at.shape, *y.shape[1:])


def _unrounded_m(point: Point) -> Any:
    return point["m"] if "m" in point else point["n"] ** point["m_exponent"]


def _settling(point: Point) -> Any:
    """Return m^-p. Long memory and a narrow upper band both slow the law's approach to its limit.

    The power is empirical: it was set against simulations at n = 12,000 and 16,000.
    """
    power = np.interp(point["d"], (0.0, 0.2, 0.4), (1.3, 1.0, 0.62))
    return _unrounded_m(point) ** -(power * (1 - 0.75 * np.maximum(point["q"] - 0.5, 0)))


class _GrowthInM(Growth):
    """Less the delta method's spread, a longer series has the law of a shorter one at its m."""

    def extend(self, point: Point, y: Array, allowance: Array) -> Array:
        count, shape = len(y), (point["n"].size, *y.shape[1:-1])
        spread = spread_of_ratio(point["n"], _unrounded_m(point), point["q"], point["d"])
        # ``_settling`` was measured onward from hundreds of frequencies. Fewer take one power.
        many = np.broadcast_to(_unrounded_m(point), shape)[count - 1].max() >= 400
        plain = Growth(lambda point: _unrounded_m(point) ** -0.75)
        law = Growth(self.term) if many else plain
        parts = law.term(point), plain.term(point), np.sqrt(slow_convergence(point))
        u, w, v, offset = (np.broadcast_to(p, shape)[..., None] for p in (*parts, np.log(spread)))
        y = y - offset[:count]
        if np.size(point.get("m_exponent", 0)) < FITTED:
            added = law.extend(point, y, allowance)
        else:
            along = w.reshape(*w.shape[:2], -1)[..., 0]
            last, earlier = along[count - 1], along[count - FITTED]
            limit, share = follow_line(u[count - 1], y[-1], np.zeros(1)), w[count:] / last[-1]
            added = np.where(
                many & (share < 1),  # more frequencies than any node has
                follow_line(u[count - 1], y[-1], u[count:]) + share * allowance[-1],
                _follow_curve(last, y[-1] + allowance, limit, along[count:]),
            )
            # At one m, a maximum still grows with n, as it misses less between observations.
            common = np.clip(last, earlier[-1], earlier[0])
            rise = _follow_curve(last, y[-1], limit, common)
            rise -= _follow_curve(earlier, y[-FITTED], y[-FITTED, -1], common)
            rise = _follow_curve(last, rise, rise[-1], along[count:])
            added += rise * (v[count:] - v[count - 1]) / (v[count - 1] - v[count - FITTED])
        curves: Array = added + offset[count:]
        return curves


class Periodogram(Definition):
    """The paper's max |psi|, or a form of it that ignores the data's level and unit."""

    name = "periodogram"
    title = "Averaged-periodogram test for a change in memory"
    question = "Has the memory changed?"
    null, against = "the memory d is constant", CHANGES["two-sided"]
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
    growth = _GrowthInM(_settling)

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

    def scan(self, x: Array, point: Point) -> Findings:
        n, q = len(x), point["q"]
        contrasts = _Contrasts(n, [point])
        trim, notes = contrasts.trim, []
        if contrasts.paper:
            require_variation(x)
            if x[0] == 0 or x[-1] == 0:
                raise ValueError(
                    "the series starts or ends with 0, and the paper's form has no estimate of H "
                    "on a segment of zeros; drop those values, or use the invariant form"
                )
            notes.append(
                "This form depends on the level and the unit of the data: its p-value holds only "
                "for a series with mean 0 and innovations of variance 1."
            )
        else:
            require_variation(x, "c", trim, trim)
        sums = contrasts.sums(x if contrasts.paper else standardise(x))
        values = np.empty(n)
        contrasts.fill(sums, np.empty(1), values)
        curve = values[trim : n - trim + 1] * contrasts.scales[0]
        k = trim + int(curve.argmax())
        m = _cutoffs(n, point)[1]
        details = {
            "m": m,
            "H": float(AveragedPeriodogram(m, q)(standardise(x)[None])[0]) + 0.5,
            "H_before": float(hurst(sums[0, 0, k - 1], sums[0, 1, k - 1], q)),
            "H_after": float(hurst(sums[1, 0, n - k - 1], sums[1, 1, n - k - 1], q)),
        }
        splits = np.arange(trim, n - trim + 1)
        name = "|psi|" if contrasts.paper else "weighted contrast of H"
        return Findings(
            float(curve.max()), splits, curve, k, details, tuple(notes), curve_name=name
        )

    def sweep(self, point: Point) -> Sweep | None:
        if point["form"] == "paper":
            return None
        contrasts = _Contrasts(point["n"], [point])
        return Sweep.on_lanes(contrasts, (contrasts.trim, contrasts.trim), lambda rows: UNDATED)

    def depends_on_unit(self, point: Point) -> bool:
        return bool(point["form"] == "paper")

    def memory(self, point: Point) -> Memory:
        m = _cutoffs(point["n"], point)[1]
        if point["form"] == "paper":
            return Memory(
                AveragedPeriodogram(m, point["q"]), (0.01, 0.1, 0.2, 0.3, 0.4, 0.49), None
            )
        return Memory(LocalWhittle(m), _D_NODES, (-0.3, 0.4))

    def factor(self, point: Point) -> Any:
        return 1 / (1 - point["q"] ** (2 * point["d"])) if point["form"] == "paper" else 1.0

    def check(self, point: Point) -> None:
        n, paper = point["n"], point["form"] == "paper"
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
