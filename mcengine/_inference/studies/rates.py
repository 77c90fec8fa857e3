"""The result of a size or power study."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.axes import describe, grid_points, show
from ..._core.layout import Array
from ..._report.charts import plot_figures
from ..._report.formats import FOR_PAPER, Tabular, render, render_html
from ..._report.grids import LAYOUT, LabelledValues, grid_sheet
from ..._report.report import plain
from ..._report.sheet import Sheet
from ..._report.words import name_in_words, point_in_words
from ..._statistics.catalogue import BUILT_IN
from .cells import as_frame, tidy_rows


@dataclass(frozen=True, repr=False, eq=False)
class RejectionRate(Tabular):
    """How often a test rejected, over a grid.

    `to_latex` and `to_markdown` take ``rows``, ``columns``, ``digits`` and ``errors``, as a
    `Table`'s do. `to_csv` has every argument on every line.

    Attributes
    ----------
    rate, se : float or ndarray
        The share of series rejected, and its Monte Carlo error, which includes that of the null.
        They have one dimension for each of ``axes``, and are floats if there is none.
    axes : dict
        The arguments that were given as lists, with their values in the order given. They come in
        the order statistic, process or its parameters, n, the test's options, the parameters of its
        null, method, alpha.
    fixed : dict
        The other arguments.
    family : str
    replications, seed : int
    notes : tuple of str
    """

    rate: Any
    se: Any
    axes: dict[str, tuple[Any, ...]]
    fixed: dict[str, Any]
    family: str
    replications: int
    seed: int
    notes: tuple[str, ...]
    _order: tuple[str, ...] = field(kw_only=True)
    #: The arguments that went to a function in place of the process.
    _parameters: tuple[str, ...] = field(default=(), kw_only=True)
    _is_adjusted: bool = field(default=False, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        """Return the study as plain values, with one entry of "rows" for each cell."""
        about = {"family": self.family, "replications": self.replications, "seed": self.seed}
        return {**about, "notes": list(self.notes), "rows": plain(self._rows())}

    def to_frame(self) -> Any:
        """Return a pandas frame with a row for each cell."""
        return as_frame(self._rows())

    def plot(self, along: str | None = None, *, ax: Any = None) -> Any:
        """Draw the rates along one axis, with bars of two Monte Carlo errors.

        Parameters
        ----------
        along : str, optional
            By default, the axis with the most values. Each point of the others has its own
            marks, which are joined along a number, or along processes that differ in one.
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        fixed = {k: v for k, v in self.fixed.items() if k in ("process", *self._parameters, "n")}
        about = filter(None, (point_in_words(fixed), f"{self.replications:,} series a point"))
        title = f"{self._title()}\n{'; '.join(about)}"
        cells = LabelledValues(
            title, self.axes, np.array(self.rate), np.array(self.se), "share rejected"
        )
        level = (self.fixed["alpha"], "nominal level") if "alpha" in self.fixed else None
        return plot_figures(cells, along, level, ax, grouped=bool(self._parameters))

    def _rows(self) -> list[dict[str, Any]]:
        return tidy_rows(self.axes, self.fixed, self._order, {"rate": self.rate, "se": self.se})

    def _title(self) -> str:
        rates = "size-adjusted rejection rates" if self._is_adjusted else "rejection rates"
        if "statistic" in self.axes:
            return rates.capitalize()
        test = BUILT_IN.get(self.family)
        return f"{test.title if test else name_in_words(self.family) + ' test'}: {rates}"

    def _sheet(self, form: str, /, **options: Any) -> Sheet:
        checks.known_names("option", options, LAYOUT)
        if form in FOR_PAPER or options:
            axes = self.axes | {name: (value,) for name, value in self.fixed.items()}
            rate, se = (np.reshape(a, [*map(len, axes.values())]) for a in (self.rate, self.se))
            notes = (f"From {self.replications:,} series, seed {self.seed}", *self.notes)
            cells = LabelledValues(self._title(), axes, rate, se, "rate", notes)
            across = [name for name in self.axes if name in ("statistic", "n", "alpha")]
            layout = {"digits": 3, "errors": form != "csv", **options}
            return grid_sheet(cells, form in FOR_PAPER, **layout, across=across)
        tidy = form == "csv"
        names = list(self._order if tidy else self.axes)
        rates: Array = np.transpose([np.ravel(self.rate), np.ravel(self.se)])
        more = {"replications": self.replications, "seed": self.seed} if tidy else {}
        body = [
            [
                *(show((self.fixed | point)[name]) for name in names),
                *(f"{value:.6g}" if tidy else f"{value:.4f}" for value in pair),
                *map(str, more.values()),
            ]
            for point, pair in zip(grid_points(self.axes), rates, strict=True)
        ]
        title = f"Rejection rates of {self.family}, {self.replications:,} series, seed {self.seed}"
        about = [describe(self.fixed), *self.notes]
        return Sheet(title, about, [[*names, "rate", "se", *more]], body, len(names))

    def __str__(self) -> str:
        return render(self._sheet("text"), "text").rstrip()

    def _repr_html_(self) -> str:
        return render_html(self._sheet("text"))

    def __repr__(self) -> str:
        return str(self)
