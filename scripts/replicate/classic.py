"""The classic tables of critical values, each regenerated and set beside the printed one."""

import math
import runpy
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import mcengine as mc
from classic_statistics import dickey_fuller, pettitt, sadf, snht
from common import Cell, arguments, print_rows, published
from mcengine._core.axes import parse_scalar

LONG, SHORT = [100, 200, 500, 1000, 2000, 4000], [20, 50, 100]
#: For several breaks, which take O(n^2) time. Each n tau is whole.
CUT = [60, 100, 200, 400, 1000]
LIMIT = {"extrapolate": True}
#: Lengths that give regressions of 25, 50, ... rows.
ROWS_PLUS_ONE = [26, 51, 101, 201, 401, 801]


def example(name: str) -> mc.Statistic:
    """Return the statistic of one of the project's examples."""
    return runpy.run_path(str(Path(__file__).parents[2] / "examples" / f"{name}.py"))[name]


#: Each of our tables: its statistic, its replications and its grid.
TABLES: dict[str, tuple[Any, int, dict[str, Any]]] = {
    "dickey_fuller": (
        dickey_fuller,
        2_000_000,
        {"n": [20, 25, 35, 50, 100, 200, 400, 800], "trend": ["n", "c", "ct"]},
    ),
    "kpss": ("kpss", 1_000_000, {"n": LONG, "lags": 0, "trend": ["c", "ct"]}),
    "lo": ("rescaled_range", 1_000_000, {"n": LONG, "lags": 0}),
    "vs": ("rescaled_variance", 500_000, {"n": LONG, "lags": 0}),
    "sup_f": ("sup_f", 500_000, {"n": LONG, "tau": [0.05, 0.15, 0.25]}),
    "sup_f_0.05": ("sup_f", 20_000, {"n": CUT, "tau": 0.05, "breaks": [2, 3]}),
    "sup_f_0.15": ("sup_f", 20_000, {"n": CUT, "tau": 0.15, "breaks": [2, 3, 4, 5]}),
    "qu": (
        "qu",
        50_000,
        {"n": [500, 2000, 5000, 16_000, 50_000], "epsilon": [0.02, 0.05], **LIMIT},
    ),
    "shao": ("self_normalized_wald", 200_000, {"n": LONG, "d": [0, 0.2, 0.4]}),
    "sadf": (sadf, 100_000, {"n": [100, 200, 400], "generalized": [False, True]}),
    "snht": (snht, 1_000_000, {"n": SHORT, "divisor": ["n", "n - 1"]}),
    "pettitt": (pettitt, 1_000_000, {"n": SHORT, "sides": [1, 2]}),
    "engle_granger": (example("engle_granger"), 100_000, {"n": ROWS_PLUS_ONE, "columns": [2, 3]}),
    "johansen": (
        example("johansen"),
        100_000,
        {"n": ROWS_PLUS_ONE, "columns": [1, 2, 3], "output": ["trace", "max"]},
    ),
    "bounds": (
        example("bounds"),
        50_000,
        {"n": 1001, "case": [1, 2, 3, 4, 5], "regressors": ["I(0)", "I(1)"]},
    ),
}


def printed_cells() -> list[Cell]:
    """Return the printed values, and MacKinnon's surfaces as their values at three lengths."""
    cells, surfaces = [], defaultdict(float)
    for cell in (*published("classic_tables.csv"), *published("several_series.csv")):
        pairs = (pair.split("=") for pair in cell["parameters"].split(";"))
        cell |= {name: parse_scalar(value) for name, value in pairs}
        if "coefficient" not in cell:
            cells.append(cell | {"n": math.inf if cell["n"] == "inf" else cell["n"]})
            continue
        for n in (25, 100, math.inf):
            term = cell["value"] / n ** int(cell["coefficient"][1])
            surfaces[cell["trend"], cell["level"], n] += term
    return cells + [
        {"statistic": "mackinnon", "trend": trend, "level": level, "n": n, "value": f"{value:.4f}"}
        for (trend, level, n), value in surfaces.items()
    ]


