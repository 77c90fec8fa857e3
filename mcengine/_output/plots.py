"""Pictures of results, tables, studies and fits."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import checks
from .._core.axes import describe, grid_points, show
from .._core.layout import Array
from .._core.report import number, percent, printable
from .._input.series import TimeSeries, describe_break

if TYPE_CHECKING:
    from .._estimate.break_date import BreakEstimate
    from .._estimate.star import StarFit
    from .._lookup.table import Table
    from .._testing.rates import RejectionRate
    from .._testing.result import Result

_BLUE, _RED, _GREY = "#1f5f8b", "#c0392b", "#666666"


def _text(text: str) -> str:
    """Keep matplotlib from reading a user's dollar signs as mathematics."""
    return printable(text).replace("$", r"\$")


def _axes(ax: Any, count: int = 1, share: bool = True) -> Any:
    """Return the user's axes, or those of a new figure."""
    if ax is not None:
        if np.size(ax) != count:
            raise ValueError(f"ax must be {'a pair of' if count == 2 else 'one set of'} axes")
        return np.ravel(ax) if count == 2 else np.ravel(ax)[0]
    pyplot = checks.optional_module("matplotlib.pyplot", "plot", "Plotting")
    size = (8, 5.2) if count == 2 else (7, 4.2)
    figure, made = pyplot.subplots(count, sharex=share, figsize=size, layout="constrained")
    for each in figure.axes:
        each.spines[["top", "right"]].set_visible(False)
    return made


def _times(series: TimeSeries) -> tuple[Array, str]:
    """Return the horizontal place of each value, and the axis's name."""
    labels = series.labels
    if labels is not None and labels.dtype.kind == "U" and re.match(r"\d{4}[-Q]", labels[0]):
        for quarter, month in enumerate(("01", "04", "07", "10"), 1):
            labels = np.char.replace(np.char.replace(labels, "-Q", "Q"), f"Q{quarter}", f"-{month}")
        try:
            labels = labels.astype("datetime64")
        except ValueError:
            labels = None
    if labels is None or labels.dtype.kind not in "iufM" or (labels[1:] <= labels[:-1]).any():
        return np.arange(1, len(series) + 1), "observation"
    return labels, ""


def _draw_series(ax: Any, series: TimeSeries, k: int | None, title: str, sure: bool) -> None:
    times = _times(series)[0]
    ax.plot(times, series.values, color=_BLUE, linewidth=0.7)
    ax.set(ylabel=_text(series.name or "series"), title=title)
    if k is not None:
        label = f"{'break' if sure else 'likeliest break'} {describe_break(series, k)}"
        style = {"color": _RED} if sure else {"color": _GREY, "linestyle": ":"}
        ax.axvline(times[k - 1], label=_text(label), **style)


def plot_result(result: "Result", ax: Any) -> Any:
    """Draw the series above the scanned curve."""
    series, words, k = result._series, result._wording, result.break_index
    top, bottom = axes = _axes(ax, 2, share=k is not None)
    p = result._pvalue_text()
    title = f"{result._name}: p {p if result.pvalue_is_bound else f'= {p}'}"
    _draw_series(top, series, k, title, result.reject)
    if k is None:
        bottom.semilogx(result.splits, result.curve, "o-", color=_BLUE)
        bottom.set_xlabel("gamma")
    else:
        times, name = _times(series)
        bottom.plot(times[result.splits - 1], result.curve, color=_BLUE, linewidth=1.2)
        bottom.set_xlabel(name)
        top.legend(loc="upper right", fontsize="small")
    bottom.set_ylabel(words.curve)
    if words.is_maximum:
        value = result.critical_values[result.alpha]
        label = f"{percent(result.alpha)} critical value, {number(value)}"
        bottom.axhline(value, color=_RED, linestyle="--", linewidth=1, label=label)
        bottom.legend(fontsize="small")
    return axes


def plot_break(estimate: "BreakEstimate", ax: Any) -> Any:
    """Draw the series with its break and the interval, above the likelihood ratio."""
    top, bottom = axes = _axes(ax, 2)
    times, name = _times(estimate._series)
    title = f"d = {estimate.d_before:.2f} before the break and {estimate.d_after:.2f} after it"
    _draw_series(top, estimate._series, estimate.break_index, title, True)
    bottom.plot(times[estimate._splits - 1], estimate._curve, color=_BLUE, linewidth=1.2)
    bottom.set(xlabel=name, ylabel="likelihood ratio")
    for each in axes:
        span, label = times[np.subtract(estimate.interval, 1)], percent(estimate.level)
        each.axvspan(*span, color=_RED, alpha=0.15, linewidth=0, label=f"{label} interval")
    top.legend(loc="upper right", fontsize="small")
    return axes


