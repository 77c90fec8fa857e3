"""The result of a screen."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.axes import describe
from ..._core.files import PathLike, check_writable, write_atomically
from ..._core.layout import Array
from ..._report.breaks import NAMED, Places, plot_map, plot_ranks, plot_time_line
from ..._report.formats import render, render_html
from ..._report.report import Report, Rows, number, percent
from ..._report.sheet import Sheet
from ..._series.order import plain
from ..._series.series import gap_note, label_at
from ..._statistics.definition import Definition
from .adjustment import ADJUSTMENTS
from .breaks import Breaks
from .words import as_column, cell_text, chance_text, name_text, summarise

_ARRAYS = ("statistic", "pvalue", "pvalue_is_bound", "adjusted", "reject", "d", "n")
_SIDES = ("before_break", "after_break")
#: How many series are printed.
_RANKED = 10


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Screen(Report):
    """What `screen` found. Print it for the series with the least p-values.

    Attributes
    ----------
    names : list
        The series, in the order of every array. A grid's are tuples of coordinates.
    statistic, pvalue, pvalue_is_bound, d, n : ndarray
        As in `Result`. A series in ``errors`` has NaN, and n = 0.
    nuisance : dict
        The parameter of the null that the test may estimate, with its value for each series.
    adjusted, reject : ndarray
        The adjusted p-value, and whether it is at most ``alpha``.
    break_index : ndarray
        The number of a series' own values before its likeliest break, or -1 if it has none.
    details : dict
        An array for each of the test's own findings: "cause" for "memory_change", and "slope" for
        "trend". Each is also a column of the frame.
    errors : dict
        Why a series was not tested, by its name.
    family, options, alpha, source, notes
        As in `Result`.
    adjust : str or None
    """

    family: str
    options: dict[str, Any]
    alpha: float
    adjust: str | None
    source: str
    names: list[Any]
    statistic: Array
    pvalue: Array
    pvalue_is_bound: Array
    adjusted: Array
    reject: Array
    d: Array
    nuisance: dict[str, Array]
    n: Array
    details: dict[str, Array]
    errors: dict[Any, str]
    notes: tuple[str, ...]
    _test: Definition
    _breaks: Breaks
    #: Each series' own notes.
    _told: list[tuple[str, ...]]
    #: A DataArray with the coordinates, if the data were one.
    _grid: Any

    @cached_property
    def break_index(self) -> Array:
        """Found when first asked for, where a date costs far more than a p-value."""
        return self._breaks.indices(np.arange(len(self.names)))

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes as plain values, fit for strict JSON."""
        values = super().to_dict()
        values["break_index"] = [k if k > 0 else None for k in self.break_index.tolist()]
        for name, labels in self._sides().items():
            values[name] = [None if label is None else plain(label) for label in labels]
        return values

    def to_frame(self) -> Any:
        """Return a pandas frame with a row for each series, and the dates around its break."""
        pandas = checks.optional_module("pandas", "xarray", "A frame")
        index = pandas.Index(self.names)
        stubs = self._stubs()
        index = index.set_names(stubs) if index.nlevels == len(stubs) else index
        return pandas.DataFrame(self._columns(), index).astype({"break_index": "Int64"})

    def to_xarray(self) -> Any:
        """Return a Dataset with the grid's dimensions and coordinates, or else along "series"."""
        xarray = checks.optional_module("xarray", "xarray", "A Dataset")
        grid = self._grid
        if grid is None:
            alike = len(set(map(type, self.names))) == 1 and np.ndim(self.names[0]) == 0
            names = self.names if alike else list(map(name_text, self.names))
            grid = xarray.DataArray(self.n, {"series": names}, ["series"])
        columns = {k: (grid.dims, v.reshape(grid.shape)) for k, v in self._columns().items()}
        about = {"title": self._title(), "alpha": self.alpha, "adjust": self.adjust or "none"}
        return xarray.Dataset(columns, grid.coords, about | {"notes": " ".join(self.notes)})

    def to_csv(self, path: PathLike | None = None) -> str | None:
        """Write a row for each series to a file, or return the text."""
        columns = self._columns()
        stubs = self._stubs()
        names = (map(cell_text, name) if stubs[1:] else [name_text(name)] for name in self.names)
        cells = zip(*(map(cell_text, column) for column in columns.values()), strict=True)
        body = [[*name, *row] for name, row in zip(names, cells, strict=True)]
        text = render(Sheet("", [], [[*stubs, *columns]], body, len(stubs)), "csv")
        if path is None:
            return text
        write_atomically(check_writable(path), [text.encode()])
        return None

    def plot(self, ax: Any = None) -> Any:
        """Draw the breaks that were found: on a map for a grid of two dimensions, or else in time.

        For a statistic that dates no break, it draws the adjusted p-values.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        grid = self._grid
        title = f"{self._test.title}\n{self._decision()}"
        dims = [] if grid is None else [dim for dim in grid.dims if grid.sizes[dim] > 1]
        shown = np.flatnonzero(self.reject)
        if len(dims) != 2 and (len(self._ranking) <= NAMED or not len(shown)):
            shown = self._ranking[:NAMED]
        times = None
        label = "adjusted p-value"
        if len(shown) and (self._breaks.indices(shown) > 0).any():
            shown = shown[self._breaks.indices(shown) > 0]
            times, label = self._breaks.times(shown)
        if len(dims) == 2:
            y, x = (Places(str(dim), grid[dim].values) for dim in dims)
            values = self.adjusted[shown] if times is None else times[:, 1]
            return plot_map(title, x, y, self.n > 0, shown, values, label, ax)
        names = [name_text(self.names[i]) for i in shown]
        sure = self.reject[shown]
        if times is None:
            return plot_ranks(title, names, self.adjusted[shown], sure, self.alpha, ax)
        return plot_time_line(title, names, times, sure, label, ax)

    @cached_property
    def _ranking(self) -> Array:
        """The series that were tested. The statistic orders those past the table's end."""
        values = self.statistic
        strength = {"upper": values, "lower": -values}.get(self._test.tail, np.abs(values))
        return np.lexsort((-strength, self.pvalue))[: np.count_nonzero(self.n)]

    def _sides(self) -> dict[str, list[Any]]:
        return dict(zip(_SIDES, self._breaks.sides(np.arange(len(self.names))), strict=True))

    def _gaps(self, positions: Array) -> dict[int, str]:
        """Warn of each break that was found at a gap, which is among its series' notes."""
        chosen = np.array([i for i in positions if self.reject[i] and self._told[i]], int)
        pairs = zip(chosen.tolist(), self._breaks.indices(chosen).tolist(), strict=True)
        return {i: note for i, k in pairs if k > 0 and (note := gap_note(self._breaks.span(i), k))}

    def _columns(self) -> dict[str, Array]:
        columns = {name: getattr(self, name) for name in _ARRAYS} | self.nuisance | self.details
        columns["break_index"] = np.where(self.break_index > 0, self.break_index, np.nan)
        if any(labels is not None for labels in self._breaks.labels):
            columns |= {name: as_column(labels) for name, labels in self._sides().items()}
        columns["error"] = np.array([self.errors.get(name, "") for name in self.names], object)
        common = set(self.notes)
        gaps = self._gaps(self._ranking)
        own = ([note for note in told if note not in common] for told in self._told)
        notes = [" ".join([*told, gaps.get(i, "")]).strip() for i, told in enumerate(own)]
        return columns | {"note": np.array(notes, object)}

    def _stubs(self) -> list[str]:
        return ["series"] if self._grid is None else list(map(str, self._grid.dims))

    def _title(self) -> str:
        return self._test.title

    def _decision(self) -> str:
        level = percent(self.alpha)
        held = f"{ADJUSTMENTS[self.adjust]} of {level}" if self.adjust else f"{level}, unadjusted"
        return f"{self.reject.sum():,} of {len(self._ranking):,} series reject at {held}"

    def _rows(self) -> Rows:
        lengths = np.unique(self.n[self._ranking])
        data = f"{len(self.names):,} series"
        if len(lengths) == 1:
            data += f" of {lengths[0]:,} values"
        elif len(lengths) > 1:
            data += f" of {lengths[0]:,} to {lengths[-1]:,} values"
        if self.errors:
            data += f"; {len(self.errors):,} not tested"
        gaps = self._gaps(self._ranking[:_RANKED]).items()
        rows = [
            ("Data", data),
            ("Null", self._test.hypothesis),
            ("Options", describe({k: v for k, v in self.options.items() if (k, v) != ("kind", 1)})),
            ("p-values", self.source),
            ("Decision", self._decision()),
            *(("Not tested", text) for text in summarise(self.errors.items())),
            *(("Note", text) for text in summarise((self.names[i], note) for i, note in gaps)),
        ]
        return [row for row in rows if row[1]]

    def _sheet(self) -> Sheet:
        top = self._ranking[:_RANKED]
        columns = {
            ", ".join(self._stubs()): [name_text(self.names[i]) for i in top],
            "statistic": list(map(number, self.statistic[top])),
            "p-value": list(
                map(chance_text, self.pvalue[top], self.pvalue_is_bound[top].tolist(), strict=True)
            ),
            "adjusted": list(map(chance_text, self.adjusted[top])),
            "reject": ["yes" if each else "no" for each in self.reject[top]],
            **{
                "memory d" if name == "d" else name: [f"{value:.3f}" for value in values[top]]
                for name, values in (self.nuisance or {"d": self.d}).items()
            },
        }
        for name, values in self.details.items():
            columns[name] = [v if isinstance(v, str) else number(v) for v in values[top]]
        if ((dates := self._breaks.indices(top)) > 0).any():
            columns["break after"] = list(map(self._date_text, top, dates.tolist(), strict=True))
        title = f"The {len(top)} smallest p-values" if len(top) < len(self._ranking) else ""
        body = [list(row) for row in zip(*columns.values(), strict=True)]
        return Sheet(title, [], [list(columns)], body, 1)

    def _date_text(self, i: int, k: int) -> str:
        label = "" if k < 0 else label_at(self._breaks.span(i), k - 1)
        return f"value {k:,}" if label is None else str(label)

    def __str__(self) -> str:
        table = render(self._sheet(), "text").strip("\n") if len(self._ranking) else ""
        return f"{super().__str__()}\n\n{table}".rstrip()

    def _repr_html_(self) -> str:
        return super()._repr_html_() + render_html(self._sheet())
