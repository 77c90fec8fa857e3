"""Lavancier, Leipus, Philippe and Surgailis: Tables 1 to 8, and Figures 1 and 2.

The test is the paper's: one-sided, at 5%, with the limit quantiles at the estimated d.
"""

import math
from pathlib import Path

import numpy as np

import mcengine as mc
from common import Cell, agreement, arguments, print_rows, published, rate_gap

TAUS = [0.05, 0.1, 0.2]
PRINTED_REPLICATIONS = 10_000


def model(table: int, n: int, d1: float, d2: float) -> mc.Process:
    """Return the process of one cell."""
    if table == 6:
        return mc.ChangingMemory(mc.Ramp(d1, d2))
    process = mc.MemoryBreak(d1, d2, ar={4: 0.7, 5: -0.7}.get(table, ()))
    return process + mc.LinearTrend(1, 0.01 if n == 500 else 0.001) if table == 8 else process


class SummedBreak:
    """A break in the memory of the increments, which leaves the level without a jump."""

    def __init__(self, d1: float, d2: float) -> None:
        self.increments = mc.MemoryBreak(d1 - 1, d2 - 1)

    def sample(self, n: int, size: int, rng: np.random.Generator) -> np.ndarray:
        return np.cumsum(self.increments.sample(n, size, rng), axis=1)


def simulate(cells: list[Cell], count: int, jobs: int, summed: bool = False) -> list[Cell]:
    """Return our figure beside each printed one of a table."""
    table, rows = cells[0]["table"], []
    for n, kim in sorted({(cell["n"], "kim" in cell["statistic"]) for cell in cells}):
        chosen = [c for c in cells if (c["n"], "kim" in c["statistic"]) == (n, kim)]
        pairs = sorted({(cell["d1"], cell["d2"]) for cell in chosen})
        functionals = sorted({cell["statistic"][0] for cell in chosen})
        rates = mc.rejection_rate(
            "kim" if kim else "variance_ratio",
            [SummedBreak(*pair) if summed else model(table, n, *pair) for pair in pairs],
            n=n,
            functional=functionals,
            tau=TAUS,
            alternative="increase",
            trend="ct" if table >= 7 else "c",
            method="asymptotic",
            replications=count,
            jobs=jobs,
        ).rate
        for cell in chosen:
            pair, functional = (cell["d1"], cell["d2"]), cell["statistic"][0]
            ours = rates[pairs.index(pair), functionals.index(functional), TAUS.index(cell["tau"])]
            gap = rate_gap(ours, cell["percent"] / 100, count, PRINTED_REPLICATIONS)
            rows.append(
                {name: cell[name] for name in ("statistic", "n", "tau", "d1", "d2", "status")}
                | {"ours": 100 * ours, "printed": cell["percent"], "errors": round(gap, 1)}
            )
    return rows


def regions(table: int, rows: list[Cell]) -> list[Cell]:
    """Summarise a table whole and, where it goes past d = 1/2, by region."""
    parts = {
        "": rows,
        ", d2 < 1/2 or d1 = d2": [r for r in rows if r["d2"] < 0.5 or r["d1"] == r["d2"]],
        ", d1 < 1/2 < d2": [r for r in rows if r["d1"] < 0.5 < r["d2"]],
        ", 1/2 < d1 < d2": [r for r in rows if 0.5 < r["d1"] < r["d2"]],
    }
    shown = list(parts.items())[: 1 if table < 3 else 4]
    return [agreement(f"{table}{name}", part, 4) for name, part in shown]


def figures(count: int, n: int, jobs: int, picture: Path | None) -> None:
    """Print the two figures' curves, for which the paper gives no numbers, and draw them."""
    d = np.arange(15) / 10
    test = {"functional": "I", "alternative": "increase"}
    kinds = mc.build_table(
        "variance_ratio", n=n, d=d, kind=[1, 2], **test, replications=count, jobs=jobs
    )
    curves = {
        "type I / II": np.divide(*(kinds.critical_value(0.05, d=d, kind=k) for k in (1, 2))),
        **{
            f"tau = {tau}": mc.critical_value(
                "variance_ratio", 0.05, n=math.inf, d=d, tau=tau, **test
            )
            for tau in TAUS
        },
    }
    rows = [{"d": d[i], **{name: y[i] for name, y in curves.items()}} for i in range(len(d))]
    print_rows(f"Figure 1 (at n = {n}) and Figure 2: the 5% value of I", rows)
    if picture:
        from matplotlib import pyplot

        figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
        for name, y in curves.items():
            (right if "tau" in name else left).plot(d, y, marker=".", label=name)
        left.set(xlabel="d", title="Figure 1: type I over type II")
        right.set(xlabel="d", yscale="log", title="Figure 2: the 5% value of I")
        right.legend()
        figure.savefig(picture)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--tables", type=int, nargs="+", default=range(1, 9))
    parser.add_argument("--plot", type=Path, help="save the two figures here")
    options = parser.parse_args()
    count = 100 if options.quick else PRINTED_REPLICATIONS
    cells, summary = published("lavancier_tables.csv"), []
    for table in options.tables:
        chosen = [cell for cell in cells if cell["table"] == table]
        rows = simulate(chosen, count, options.jobs)
        print_rows(f"Table {table}: percent rejected, and the difference in standard errors", rows)
        summary += regions(table, rows)
        if table == 3:
            above = [cell for cell in chosen if 0.5 < cell["d1"] < cell["d2"]]
            rows = simulate(above, count, options.jobs, summed=True)
            print_rows("Table 3 above 1/2, with the break in the increments", rows)
            summary.append(agreement("3, 1/2 < d1 < d2, break in the increments", rows, 4))
    figures(*((2000, 500) if options.quick else (50_000, 2000)), options.jobs, options.plot)
    print_rows(f"Agreement, in percentage points, at {count:,} replications", summary)


if __name__ == "__main__":
    main()
