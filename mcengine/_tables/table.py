"""A table of critical values, and reading it."""

import copy
import os
import warnings
from typing import Any

from .._core import checks
from .._core.files import PathLike
from .._core.layout import Array
from .._report.formats import Tabular
from .._report.sheet import Sheet
from . import views
from .comparison import Comparison, compare
from .contents import Contents
from .export import export
from .file import check_target, scale_of, write_table
from .law import TabulatedLaw
from .response import response_surface
from .shipped import read_any


class Table(Tabular):
    """Quantiles of a null law over named axes, from `build_table` or `load_table`.

    Look-ups take the point as keywords. An axis with one node may be left out, and numeric
    arguments broadcast. Between nodes the table is interpolated; outside them it raises. A table
    of a curve gives the law at each ``split``, and without one that of the statistic itself.

    `to_latex`, `to_markdown` and `to_csv` take ``alpha``, ``method`` and a value or a list for any
    axis, which need not be nodes. ``columns`` names the axes across the top and ``rows`` orders
    the others; ``digits`` gives the decimal places, and ``errors=False`` leaves the errors out.
    In a table of several series, whole numbers for ``columns`` select the nodes of that axis.

    Attributes
    ----------
    family : str
        The statistic's name, or "custom".
    axes : dict
        Each axis's nodes.
    alphas : ndarray
        The tail probabilities that the quantiles are held at.
    critical_values, standard_errors : ndarray
        Over the axes and then ``alphas``.
    pvalue_range : tuple of float
        The least and the greatest p-value that the table can tell.
    replications : int
        The fewest paths behind any cell.
    seed, recipe, versions
        What made the table.
    """

    def __init__(self, contents: Contents, source: str | None = None) -> None:
        self._law = TabulatedLaw(contents, source)
        self.family: str = contents.recipe["family"]
        self.axes = contents.axes
        self.alphas = _read_only(contents.alphas)
        self.critical_values = _read_only(contents.critical_values)
        self.standard_errors = _read_only(contents.standard_errors)
        self.pvalue_range = self._law.pvalue_range
        self.replications = contents.replications
        self.seed: int = contents.recipe["seed"]
        self.recipe = copy.deepcopy(contents.recipe)
        self.versions = dict(contents.versions)

    def critical_value(self, alpha: Any, *, method: str = "plug-in", **point: Any) -> Any:
        """Return the value that the statistic passes with probability ``alpha``.

        With ``method="calibrated"``, d, or the null's other nuisance parameter, is taken to be
        the test's own estimate. A two-sided table gives the pair (lower, upper). Where the law has
        ties, only a statistic that is strictly beyond the value rejects.
        """
        law, at = self._law.at_point(point)
        values = law.values(law.field(method), alpha, at)
        law.warn_of_cautions(at)
        for note in law.far_doubts(alpha, at):
            warnings.warn(note, stacklevel=2)
        return values

    def pvalue(self, value: Any, /, *, method: str = "plug-in", **point: Any) -> Any:
        """Return the inverse of `critical_value`, ties included, held within `pvalue_range`."""
        law, at = self._law.at_point(point)
        p = law.pvalue(law.field(method), value, at)
        for note in law.doubts(at) + law.far_doubts(p, at):
            warnings.warn(note, stacklevel=2)
        return p

    def standard_error(self, alpha: Any, **point: Any) -> Any:
        """Return the Monte Carlo error of `critical_value`."""
        law, at = self._law.at_point(point)
        return law.values("standard_errors", alpha, at)

    def response_surface(self, alpha: float, *, method: str = "plug-in", **point: Any) -> Any:
        """Fit a critical value over the table's lengths, as a polynomial in 1/n or in 1/sqrt(n).

        Parameters
        ----------
        alpha : float
        method : {"plug-in", "calibrated"}
        **point
            One value on each axis but n, of which the table must have four or more.

        Returns
        -------
        ResponseSurface
            It has ``coefficients``, ``standard_errors``, ``powers``, ``limit`` and ``fits``, and
            can be called with n. A two-sided table gives the pair (lower, upper).
        """
        return response_surface(self._law, alpha, method, point)

    def compare(self, published: Any, /, *, method: str = "plug-in", **point: Any) -> Comparison:
        """Set printed critical values beside the table's own, with the true size of each.

        Parameters
        ----------
        published : path, file, DataFrame or list of dict
            CSV with a line for each value, and the columns: the axes, ``alpha`` and ``value``. An n
            past the table, or ``inf``, is read from the response surfaces. Optional columns give
            the printed value's own ``standard_error`` or ``replications``, and the ``side`` of a
            two-sided pair. Lines outside the table are left out, with a warning.
        method : {"plug-in", "calibrated"}
        **point
            Values on the axes that have no column.

        Returns
        -------
        Comparison
            It prints as a table, and has `to_latex`, `to_markdown` and `to_csv`, and the arrays
            ``printed``, ``ours``, ``gap``, ``true_size`` and ``agrees``.
        """
        return compare(self._law, published, method, point)

    def export(self, path: PathLike, /, *, method: str = "plug-in", **chosen: Any) -> None:
        """Write one stand-alone file, which needs only NumPy or only base R.

        It defines ``pvalue(value, n, ...)`` and ``critical_value(alpha, n, ...)``, whose p-values
        are within 0.001 of the table's, and within 3% below 0.01. Its header has the recipe, the
        seed and the error as measured.

        Parameters
        ----------
        path : path
            Ending in .py or .R.
        method : {"plug-in", "calibrated"}
        **chosen
            A value or a list for any axis, to export only that part of the table.
        """
        export(self._law, path, method, chosen)

    def save(self, path: PathLike) -> None:
        """Write the table to an HDF5 file, atomically."""
        write_table(self._law.contents, check_target(path))

    def to_xarray(self) -> Any:
        """Return an ``xarray.Dataset`` with the variables and dimensions of the file."""
        xarray = checks.optional_module("xarray", "xarray", "to_xarray")
        coordinates = {name: scale_of(nodes) for name, nodes in self.axes.items()}
        coordinates["alpha"] = self.alphas.tolist()
        held = {"critical_value": self.critical_values, "standard_error": self.standard_errors}
        if self._law.contents.calibrated is not None:
            held["calibrated"] = self._law.contents.calibrated
        variables = {name: (list(coordinates), array.copy()) for name, array in held.items()}
        attrs = {"family": self.family, "seed": str(self.seed), "replications": self.replications}
        return xarray.Dataset(variables, coordinates, attrs)

    def plot(
        self,
        along: str | None = None,
        *,
        alpha: Any = (0.1, 0.05, 0.01),
        ax: Any = None,
        **point: Any,
    ) -> Any:
        """Draw critical values along one axis, in bands of two Monte Carlo errors.

        Parameters
        ----------
        along : str, optional
            A numeric axis. By default, the one with the most nodes that ``point`` leaves free.
        alpha : float or sequence of float
        ax : matplotlib.axes.Axes, optional
        **point
            Values on the other axes. One that is left out takes the test's default or, failing
            that, its first node, and the title says which.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return views.plot_table(self._law, along, alpha, point, ax)

    def _sheet(self, form: str, /, **options: Any) -> Sheet:
        return views.table_sheet(self._law, form, options)

    def __str__(self) -> str:
        return views.describe_table(self._law)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {len(nodes)}" for name, nodes in self.axes.items())
        return f"<Table {self.family} ({sizes}), {self.replications:,} replications>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self._law.contents, self._law.source)


def law_of(table: Table | PathLike) -> TabulatedLaw:
    """Return the law in a table, or in a table's file."""
    return (table if isinstance(table, Table) else load_table(table))._law


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


def load_table(path: PathLike) -> Table:
    """Read a table, and check that the file is whole.

    Parameters
    ----------
    path : path
        A file from `build_table`, `Table.save` or ``mcengine build``.

    Returns
    -------
    Table
    """
    if not isinstance(path, (str, os.PathLike)):
        raise ValueError(f"a table must be a file name or a Table, not {path!r}")
    return Table(read_any(path), os.fspath(path))
