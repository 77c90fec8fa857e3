"""Horváth, Horváth and Hušková: Tables 1 to 9. V1 at delta = 0.2, with limit critical values."""

import mcengine as mc
from common import Cell, agreement, arguments, print_rows, published, rate_gap

LENGTHS, LEVELS = [200, 500, 1000], [0.1, 0.05, 0.01]
#: The paper's rates have three decimals, and are taken to rest on this many series.
PRINTED_REPLICATIONS = 1000


def model(cell: Cell) -> mc.Process:
    """Return the process of one cell."""
    if cell["errors"] == "ar1":
        noise: mc.Process = mc.Farima(0.0, ar=cell["rho"])
    else:
        noise = mc.Garch(cell["omega"], cell["garch_alpha"], cell["garch_beta"])
    return noise + mc.MeanShift(cell["shift"], cell["break_fraction"]) if cell["shift"] else noise


def simulate(cells: list[Cell], count: int, jobs: int) -> list[Cell]:
    """Return our figure beside each printed one of a table."""
    processes = list(dict.fromkeys(map(model, cells)))
    rates = mc.rejection_rate(
        "cusum_ratio",
        processes,
        n=LENGTHS,
        alpha=LEVELS,
        method="asymptotic",
        replications=count,
        jobs=jobs,
    ).rate
    rows = []
    for cell in cells:
        ours = rates[
            processes.index(model(cell)), LENGTHS.index(cell["n"]), LEVELS.index(cell["level"])
        ]
        gap = rate_gap(ours, cell["rate"], count, PRINTED_REPLICATIONS)
        rows.append(
            {name: cell[name] for name in ("rho", "shift", "n", "level", "status")}
            | {"ours": ours, "printed": cell["rate"], "errors": round(gap, 1)}
        )
    return rows


def main() -> None:
    options = arguments(__doc__).parse_args()
    count = 500 if options.quick else 10_000
    cells, tables = published("horvath_tables.csv"), {}
    for table in range(1, 10):
        rows = simulate([cell for cell in cells if cell["table"] == table], count, options.jobs)
        print_rows(f"Table {table}: share rejected, and the difference in standard errors", rows)
        tables[str(table)] = rows
    tables["1 to 8"] = [row for table in "12345678" for row in tables[table]]
    summary = [agreement(name, rows, 0.04) for name, rows in tables.items()]
    print_rows(f"Agreement at {count:,} replications", summary)


if __name__ == "__main__":
    main()