def plot_transition(fit: "StarFit", ax: Any) -> Any:
    """Draw d against the previous value, with the regimes' intervals and a rug of the data."""
    ax = _axes(ax)
    quantiles = np.quantile(fit._series.values, np.linspace(0.005, 0.995, 199))
    previous = np.linspace(quantiles[0], quantiles[-1], 600)
    ax.plot(previous, fit.memory(previous), color=_BLUE, linewidth=2, label="fitted d")
    for name, colour in (("d1", _GREY), ("d2", _RED)):
        label = f"{name} = {getattr(fit, name):.3f}, 95% interval"
        ax.axhspan(*fit.intervals[name], color=colour, alpha=0.15, linewidth=0, label=label)
    rug = {"transform": ax.get_xaxis_transform(), "color": _GREY, "alpha": 0.4}
    ax.plot(quantiles, np.full(len(quantiles), 0.015), "|", **rug)
    title = f"STAR transition: gamma = {number(fit.gamma)}, c = {fit.c:.4g}"
    ax.set(xlabel=_text(f"previous {fit._series.name or 'value'}"), ylabel="memory d", title=title)
    ax.legend(loc="center right" if fit.c < np.mean(ax.get_xlim()) else "center left")
    return ax


def plot_table(
    table: "Table", along: str | None, alphas: Array, point: Mapping[str, Any], ax: Any
) -> Any:
    """Draw critical values along one axis, in bands of two Monte Carlo errors."""
    family = table._grid.family
    checks.known_names("axis", point, table.axes)
    free = [
        name
        for name, nodes in table.axes.items()
        if len(nodes) > 1 and not family.axis(name).choices and name not in point
    ]
    if not free:
        raise ValueError("there is nothing to plot along: no free numeric axis has two values")
    along = along or max(free, key=lambda name: len(table.axes[name]))
    nodes = np.array(table.axes[checks.one_of("along", along, free)])
    defaults = {name: family.axis(name).default for name in table.axes if name != along}
    at = {k: v if v in table.axes[k] else table.axes[k][0] for k, v in defaults.items()} | {**point}
    stepwise = family.axis(along).integer or (along == "d" and nodes[-1] > family.jump[0])
    x = nodes if stepwise or along != "d" else np.linspace(nodes[0], nodes[-1], 200)
    curve: dict[str, Any] = at | {along: x}
    ax = _axes(ax)
    for alpha in alphas:
        y = table.critical_value(alpha, **curve)
        error = 2 * table.standard_error(alpha, **curve)
        (line,) = ax.plot(x, y, marker="." if x is nodes else None, label=percent(alpha))
        ax.fill_between(x, y - error, y + error, color=line.get_color(), alpha=0.25, linewidth=0)
    low, high = ax.dataLim.intervaly
    ax.set(xlabel=_text(along), ylabel="critical value", xscale="log" if along == "n" else "linear")
    ax.set_yscale("log" if 0 < 20 * low < high else "linear")
    ax.set_title(f"{_text(family.label)}\n{_text(describe(at))}", fontsize="medium", wrap=True)
    ax.legend(title="level")
    return ax


def plot_rates(study: "RejectionRate", along: str | None, ax: Any) -> Any:
    """Draw power curves."""
    if not study.axes:
        raise ValueError("there is nothing to plot along: give a list of processes or lengths")
    along = along or max(study.axes, key=lambda name: len(study.axes[name]))
    nodes = study.axes[checks.one_of("along", along, study.axes)]
    position = list(study.axes).index(along)
    rates, errors = (
        np.moveaxis(a, position, -1).reshape(-1, len(nodes)) for a in (study.rate, study.se)
    )
    numeric = not any(isinstance(node, str) for node in nodes)
    x = np.array(nodes) if numeric else np.arange(len(nodes))
    others = grid_points({name: values for name, values in study.axes.items() if name != along})
    ax, order = _axes(ax), np.argsort(x)
    for other, rate, error in zip(others, rates, errors, strict=True):
        label = _text(describe(other)) or None
        ax.errorbar(x[order], rate[order], 2 * error[order], fmt="o-", markersize=4, label=label)
    if not numeric:
        ax.set_xticks(x, [_text(show(node)) for node in nodes], rotation=25, ha="right")
    if "alpha" in study.fixed:
        ax.axhline(study.fixed["alpha"], color=_GREY, linestyle=":", label="nominal level")
    ax.set(xlabel=_text(along), ylabel="share rejected", ylim=(0, None))
    ax.set_title(_text(f"{study.family}, {study.replications:,} series a point"))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")
    return ax