def questions(cell: Cell) -> Iterator[tuple[str, str, Cell]]:
    """Yield each use of a printed value: a heading, the table of ours, and a point on it."""

    def in_the_limit(title: str, table: str, point: Cell, *lengths: int) -> Any:
        yield f"{title}, in the limit", table, point
        for n in lengths:
            yield f"{title}, at n = {n}", table, point | {"n": n}

    match cell["statistic"]:
        case "dickey_fuller_t":
            yield "Dickey-Fuller: Fuller", "dickey_fuller", {"trend": cell["trend"]}
        case "mackinnon":
            yield "Dickey-Fuller: MacKinnon", "dickey_fuller", {"trend": cell["trend"]}
        case "kpss":
            source = "the paper" if cell["n"] == math.inf else "arch"
            yield f"KPSS: {source}", "kpss", {"trend": cell["trend"]}
        case "andrews_sup_f":
            yield from in_the_limit("Sup-F: Andrews", "sup_f", {"tau": cell["trim"]}, 1000)
        case "bai_perron_sup_f":
            one, point = cell["breaks"] == 1, {"tau": cell["trim"], "breaks": cell["breaks"]}
            title = f"Sup-F: Bai and Perron, {'one break' if one else 'several'}"
            yield from in_the_limit(title, "sup_f" if one else f"sup_f_{cell['trim']}", point, 1000)
        case "lo_rs":
            yield from in_the_limit(f"R/S: Lo, {cell['tail']} tail", "lo", {}, 500)
        case "vs":
            yield from in_the_limit("V/S", "vs", {}, 500)
        case "qu_w":
            yield from in_the_limit("Qu", "qu", {"epsilon": cell["eps"]}, 500, 5000)
        case "shao_2011":
            yield from in_the_limit("Shao: memochange", "shao", {"d": cell["d"]}, 1000)
        case "sadf" | "gsadf" as name:
            yield f"{name.upper()}: exuber", "sadf", {"generalized": name == "gsadf", "draws": 2000}
        case "snht":
            for divisor in ("n", "n - 1"):
                yield f"SNHT, with the divisor {divisor}", "snht", {"divisor": divisor}
        case "pettitt":
            yield "Pettitt, two-sided", "pettitt", {"sides": 2}
            yield "Pettitt, one-sided", "pettitt", {"sides": 1}
        case "engle_granger_tau":  # these three sources count the rows of the regression
            point = {"n": cell["n"] + 1, "columns": cell["columns"]}
            yield "Engle-Granger: MacKinnon", "engle_granger", point
        case "johansen_trace" | "johansen_max_eigenvalue" as name:
            output = "trace" if name == "johansen_trace" else "max"
            point = {"columns": cell["columns"], "output": output}
            yield f"Johansen, {output}: MacKinnon, Haug and Michelis", "johansen", point
        case "pss_bounds_f":
            point = {"n": cell["n"] + 1, "case": cell["case"], "regressors": cell["regressors"]}
            yield "The bounds test: statsmodels", "bounds", point
        case name:
            raise ValueError(f"no table of ours answers to {name}")


def build(name: str, quick: bool, jobs: int, folder: Path | None) -> mc.Table:
    """Build one of our tables, or read it from an earlier run."""
    statistic, count, grid = TABLES[name]
    count = max(count // 100, 1000) if quick else count
    path = folder and folder / f"{name}-{count}.h5"
    if path and path.exists():
        return mc.load_table(path)
    return mc.build_table(statistic, replications=count, jobs=jobs, path=path, **grid)


def surfaces(table: mc.Table, cells: list[Cell]) -> None:
    """Print our Dickey-Fuller surfaces, and how far they lie from MacKinnon's."""
    rows: dict[tuple[str, float], Cell] = {}
    for cell in (cell for cell in cells if cell["statistic"] == "mackinnon"):
        surface = table.response_surface(cell["level"], trend=cell["trend"])
        row = {"trend": cell["trend"], "level": cell["level"], "fits": surface.fits}
        row["coefficients"] = " ".join(f"{b:.4f}" for b in surface.coefficients)
        ours = surface(cell["n"]) if surface.fits else math.nan
        gap = {f"gap at {cell['n']}": round(ours - float(cell["value"]), 4)}
        rows.setdefault((cell["trend"], cell["level"]), row).update(gap)
    print_rows("Our Dickey-Fuller surfaces in 1/n, less MacKinnon's", list(rows.values()))


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=TABLES, metavar="TABLE")
    parser.add_argument("--keep", type=Path, help="a folder for our tables, to resume or reuse")
    options, started, cells = parser.parse_args(), time.monotonic(), printed_cells()
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
    asked: dict[str, dict[str, list[Cell]]] = defaultdict(lambda: defaultdict(list))
    for cell in cells:
        for title, name, point in questions(cell):
            # Lo's table is of the upper tail, whose quantiles serve the lower as well.
            alpha = 1 - cell["level"] if "lower tail" in title else cell["level"]
            row = {"n": cell["n"], **point, "alpha": alpha, "value": cell["value"]}
            asked[name][title].append({k.replace("draws", "replications"): row[k] for k in row})
    found: dict[str, list[Any]] = defaultdict(list)
    for name in options.only:
        table = build(name, options.quick, options.jobs, options.keep)
        for title, rows in asked[name].items():
            try:
                found[title].append(comparison := table.compare(rows))
            except ValueError as error:  # few replications may not tell a limit
                print(f"\n== {title}\n{error}", flush=True)
            else:
                print(f"\n== {title}\n{comparison}", flush=True)
        if name == "dickey_fuller":
            surfaces(table, cells)
    summary = [summarise(title, parts) for title, parts in found.items() if parts]
    print_rows("The values that agree, and the true sizes at each level, in percent", summary)
    print(f"\nThis took {(time.monotonic() - started) / 60:.1f} minutes.")


def summarise(title: str, comparisons: list[Any]) -> Cell:
    """Return one line for a printed table."""
    alpha, size, agrees = (
        np.concatenate([getattr(each, name) for each in comparisons])
        for name in ("alpha", "true_size", "agrees")
    )
    size, alpha = np.where(alpha > 0.5, 1 - size, size), np.minimum(alpha, 1 - alpha).round(6)
    row = {"table": title, "agree": f"{agrees.sum()} of {len(agrees)}"}
    for level in (0.1, 0.05, 0.025, 0.01, 0.005):
        held = 100 * size[alpha == level]
        ends = (f"{end(held):.{1 + (level < 0.05)}f}" for end in (min, max) if len(held))
        row[f"{level:.1%}"] = " to ".join(dict.fromkeys(ends))
    return row


if __name__ == "__main__":
    main()
