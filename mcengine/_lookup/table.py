"""A table of critical values, and reading it."""

import copy
import os
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core import checks
from .._core.axes import Point
from .._core.files import PathLike
from .._core.layout import Array
from .._table.contents import Contents
from .._table.file import check_target, read_table, write_table
from .grid import Grid, OutsideTable, as_numbers


class Table:
    """Quantiles of a null law over named axes, from `build_table` or `load_table`.

    Look-ups take the point as keywords. An axis with one node may be left out, and numeric
    arguments broadcast. Between nodes the table is interpolated; outside them it raises.

    Attributes
    ----------
    family : str
        The family's name, or "custom".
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
        self._contents, self._source = contents, source
        self._grid = Grid(contents, f"the table {source}" if source else "the table")
        self.family: str = contents.recipe["family"]
        self.axes = contents.axes
        self.alphas = _read_only(contents.alphas)
        self.critical_values = _read_only(contents.critical_values)
        self.standard_errors = _read_only(contents.standard_errors)
        self.pvalue_range = float(contents.alphas[0]), float(contents.alphas[-1])
        self.replications = contents.replications
        self.seed: int = contents.recipe["seed"]
        self.recipe = copy.deepcopy(contents.recipe)
        self.versions = dict(contents.versions)

    def critical_value(self, alpha: Any, *, method: str = "plug-in", **point: Any) -> Any:
        """Return the value that the statistic passes with probability ``alpha``.

        With ``method="calibrated"``, d is taken to be the test's own estimate.
        """
        return self._read(self._field(method), self._alpha(alpha), point, invert=False)

    def pvalue(self, value: Any, /, *, method: str = "plug-in", **point: Any) -> Any:
        """Return the exact inverse of `critical_value`, held within `pvalue_range`."""
        if type(value) is not float or value != value:
            value = as_numbers("the statistic", value)
        p = self._read(self._field(method), value, point, invert=True)
        low, high = self.pvalue_range
        return min(max(p, low), high) if type(p) is float else np.clip(p, low, high)

    def standard_error(self, alpha: Any, **point: Any) -> Any:
        """Return the Monte Carlo error of `critical_value`."""
        return self._read("standard_errors", self._alpha(alpha), point, invert=False)

    def save(self, path: PathLike) -> None:
        """Write the table to an HDF5 file, atomically."""
        write_table(self._contents, check_target(path))

    def to_xarray(self) -> Any:
        """Return an ``xarray.Dataset`` with the variables and dimensions of the file."""
        xarray = checks.optional_module("xarray", "xarray", "to_xarray")
        coordinates = {name: list(nodes) for name, nodes in self.axes.items()}
        coordinates["alpha"] = self.alphas.tolist()
        held = {"critical_value": self.critical_values, "standard_error": self.standard_errors}
        if self._contents.calibrated is not None:
            held["calibrated"] = self._contents.calibrated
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
        from .._output.plots import plot_table

        return plot_table(self, along, np.atleast_1d(alpha), point, ax)

    def __str__(self) -> str:
        from .._output.grids import describe_table

        return describe_table(self)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {len(nodes)}" for name, nodes in self.axes.items())
        return f"<Table {self.family} ({sizes}), {self.replications:,} replications>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self._contents, self._source)

    def _field(self, method: str) -> str:
        if method == "plug-in":
            return "critical_values"
        checks.one_of("method", method, ("plug-in", "calibrated"))
        if self._contents.calibrated is None:
            raise OutsideTable("this table is not calibrated: build it with method='calibrated'")
        return "calibrated"

    def _alpha(self, alpha: Any) -> Any:
        low, high = self.pvalue_range
        if type(alpha) is float and low <= alpha <= high:
            return alpha
        alphas = as_numbers("alpha", alpha)
        if (outside := (alphas < low) | (alphas > high)).any():
            raise ValueError(
                f"alpha = {alphas[outside][0]:g} is outside the table, whose alpha is {low:g} to "
                f"{high:g}"
            )
        return alphas

    def _read(self, field: str, query: Any, point: Point, invert: bool) -> Any:
        """Read one field, past whose ends a probability is 0 or 1."""
        found, coordinates, factor, scalar = self._grid.locate(point)
        for note in self._grid.rounding_notes(point):
            warnings.warn(note, stacklevel=3)
        surface = found[field]
        read = surface.probabilities if invert else surface.values
        if invert:
            query, factor = query / factor, 1.0
        if scalar and isinstance(query, float):
            return float(read(np.array([coordinates], float), np.array([[query]]))[0, 0] * factor)
        shape = np.broadcast_shapes(*map(np.shape, (query, *point.values())))
        points = np.empty((*shape, len(coordinates)))
        for i, coordinate in enumerate(coordinates):
            points[..., i] = coordinate
        queries = np.array(np.broadcast_to(query, shape), order="C").reshape(-1, 1)
        out = read(points.reshape(-1, len(coordinates)), queries).reshape(shape) * factor
        return out if shape else float(out)

    def _decide(
        self, method: str, score: float, alphas: Sequence[float], point: Point
    ) -> tuple[float, list[float]]:
        """Return a score's probability, which may be 0 or 1, and its critical values."""
        found, coordinates, _, _ = self._grid.locate(point)
        surface, points = found[self._field(method)], np.array([coordinates], float)
        p = surface.probabilities(points, np.array([[score]]))[0, 0]
        return float(p), surface.values(points, np.array([alphas]))[0].tolist()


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
    return Table(read_table(path), os.fspath(path))
