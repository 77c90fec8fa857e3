"""Boutahar, Dufrénot and Péguin-Feissolle: Tables 1 and 2, and Table 3 given its data."""

import numpy as np

import mcengine as mc
from common import Cell, arguments, print_rows, published

CURRENCIES = {"UK": "uk", "CAN": "canada", "JAP": "japan", "SWIS": "switzerland"}


def printed_column(table: int, column: float | str) -> Cell:
    """Return one column of a table, by quantity."""
    cells = published("boutahar_tables.csv")
    return {
        c["quantity"]: c["value"] for c in cells if (c["table"], c["column"]) == (table, column)
    }


def simulated(table: int, gammas: list[float], count: int) -> None:
    """The paper has one series a column, so a difference is set against both standard errors."""
    rows = []
    for gamma in gammas:
        printed = printed_column(table, gamma)
        paths = mc.StarMemory(0.15, 0.35, gamma).sample(5000, count, rng=int(10 * gamma))
        sequence = "estimates" if table == 1 else "t-ratios"
        fits = [mc.fit_star(x, method="arranged", sequence=sequence) for x in paths]
        row: Cell = {"gamma": gamma}
        for name in ("t1", "t2"):
            row[name.upper()] = round(np.mean([getattr(fit, name) for fit in fits]))
            row[f"printed {name.upper()}"] = printed[name.upper()]
        for name in ("d1", "d2"):
            ours = np.mean([getattr(fit, name) for fit in fits])
            error = np.hypot(fits[0].se[name] / np.sqrt(count), printed[f"{name}_se"])
            row |= {name: ours, f"printed {name}": printed[f"{name}_hat"]}
            row[f"errors {name}"] = round((ours - printed[f"{name}_hat"]) / error, 1)
        rows.append(row)
    print_rows(f"Table {table}: the mean of {count} series with d = (0.15, 0.35)", rows)


def currencies(path: str, names: list[str]) -> None:
    """Print Table 3, from the last 4000 centred absolute returns, as 100 log10 differences."""
    rows = []
    for name in names:
        series = mc.read_series(
            path, column=CURRENCIES[name], transform="abs-log-diff", missing="drop"
        )
        x = 100 / np.log(10) * series.values[-4000:]
        x -= x.mean()
        whole, fit = mc.estimate_d(x, method="felw"), mc.fit_star(x, method="arranged")
        ours = {"d_hat": whole.d, "T1": fit.t1, "T2": fit.t2, "d1_hat": fit.d1, "d2_hat": fit.d2}
        printed = printed_column(3, name)
        for quantity, value in (ours | {"gamma_hat": fit.gamma}).items():
            error = printed.get(quantity.replace("_hat", "") + "_se")
            gap = round((value - printed[quantity]) / error, 1) if error else ""
            rows.append(
                {"currency": name, "quantity": quantity, "ours": value}
                | {"printed": printed[quantity], "errors": gap}
            )
    print_rows("Table 3: exchange rates", rows)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument(
        "--fx", help="daily rates to 1998, in columns uk, canada, japan, switzerland"
    )
    parser.add_argument("--series", type=int, default=2, help="simulated series for each column")
    options = parser.parse_args()
    gammas = [5] if options.quick else [0.5, 5, 10, 20, 30, 50]
    for table in (1, 2):
        simulated(table, gammas, 1 if options.quick else options.series)
    if options.fx:
        currencies(options.fx, list(CURRENCIES)[: 1 if options.quick else 4])


if __name__ == "__main__":
    main()
