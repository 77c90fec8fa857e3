"""Check far tails against exact laws and plain simulation, and try a screen of 100,000 series.

The exit status is 1 if a check misses its target. docs/far-tails.md reports the figures.
"""

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import integrate, linalg, optimize, special, stats

import mcengine as mc
from mcengine._inference.choice import Request, choose_law
from mcengine._simulation.experiment import Experiment, Purpose
from mcengine._statistics.catalogue import built_in
from mcengine._statistics.public import resolve
from mcengine._tables.table import law_of

sys.path.append(str(Path(__file__).parents[1] / "examples"))
from gsadf import gsadf

N = 100
LEVELS = (1e-6, 1e-8)


@mc.statistic(batch=True)
def student(x: np.ndarray) -> np.ndarray:
    return x.mean(axis=1) / x.std(axis=1, ddof=1) * np.sqrt(x.shape[1])


@mc.statistic(batch=True)
def largest(x: np.ndarray) -> np.ndarray:
    return x.max(axis=1)


@mc.statistic(batch=True)
def total(x: np.ndarray) -> np.ndarray:
    return x.sum(axis=1)


def kpss_tail(value: float) -> float:
    """Return P(KPSS > value) with no lags, for Gaussian noise.

    The statistic is a ratio of quadratic forms, so this is P(sum of roots × chi-squares > 0). The
    moment generating function is inverted along the line through its saddle point.
    """
    roots = 1 / (4 * N * np.sin(np.pi * np.arange(1, N) / (2 * N)) ** 2) - value

    def log_integrand(s: Any) -> Any:
        return -np.log(1 - 2 * s * roots).sum() / 2 - np.log(s)

    pole = 1 / (2 * roots.max())
    saddle = optimize.fminbound(log_integrand, 1e-6 * pole, (1 - 1e-6) * pole)
    peak = log_integrand(saddle)
    area, _ = integrate.quad(
        lambda t: np.exp(log_integrand(saddle + 1j * t) - peak).real, 0, np.inf, limit=400
    )
    return float(np.exp(peak) * area / np.pi)


@cache
def deviation_of_sum(d: float) -> float:
    """Return the standard deviation of the sum of N values of FARIMA(0, d, 0)."""
    lags = np.arange(1, N)
    correlations = np.append(1, np.cumprod((lags - 1 + d) / (lags - d)))
    variance = special.gamma(1 - 2 * d) / special.gamma(1 - d) ** 2
    return float(np.sqrt(variance * linalg.toeplitz(correlations).sum()))


@dataclass(frozen=True)
class ExactLaw:
    name: str
    statistic: Any
    tail: Callable[[float], float]
    options: dict[str, Any] = field(default_factory=dict)


EXACT_LAWS = (
    ExactLaw("Student's t", student, stats.t(N - 1).sf),
    ExactLaw("KPSS", "kpss", kpss_tail, {"lags": 0}),
    ExactLaw("a maximum", largest, lambda value: -np.expm1(N * stats.norm.logcdf(value))),
    ExactLaw(
        "a sum, d = 0.3",
        total,
        lambda value: stats.norm.sf(value / deviation_of_sum(0.3)),
        {"d": 0.3},
    ),
)


def exact(seeds: int, jobs: int) -> bool:
    """Print true over stated probability, and stated over real errors, for each exact law."""
    passed = True
    for law in EXACT_LAWS:
        point = {"n": N, **law.options}
        tables = [
            mc.build_table(law.statistic, **point, smallest_alpha=1e-8, seed=seed, jobs=jobs)
            for seed in range(1, seeds + 1)
        ]
        for level in LEVELS:
            values = np.array([table.critical_value(level, **point) for table in tables])
            stated = np.array([table.standard_error(level, **point) for table in tables])
            ratios = np.array([law.tail(value) for value in values]) / level
            spread = ratios.std(ddof=1)
            honesty = np.sqrt(np.mean(stated**2)) / values.std(ddof=1)
            print(
                f"{law.name:15} at {level:g}: true over stated {ratios.mean():.3f}, spread "
                f"{spread:.1%}; stated over real error {honesty:.2f}",
                flush=True,
            )
            passed &= 0.9 <= ratios.mean() <= 1.1 and spread <= 0.12 and 0.7 <= honesty <= 1.4
    return passed


