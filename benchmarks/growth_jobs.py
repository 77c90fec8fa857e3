"""How time and memory grow, and what single precision costs."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import mcengine as mc
from mcengine._core.batch import Batch
from mcengine._simulation.accumulator import KeptDraws
from mcengine._simulation.build import gather_recipe
from mcengine._simulation.levels import alphas_for
from mcengine._simulation.plan import plan
from mcengine._simulation.quantiles import quantiles
from mcengine._statistics.catalogue import BUILT_IN
from public_jobs import STANDARD
from table_jobs import build
from timing import Clock, Figure, seconds


def figure(job: str, rival: str, ours: float, theirs: float, target: float, unit: str) -> Figure:
    ratio = theirs / ours if ours else 1e9
    return Figure(job, rival, ours, theirs, ratio, (ratio, ratio), target, unit)


def _score(family: str, options: dict[str, str], x: np.ndarray) -> np.ndarray:
    """Score one series, with no estimate of d and no look-up."""
    statistic = BUILT_IN[family]
    scorer = statistic.scorer(len(x), [statistic.complete(options)])
    return scorer(Batch.of(x[None], {}))


def time_growth(clock: Clock) -> Iterator[Figure]:
    """Ten times the replications, and a hundred times the length."""
    job, count = partial(build, "variance_ratio", 500, **STANDARD), clock.size(10_000, 100)
    job(100)
    few, many = partial(job, count), partial(job, 10 * count)
    name, rival = "Ten times the replications", "11 times the time"
    yield clock.race(name, rival, many, few, 1, rounds=3, scale=11)
    series = [mc.Farima(0.2).sample(n, rng=1) for n in (10_000, clock.size(1_000_000, 20_000))]

    def growth(function: Callable[[np.ndarray], object]) -> float:
        short, long = (partial(function, x) for x in series)
        times = [
            min(seconds(each) for _ in range(clock.size(k, 2)))
            for each, k in ((short, 50), (long, 4))
        ]
        return times[1] / times[0]

    fft = growth(np.fft.rfft)
    for family, options in (
        ("variance_ratio", {}),
        ("cusum_ratio", {"functional": "V1"}),
        ("cusum_ratio", {"functional": "V3"}),
        ("periodogram", {}),
        ("likelihood_ratio", {}),
    ):
        scan = partial(_score, family, options)
        name = " ".join([family, *options.values()])
        yield figure(f"{name}, n from 1e4 to 1e6", "an FFT", growth(scan), fft, 1, "×")


def peak_megabytes(code: str) -> float:
    report = "print(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])"
    program = f"import numpy as np, mcengine as mc\n{code}\n{report}"
    done = subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
    return int(done.stdout.split()[-1]) * 1024 / 1e6


def memory(clock: Clock) -> Iterator[Figure]:
    """The peak of a fresh process, on Linux."""
    if sys.platform != "linux":
        return
    for count in (1000,) if clock.quick else (10**5, 10**6, 10**7):
        axes = "n=100, d=[0, 0.3], functional=['W', 'I', 'R'], tau=[0.05, 0.1, 0.2]"
        peak = peak_megabytes(f"mc.build_table('kim', {axes}, replications={count}, jobs=1)")
        yield figure(f"Memory, {count:,} replications", "1 GB", peak, 1000, 1, "MB")
    n = clock.size(10**7, 10**4)
    series = f"np.random.default_rng(1).normal(size={n})"
    peak = peak_megabytes(f"print(mc.variance_ratio_test({series}))")
    yield figure(f"Memory, a test on {n:,} values", "2 GB", peak, 2000, 1, "MB")


def single_precision(clock: Clock) -> Iterator[Figure]:
    """The largest move of any quantile, in Monte Carlo errors, when paths are drawn in double."""
    count = clock.size(4096, 128)
    ratios = {"functional": "W,I,R", "trend": "c,ct", "d": "-0.45,0.49,1.4"}
    for family, n, axes in (
        ("variance_ratio", 5000, ratios),
        # With no two-sided R among them, the sums are in single precision too.
        ("variance_ratio", 5000, ratios | {"alternative": "increase,decrease"}),
        ("kim", 5000, ratios | {"functional": "W,I", "alternative": "two-sided,two-sided-sum"}),
        ("self_normalized_wald", 5000, {"d": "-0.45,0.49"}),
        ("cusum", 2003, {"d": "-0.45,0.45"}),
        ("qu", 2003, {"d": "-0.45,0.49,1"}),
        ("cusum_ratio", 2000, {"functional": "V1,T2,Z3", "d": "-0.45,0.45,1.4"}),
        ("periodogram", 2000, {"d": "-0.45,0.49"}),
        ("likelihood_ratio", 1000, {"trend": "c,ct", "d": "-0.45,0.4,1.4"}),
    ):
        single = plan(gather_recipe(family, {"n": n, **axes}))[0].run.experiment
        (values, errors), (exact, _) = (
            quantiles(
                KeptDraws(count).collect(each, 0, count),
                count,
                alphas_for(count),
                "upper",
            )
            for each in (single, replace(single, double_precision=True))
        )
        worst = float(np.max(np.abs(values - exact) / errors))
        name = f"Single precision, {family} {axes.get('alternative', '')}".strip()
        yield figure(name, "a twentieth of an error", worst, 0.05, 1, "errors")
