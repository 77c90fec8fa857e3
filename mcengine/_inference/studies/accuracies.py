"""The result of a study of estimators."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.axes import as_list, show
from ..._core.layout import Array
from ..._report.charts import plot_figures
from ..._report.formats import FOR_PAPER, Tabular, render, render_html
from ..._report.grids import LAYOUT, LabelledValues, grid_sheet
from ..._report.report import plain
from ..._report.sheet import Sheet
from ..._report.words import point_in_words
from .cells import as_frame, tidy_rows

_HEADINGS = {"bias": "Bias", "sd": "SD", "rmse": "RMSE", "coverage": "Coverage", "width": "Width"}
_IN_WORDS = {
    "bias": "bias",
    "sd": "standard deviation",
    "rmse": "root mean squared error",
    "coverage": "share of intervals that cover",
    "width": "mean width of the interval",
}


@dataclass(frozen=True, repr=False, eq=False)
class Accuracy(Tabular):
    """How far estimates fell from the truth, over a grid.

    `to_latex` and `to_markdown` take ``rows``, ``columns``, ``digits`` and ``errors``, as a
    `Table`'s do, and ``measures``, such as ``["bias", "rmse"]``. The measures lie along an axis
    named "measure". `to_csv` has every argument on every line.

    Attributes
    ----------
    bias, sd, rmse : float or ndarray
        The mean of the estimate less the truth, its standard deviation, and the root of its mean
        square. They have one dimension for each of ``axes``, and are floats if there is none.
    coverage, width : float or ndarray
        The share of intervals that hold the truth, and their mean width. They are NaN for an
        estimator that gives no interval.
    se : dict
        The Monte Carlo error of each of those five, by its name.
    truth : float or ndarray
    axes : dict
        The arguments that were given as lists, with their values in the order given. They come in
        the order estimator, process or its parameters, n, the estimators' options.
    fixed : dict
        The other arguments.
    estimator : str
    replications, seed : int
    notes : tuple of str
    """

    bias: Any
    sd: Any
    rmse: Any
    coverage: Any
    width: Any
    se: dict[str, Any]
    truth: Any
    axes: dict[str, tuple[Any, ...]]
    fixed: dict[str, Any]
    estimator: str
    replications: int
    seed: int
    notes: tuple[str, ...]
    _order: tuple[str, ...] = field(kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        """Return the study as plain values, with one entry of "rows" for each cell."""
        about = {"estimator": self.estimator, "replications": self.replications, "seed": self.seed}
        return {**about, "notes": list(self.notes), "rows": plain(self._rows())}

    def to_frame(self) -> Any:
        """Return a pandas frame with a row for each cell. The error of "bias" is "bias_se"."""
        return as_frame(self._rows())

    def plot(self, along: str | None = None, *, measure: str = "bias", ax: Any = None) -> Any:
        """Draw one measure along one axis, with bars of two Monte Carlo errors.

        Parameters
        ----------
        along : str, optional
            By default, the axis with the most values.
        measure : {"bias", "sd", "rmse", "coverage", "width"}
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        (measure,) = self._measures([measure])
        fixed = {k: v for k, v in self.fixed.items() if k in ("process", "n")}
        about = filter(None, (point_in_words(fixed), f"{self.replications:,} series a point"))
        axes = self.axes or {"estimator": (self.estimator,)}
        shape = [len(values) for values in axes.values()]
        cells = LabelledValues(
            f"{self._title()}\n{'; '.join(about)}",
            axes,
            np.reshape(getattr(self, measure), shape),
            np.reshape(self.se[measure], shape),
            _IN_WORDS[measure],
            unnamed=("estimator",),
        )
        reference = (0.0, "no bias") if measure == "bias" else None
        from_zero = measure not in ("bias", "coverage")
        return plot_figures(cells, along, reference, ax, from_zero=from_zero, grouped=True)

    def _title(self) -> str:
        return (
            "Accuracy of the estimators"
            if "estimator" in self.axes
            else f"Accuracy of {self.estimator}"
        )

    def _rows(self) -> list[dict[str, Any]]:
        figures = {"truth": self.truth}
        for name in _HEADINGS:
            figures[name] = getattr(self, name)
            figures[f"{name}_se"] = self.se[name]
        return tidy_rows(self.axes, self.fixed, self._order, figures)

    def _measures(self, given: Any) -> list[str]:
        """Check a choice of measures. By default, they are all that the study has."""
        held = [name for name in _HEADINGS if not np.isnan(getattr(self, name)).all()]
        if given is None:
            return held
        chosen = [checks.one_of("measure", name, _HEADINGS) for name in as_list("measures", given)]
        for name in chosen:
            if name not in held:
                raise ValueError(f"there is no {name}: no estimator returned (estimate, low, high)")
        return chosen

    def _digits(self, measures: list[str]) -> Array | None:
        """Return each measure's decimals, which give the least RMSE three significant digits."""
        rmse = np.ravel(self.rmse)
        least = rmse[rmse > 0].min(initial=np.inf) if rmse.any() else 1.0
        if not 1e-6 <= least < 1e6:
            return None
        decimals = max(2 - math.floor(math.log10(least)), 0)
        return np.array([3 if name == "coverage" else decimals for name in measures])

    def _sheet(self, form: str, /, **options: Any) -> Sheet:
        checks.known_names("option", options, [*LAYOUT, "measures"])
        if form == "csv" and not options:
            return self._tidy_sheet()
        measures = self._measures(options.pop("measures", None))
        is_for_paper = form in FOR_PAPER
        axes = self.axes | {name: (value,) for name, value in self.fixed.items()}
        if np.ptp(self.truth) == 0:
            axes.setdefault("truth", (float(np.ravel(self.truth)[0]),))
        measure = "measure_" if "measure" in axes else "measure"
        axes[measure] = tuple(_HEADINGS[name] if is_for_paper else name for name in measures)
        shape = [len(values) for values in axes.values()]
        cells = LabelledValues(
            self._title(),
            axes,
            np.stack([getattr(self, name) for name in measures], axis=-1).reshape(shape),
            np.stack([self.se[name] for name in measures], axis=-1).reshape(shape),
            notes=(f"From {self.replications:,} series, seed {self.seed}", *self.notes),
            unnamed=("estimator", measure),
            digits=self._digits(measures),
        )
        layout = {"errors": form != "csv", **options}
        return grid_sheet(cells, is_for_paper, **layout, across=[measure])

    def _tidy_sheet(self) -> Sheet:
        rows = self._rows()
        more = {"replications": self.replications, "seed": self.seed}
        body = [[*map(_csv_cell, row.values()), *map(str, more.values())] for row in rows]
        return Sheet("", [], [[*rows[0], *more]], body, len(self._order))

    def __str__(self) -> str:
        return render(self._sheet("text"), "text").rstrip()

    def _repr_html_(self) -> str:
        return render_html(self._sheet("text"))

    def __repr__(self) -> str:
        return str(self)


def _csv_cell(value: Any) -> str:
    return "" if isinstance(value, float) and math.isnan(value) else show(value)
