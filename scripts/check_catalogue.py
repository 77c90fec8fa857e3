"""Print the true size of the field's other tests, with their defaults: docs/choosing-a-test.md.

A cell is the size at the null's d, or the least and greatest over the range of an estimated one.
The exit status is 1 if any lies outside 4 to 6%, beyond two Monte Carlo errors.
"""

import argparse
import math

import numpy as np

import mcengine as mc
from mcengine._statistics.catalogue import BUILT_IN

NAMES = (
    *("studentized_kim", "lbi", "cusum_squares", "recursive_dickey_fuller", "martins_rodrigues"),
    *("cusum", "wilcoxon", "self_normalized_wald", "self_normalized_wilcoxon", "fixed_b_wald"),
    *("fixed_cusum", "sup_f", "kpss", "rescaled_range", "rescaled_variance", "qu"),
)
#: This assumes a d, and its table serves an estimated one as well.
EITHER = ("cusum_squares",)


def memories(name: str, d: float | None, count: int) -> list[float]:
    """Return the null's d, or values across the range in which an estimate is served."""
    test = BUILT_IN[name]
    served = test.memory({"n": 100, **test.complete({})}).served
    return np.linspace(*served, count).round(3).tolist() if d is None else [d]


def sizes(name: str, d: float | None, n: int, series: int, count: int, jobs: int = 1) -> np.ndarray:
    """Return the share of null series rejected at 5%, for each true d."""
    nulls = [mc.Farima(each) for each in memories(name, d, count)]
    options = {"replications": series, "seed": n, "jobs": jobs, "progress": False}
    study = mc.rejection_rate(name, nulls, n=n, d=d, **options)
    assert not study.notes, study.notes  # a shipped table gave the null
    return study.rate


def span(values: np.ndarray | list[float], form: str) -> str:
    """Write one value, or the ends of several."""
    return " to ".join(dict.fromkeys(f"{each:{form}}" for each in (min(values), max(values))))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES)
    parser.add_argument("--n", type=int, nargs="+", default=[150, 500, 2000])
    parser.add_argument("--series", type=int, default=20_000)
    parser.add_argument("--memories", type=int, default=5, help="how many d in a range")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    settings = (options.series, options.memories, options.jobs)
    worst = 0.0
    print(f"| Test | d | {' | '.join(f'n = {n:,}' for n in options.n)} |")
    print(f"|---|---|{'--:|' * len(options.n)}")
    for name in options.names:
        known_or_not = [BUILT_IN[name].d, None] if name in EITHER else [BUILT_IN[name].d]
        for d in known_or_not:
            rates = [100 * sizes(name, d, n, *settings) for n in options.n]
            null = span(memories(name, d, 2), "g")
            if d is None:
                null += ", estimated"
            cells = " | ".join(span(rate, ".1f") for rate in rates)
            print(f"| `{name}` | {null.replace('-', '−')} | {cells} |", flush=True)
            worst = max(worst, np.abs(np.subtract(rates, 5)).max())
    return int(worst > 1 + 2 * math.sqrt(5 * 95 / options.series))


if __name__ == "__main__":
    raise SystemExit(main())
