"""``mcengine show``, ``lookup``, ``compare`` and ``export``."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._core import checks
from .._report.formats import FORMATS, write_as
from .._report.report import plain
from .._statistics.catalogue import BUILT_IN, built_in
from .._tables import shipped
from .._tables.table import law_of, load_table
from .._tables.views import match_nodes, select
from .printing import Picture, print_document, print_json, tell, warn_unused


def table_path(source: str) -> Path:
    """Return the file of that name or, if there is none, the shipped table of that name."""
    if Path(source).expanduser().exists() or Path(source).suffix or Path(source).parent.name:
        return Path(source)
    files = {path.stem.replace("_", "-"): path for path in shipped.paths()}
    if source.replace("_", "-") not in files:
        raise ValueError(
            f"{source} is neither a file nor a shipped table; those are {', '.join(sorted(files))}"
        )
    return files[source.replace("_", "-")]


def show(
    source: str,
    format: str | None = None,
    rows: str = "",
    columns: str = "",
    digits: Any = None,
    no_errors: bool = False,
    method: str = "plug-in",
    plot: str | None = None,
    along: str | None = None,
    **chosen: Any,
) -> None:
    """Print a slice of a table, or draw it."""
    form = checks.one_of("format", "text" if format is None else format, FORMATS)
    digits = None if digits is None else checks.whole("digits", digits, 0, 17)
    table = load_table(table_path(source))
    if "columns" in table.axes and columns[:1].isdigit():  # numbers of series, and not axes
        chosen["columns"] = columns
        columns = ""
    grid = select(law_of(table), chosen)
    axis = along and along.replace("-", "_")
    if axis and not plot:
        raise ValueError("--along is the horizontal axis of a --plot")
    if plot:
        flags = {"format": format, "rows": rows, "columns": columns, "digits": digits}
        warn_unused("a picture has no layout", **flags, no_errors=no_errors)
        point = {name: grid[name] for name in chosen if name != "alpha"}
        if axis in point:
            raise ValueError(f"a picture spans all of {axis}, so leave out its own flag")
        if several := [name for name, values in point.items() if len(values) > 1]:
            raise ValueError(f"a picture takes one value of {several[0]}, or all with --along")
        if method != "plug-in":
            raise ValueError("a picture shows the critical values for a known d; drop --method")
        first = {name: values[0] for name, values in point.items()}
        Picture(plot).save(table.plot(axis, alpha=grid["alpha"], **first))
    else:
        layout = {"rows": rows or None, "columns": columns or None, "digits": digits}
        layout |= {"errors": False if no_errors else None}
        given = {name: value for name, value in layout.items() if value is not None}
        print_document(write_as(table, form, **given, **chosen, method=method), form)


def compare(
    source: str, published: str, format: str | None = None, json: bool = False, **point: Any
) -> None:
    """Print a published table beside ours."""
    form = checks.one_of("format", "text" if format is None else format, FORMATS)
    warn_unused("--json was given", format=json and format)
    comparison = load_table(table_path(source)).compare(published, **point)
    if json:
        print_json(comparison.to_dict())
    else:
        print_document(write_as(comparison, form), form)


def export(source: str, output_file: str, **chosen: Any) -> None:
    """Write a table as a file of Python or R."""
    load_table(table_path(source)).export(output_file, **chosen)
    tell(f"Wrote {output_file}")


def lookup(
    source: str, alpha: Any = None, value: Any = None, json: bool = False, **point: Any
) -> None:
    """Print a critical value, or a p-value."""
    if (alpha is None) == (value is None):
        raise ValueError("give --alpha for a critical value, or --value for a p-value")
    if value is None:
        checks.real("alpha", alpha)
    else:
        checks.real("value", value)
    critical_value: Any
    pvalue: Any
    if source.replace("-", "_") in BUILT_IN and not Path(source).is_file():
        checks.known_names("axis", point, [*built_in(source).all_axes, "method"])
        critical_value = partial(shipped.critical_value, source)
        pvalue = partial(shipped.pvalue, source)
        ends = shipped.PVALUE_RANGE
    else:
        table = load_table(table_path(source))
        critical_value = table.critical_value
        pvalue = table.pvalue
        ends = table.pvalue_range
        point = {name: match_nodes(law_of(table), name, [each])[0] for name, each in point.items()}
    if value is None:
        found = {"alpha": alpha, "critical_value": critical_value(alpha, **point)}
        text = " ".join(f"{each:.6g}" for each in np.ravel(found["critical_value"]))
    else:
        p = pvalue(value, **point)
        # A p-value at an end of the table is a bound, unless the value is that end's own.
        is_bound = False
        if p in ends and p < 1:
            is_bound = not np.isclose(critical_value(p, **point), value, rtol=1e-12, atol=0).any()
        found = {"statistic": value, "pvalue": p, "pvalue_is_bound": is_bound}
        text = f"{p:.4g}"
        if is_bound:
            text = f"< {text}" if p < 0.5 else f"> {text}"
    if json:
        print_json(plain(point | found))
    else:
        print(text)
