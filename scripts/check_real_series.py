"""Measure the methods for real series through their public calls, with no period given.

It prints the tables of docs/real-series.md. The part "data" needs a folder with nile_minima.csv,
nile_flow.csv, us_cpi_sa.csv and fx_daily.csv.
"""

import argparse
import zlib
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import mcengine as mc
import nuisances

RESAMPLED = {
    "The standard deviation doubles": mc.Farima(0.2, innovations=mc.Scaled(mc.Step(1, 2))),
    "Gaussian noise": mc.Farima(0.2),
    "GARCH(0.1, 0.85) noise": mc.Farima(0.2, innovations=mc.Garch(0.05, 0.1, 0.85)),
    "d from 0 to 0.4": mc.MemoryBreak(0, 0.4),
}


def draws(name, draw, count):
    """Yield series from a stream of the row's own."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    return (draw(rng) for _ in range(count))


def rates(name, draw, count):
    """Return a row with the percent that each test rejects."""
    robust = []
    plain = []
    for x in draws(name, draw, count):
        robust.append(mc.memory_change_test(x).reject)
        with suppress(ValueError):  # it refuses a flat end, which many zeros can give
            plain.append(mc.likelihood_ratio_test(x).reject)
    return f"| {name} | {100 * np.mean(robust):.1f} | {100 * np.mean(plain):.1f} |"


def sizes(n, count):
    """Return a row of sizes for Gaussian FARIMA."""
    cells = []
    for d in (-0.3, 0.2, 0.7, 1.2):
        paths = draws(f"{n} {d}", partial(nuisances.f, d=d, n=n), count)
        cells.append(100 * np.mean([mc.memory_change_test(x).reject for x in paths]))
    return f"| {n:,} | {' | '.join(f'{each:.1f}' for each in cells)} | {np.mean(cells):.1f} |"


def segments(ds, count, n=1500):
    """Return a row on how often, and how well, the regimes are found."""
    paths = draws(str(ds), lambda g: nuisances.regimes(nuisances.z(g, n), *ds), count)
    right = [found for found in map(mc.segment_memory, paths) if len(found.d) == len(ds)]
    dates = np.arange(1, len(ds)) * n // len(ds)

    def coverage(intervals, truth):
        low, high = np.moveaxis(intervals, -1, 0)
        return f"{100 * np.mean((low <= truth) & (truth <= high)):.1f}"

    cells = [
        f"{100 * len(right) / count:.1f}",
        "",
        "",
        coverage([f.d_intervals for f in right], ds),
    ]
    if len(dates):
        cells[1] = f"{np.median(np.abs([f.break_indices - dates for f in right])):g}"
        cells[2] = coverage([f.intervals for f in right], dates)
    return f"| {', '.join(map(str, ds))} | {' | '.join(cells)} |"


def resampled(name, process, count):
    """Return a row with the percent that the variance ratio rejects, by its table and resampled."""
    options = {"n": 500, "replications": count, "jobs": 1, "progress": False}
    studies = (
        mc.rejection_rate("variance_ratio", process, method=method, **options)
        for method in (None, "bootstrap")
    )
    return f"| {name} | {' | '.join(f'{100 * study.rate:.1f}' for study in studies)} |"


def findings(name, draw, count):
    """Return a row with the percent of series in which diagnose reports each thing."""
    found = [
        (each.period, len(each.outliers), len(each.mean_breaks), each.variance_changes)
        for each in map(mc.diagnose, draws(name, draw, count))
    ]
    return f"| {name} | {' | '.join(f'{100 * p:.0f}' for p in np.mean(np.array(found) > 0, 0))} |"


def real_rows(folder):
    """Print the verdicts on real series, and return nulls that have real sizes of shocks."""
    print(
        "Nile minima: p =", mc.memory_change_test(mc.read_series(folder / "nile_minima.csv")).pvalue
    )
    print(mc.diagnose(mc.read_series(folder / "nile_flow.csv")))
    read = partial(mc.read_series, transform="log-diff", missing="drop")
    yen = read(folder / "fx_daily.csv", column="japan")
    for series in (yen, yen[yen.labels.astype("datetime64[D]") != np.datetime64("1998-10-07")]):
        print(f"Yen, {len(series)} returns: p =", mc.memory_change_test(series).pvalue)
    shocks = np.diff(read(folder / "us_cpi_sa.csv").values)

    def signed(values, d):
        return lambda g: nuisances.farima(values * g.choice([-1, 1], len(values)), d)

    return {
        f"The sizes of daily moves of the yen, n = {len(yen):,}": signed(yen.values, 0),
        f"The sizes of changes in US inflation, d = 0.3, n = {len(shocks)}": signed(shocks, 0.3),
    }


def main():
    parts = ("gaussian", "common", "changes", "hard", "regimes", "diagnose", "bootstrap", "data")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--series", type=int, default=2000, help="for each row")
    parser.add_argument("--data", type=Path, metavar="FOLDER")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    for part in options.only:
        if part == "gaussian":
            header = "n | d = −0.3 | 0.2 | 0.7 | 1.2 | All"
            rows = [partial(sizes, n) for n in (150, 700, 3000)]
        elif part == "regimes":
            header = "d | Right number | Median date error | Dates covered | d covered"
            rows = [partial(segments, ds) for ds in ((0.3,), (0, 0.4, 0.1))]
        elif part == "diagnose":
            header = "Series | Season | Outliers | Level shift | Variance"
            rows = [partial(findings, *case) for case in nuisances.DIAGNOSED.items()]
        elif part == "bootstrap":
            header = "Series | Table | Bootstrap"
            rows = [partial(resampled, *case) for case in RESAMPLED.items()]
        elif part != "data" or options.data:
            header = "Series | `memory_change_test` | `likelihood_ratio_test`"
            cases = real_rows(options.data) if part == "data" else getattr(nuisances, part.upper())
            rows = [partial(rates, *case) for case in cases.items()]
        else:
            continue
        print(f"\n| {header} |\n|:--|{'--:|' * header.count('|')}")
        run = Parallel(options.jobs, return_as="generator")
        for line in run(delayed(row)(options.series) for row in rows):
            print(line, flush=True)


if __name__ == "__main__":
    main()