def plain(name: str, n: int, memories: list[float], draws: int, jobs: int, path: str) -> bool:
    """Count how often plain draws pass a table's far critical values, with any d estimated."""
    statistic = gsadf if name == "gsadf" else name
    grid: dict[str, Any] = {}
    if name != "gsadf":
        definition = built_in(name)
        nodes = definition.estimation({"n": n, **definition.complete({})}).nodes
        grid = {"d": nodes, "method": "calibrated"}
    if Path(path).exists():
        table = mc.load_table(path)
    else:
        table = mc.build_table(
            statistic, n=n, **grid, replications=20_000, smallest_alpha=1e-8, jobs=jobs, path=path
        )
    levels = np.array([level for level in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7) if level * draws >= 2])
    passed = True
    for d in memories:
        expected = levels * draws
        # The table's own error, of about a tenth, adds to that of the count.
        errors = np.sqrt(expected + (0.1 * expected) ** 2)
        for how, counts in _count_rejections(statistic, table, n, d, draws, levels).items():
            cells = zip(levels, counts, expected, strict=True)
            text = "; ".join(f"{level:g}: {count} for {due:g}" for level, count, due in cells)
            print(f"{name}, n = {n}, d = {d} {how}, {draws:,} draws. {text}", flush=True)
            passed &= bool((np.abs(counts - expected) < 3.5 * errors).all())
    return passed


def _count_rejections(
    statistic: Any, table: mc.Table, n: int, d: float, draws: int, levels: np.ndarray
) -> dict[str, np.ndarray]:
    """Judge plain draws as a test would, and count the p-values at or under each level."""
    definition = resolve(statistic)
    options = definition.complete({})
    known = definition.null.known_for_test({})
    process = mc.Farima(d)
    experiment = Experiment(definition, n, (process,), (options,), 2, (known,), Purpose.STUDY)
    point = {"n": n, **options, **known}
    request = Request(table=law_of(table))
    laws = {"given": choose_law(definition, {**point, "d": d}, request)}
    if experiment.is_estimating:
        laws["estimated"] = choose_law(definition, point, request)
    counts = {how: np.zeros(len(levels), int) for how in laws}
    for chunk in experiment.run(0, draws):
        for how, law in laws.items():
            unknown = d if how == "given" else chunk.estimates[0, 0]
            pvalues = law.judge(chunk.scores[0, 0], unknown).pvalue
            counts[how] += (pvalues <= levels[:, None]).sum(axis=1)
    return counts


def screens(runs: int, jobs: int) -> bool:
    """Screen 100,000 series under Holm's method: with 20 signals, and then with none."""

    def screen(rows: np.ndarray) -> np.ndarray:
        return mc.screen(student, rows, axis=1, adjust="holm", jobs=jobs).reject

    rows = mc.Farima(0).sample(N, 100_000, rng=0)
    rows[:20] += 1.0  # t is then about 10
    found = screen(rows)
    print(f"Of 20 signals, {found[:20].sum()} were found, and {found[20:].sum()} other series")
    empty = sum(
        not screen(mc.Farima(0).sample(N, 100_000, rng=run)).any() for run in range(1, runs + 1)
    )
    print(f"With no signals, nothing was found in {empty} of {runs} runs")
    return bool(found[:20].all() and empty >= 0.85 * runs)


def wrong_null(jobs: int) -> bool:
    """Print the true size of Student's t, where the noise has a slight autocorrelation."""
    assumed = mc.build_table(student, n=N, smallest_alpha=1e-8, jobs=jobs)
    process = mc.Farima(0, ar=[0.1])
    true = mc.build_table(student, n=N, smallest_alpha=1e-8, jobs=jobs, process=process)
    for level in (0.05, 1e-4, 1e-8):
        size = true.pvalue(assumed.critical_value(level, n=N), n=N)
        print(f"With AR 0.1, the level {level:g} rejects {size:.2g}: {size / level:.1f} times it")
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=-1)
    checks = parser.add_subparsers(required=True)
    check = checks.add_parser("exact", help=exact.__doc__)
    check.add_argument("--seeds", type=int, default=20)
    check.set_defaults(run=exact)
    check = checks.add_parser("plain", help=plain.__doc__)
    check.add_argument("name", choices=["variance_ratio", "likelihood_ratio", "gsadf"])
    check.add_argument("path", help="the table's file, which is built if it is not there")
    check.add_argument("--n", type=int, default=200)
    check.add_argument("--d", dest="memories", type=float, nargs="+", default=[1.0])
    check.add_argument("--draws", type=int, default=3_000_000)
    check.set_defaults(run=plain)
    check = checks.add_parser("screens", help=screens.__doc__)
    check.add_argument("--runs", type=int, default=20)
    check.set_defaults(run=screens)
    checks.add_parser("wrong-null", help=wrong_null.__doc__).set_defaults(run=wrong_null)
    arguments = vars(parser.parse_args())
    started = time.process_time()
    passed = arguments.pop("run")(**arguments)
    print(f"{time.process_time() - started:.0f} CPU-seconds in this process")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
