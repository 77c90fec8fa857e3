"""Set studies against exact answers, and their stated errors against the real ones over seeds."""

import argparse
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

import mcengine as mc

N = 10
MEANS = np.array([0, 0.5, 1])


def normal(mu: float) -> mc.Process:
    return mc.Farima(0) + mc.LinearTrend(mu, 0)


def t_ratio(paths: np.ndarray) -> np.ndarray:
    return math.sqrt(N) * paths.mean(axis=1) / paths.std(axis=1, ddof=1)


@mc.statistic(returns="pvalue", batch=True)
def t_test(paths: np.ndarray) -> np.ndarray:
    return special.stdtr(N - 1, -t_ratio(paths))


def variance(paths: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the variance with the divisor n, and the exact 95% interval."""
    squares = N * paths.var(axis=1)
    return squares / N, *(squares / stats.chi2.ppf(p, N - 1) for p in (0.975, 0.025))


def power_of_t(sides: int) -> np.ndarray:
    critical = stats.t.isf(0.05 / sides, N - 1)
    power = stats.nct.sf(critical, N - 1, math.sqrt(N) * MEANS)
    if sides == 2:
        power += stats.nct.sf(critical, N - 1, -math.sqrt(N) * MEANS)
    return power


def exact_accuracy() -> list[float]:
    """Return the bias, standard deviation, RMSE, coverage and width of `variance`."""
    sd = math.sqrt(2 * (N - 1)) / N
    low, high = 1 / stats.chi2.ppf([0.975, 0.025], N - 1)
    return [-1 / N, sd, math.hypot(1 / N, sd), 0.95, (N - 1) * (high - low)]


def rates(test: Any, **options: Any) -> Callable[[int], tuple[Any, Any]]:
    def study(seed: int) -> tuple[Any, Any]:
        found = mc.rejection_rate(test, normal, n=N, mu=MEANS, seed=seed, jobs=1, **options)
        return found.rate, found.se

    return study


def accuracies(seed: int) -> tuple[Any, Any]:
    found = mc.accuracy(variance, normal(0), n=N, truth=1, seed=seed, jobs=1)
    return [getattr(found, name) for name in found.se], list(found.se.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = range(1, parser.parse_args().seeds + 1)
    null = {"mu": 0}
    cases = {
        "t, as a p-value": (rates(t_test), power_of_t(1)),
        "t, simulated null": (rates(t_ratio, replications=50_000), power_of_t(1)),
        "t, simulated null, two-sided": (rates(t_ratio, tail="two-sided"), power_of_t(2)),
        "t, size-adjusted": (rates(t_test, size_adjusted=null), power_of_t(1)),
        "t, to a precision": (rates(t_ratio, precision=0.004), power_of_t(1)),
        "t, size-adjusted, to a precision": (
            rates(t_test, size_adjusted=null, precision=0.01),
            power_of_t(1),
        ),
        "a variance and its interval": (accuracies, exact_accuracy()),
    }
    print("| Case | Largest gap at seed 1, in errors | Stated error over real | Within 3 errors |")
    print("|:--|--:|--:|--:|")
    for name, (study, exact) in cases.items():
        figures, errors = np.swapaxes([study(seed) for seed in seeds], 0, 1)
        gaps = np.abs(figures - exact) / errors
        ratios = errors.mean(axis=0) / np.sqrt(np.mean((figures - exact) ** 2, axis=0))
        spread = f"{ratios.min():.2f}–{ratios.max():.2f}"
        print(f"| {name} | {gaps[0].max():.1f} | {spread} | {np.mean(gaps < 3):.1%} |", flush=True)


if __name__ == "__main__":
    main()
