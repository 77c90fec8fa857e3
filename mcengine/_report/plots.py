"""Pictures of plain arrays. A legend stands outside the axes, so that it hides no data."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from .._core import checks
from .._core.layout import Array
from .report import number, printable

BLUE, RED, GREY, ORANGE = "#1f5f8b", "#c0392b", "#666666", "#e69f00"
#: These tell lines apart in print, where there is no colour.
DASHES = ("-", "--", "-.", ":")
MARKERS = "os^DvP<X>"


@dataclass(frozen=True)
class Curve:
    """y against x. For a series with no times, ``x`` is None."""

    x: Any
    y: Array
    label: str
    error: Array | None = None


@dataclass(frozen=True)
class Break:
    """A change after k observations, and the range of k that the data allow."""

    k: int
    label: str
    sure: bool = True
    interval: tuple[int, int] | None = None
    interval_label: str = ""


@dataclass(frozen=True)
class Threshold:
    """A statistic, and the critical value or the pair that it was compared with."""

    statistic: float
    critical: Array
    level: str
    #: Whether the statistic has the units of the curve, and so can be drawn on the curve's axis.
    in_its_units: bool


def literal(text: str, width: int | None = None) -> str:
    """Keep matplotlib from reading a user's dollar signs as mathematics, and wrap long lines."""
    lines = list(map(printable, text.split("\n")))
    if width:
        glued = (line.replace(" = ", "\xa0=\xa0") for line in lines)
        lines = [textwrap.fill(line, width).replace("\xa0", " ") for line in glued]
    return "\n".join(lines).replace("$", r"\$")


def make_axes(ax: Any, count: int = 1, share: bool = True) -> Any:
    """Return the user's axes, or those of a new figure."""
    if ax is not None:
        if np.size(ax) != count:
            raise ValueError(f"ax must be {('one set of', 'a pair of', 'three')[count - 1]} axes")
        return np.ravel(ax) if count > 1 else np.ravel(ax)[0]
    pyplot = checks.optional_module("matplotlib.pyplot", "plot", "Plotting")
    size = (8, 2 + 1.6 * count) if count > 1 else (7, 4.2)
    figure, made = pyplot.subplots(count, sharex=share, figsize=size, layout="constrained")
    for each in figure.axes:
        each.spines[["top", "right"]].set_visible(False)
    return made


def first_or_both(ax: Any, share: bool = True) -> tuple[Any, list[Any]]:
    """Return the axes, and a list of them, for a picture whose second panel may be left out."""
    made = make_axes(ax, 1 if ax is not None and np.size(ax) == 1 else 2, share)
    return made, list(np.ravel(made))


def places(series: Curve) -> tuple[Array, str]:
    """Return the horizontal place of each value, and the axis's name."""
    return (np.arange(1, len(series.y) + 1), "observation") if series.x is None else (series.x, "")


def add_title(ax: Any, title: str) -> None:
    """Set a title, with room under it for a legend that is above the axes."""
    legend = ax.get_legend()
    above = legend is not None and legend.get_gid() == "above"
    ax.set_title(literal(title, 75), fontsize="medium", pad=22 if above else None)


def add_legend(ax: Any, above: bool = True, title: str | None = None) -> None:
    """Name each kind of mark once, in one row above the axes or in a column beside them."""
    handles, labels = ax.get_legend_handles_labels()
    if not (entries := dict(zip(labels, handles, strict=True))):
        return
    place: dict[str, Any] = {"loc": "upper left", "ncols": 1 + (len(entries) - 1) // 16}
    if above:
        place = {"loc": "lower right", "ncols": len(entries), "borderaxespad": 0}
    style = {"frameon": False, "fontsize": "small", "title_fontsize": "small", "title": title}
    legend = ax.legend(entries.values(), entries, bbox_to_anchor=(1, 1), **place, **style)
    legend.set_gid("above" if above else None)


def space_ticks(ax: Any, x: Array) -> None:
    """Give dates or numbers along the foot ticks that are short and few, and so do not touch."""
    if x.dtype.kind == "M":
        dates = import_module("matplotlib.dates")
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=8))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    elif ax.get_xscale() == "linear":
        ax.locator_params("x", nbins=7, steps=[1, 2, 5, 10], integer=x.dtype.kind in "iu")
        ax.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 8))


def log_scale(ax: Any, name: str, nodes: Any = None) -> None:
    """Put "x" or "y" on a log scale, with plain numbers: at well spaced ``nodes``, if given."""
    ticker = import_module("matplotlib.ticker")
    axis = getattr(ax, f"{name}axis")
    ax.set(**{f"{name}scale": "log"})
    low, high = np.log10(axis.get_view_interval())
    if nodes is not None:
        kept = [min(nodes)]
        for node in sorted(nodes):
            if np.log10(node / kept[-1]) > (high - low) / 9:
                kept.append(node)
        axis.set_major_locator(ticker.FixedLocator(kept))
        axis.set_minor_locator(ticker.NullLocator())
    elif high - low < 2.5:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    if low > -5 and high < 7:
        axis.set_major_formatter("{x:,.8g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def _draw_series(ax: Any, times: Array, series: Curve) -> None:
    """Draw a series, or each column of several in a colour of its own."""
    if series.y.ndim == 1:
        ax.plot(times, series.y, color=BLUE, linewidth=0.7)
        return
    names = series.label.split(", ")
    if len(names) != series.y.shape[1]:
        names = [f"column {j + 1}" for j in range(series.y.shape[1])]
    for name, values in zip(names, series.y.T, strict=True):
        ax.plot(times, values, linewidth=0.7, label=literal(name))


def _mark_break(axes: Sequence[Any], times: Array, found: Break) -> None:
    style = {"color": RED} if found.sure else {"color": GREY, "linestyle": ":"}
    axes[0].axvline(times[found.k - 1], label=literal(found.label), **style)
    if not found.interval:
        return
    span = times[np.array(found.interval) - 1]
    for each in axes:
        label = found.interval_label if each is axes[0] else ""
        each.axvspan(*span, color=RED, alpha=0.15, linewidth=0, label=label)


def _show_verdict(ax: Any, x: Array, y: Array, verdict: Threshold) -> None:
    """Mark the statistic on its curve, across it, or on a scale of its own beside it."""
    value = verdict.statistic
    critical = verdict.critical
    peaks = [i for i in (y.argmax(), y.argmin()) if np.isclose(y[i], value, 1e-9, 0)]
    names = " and ".join(map(number, critical))
    dashed = {"color": RED, "linestyle": "--", "linewidth": 1}
    noun = "critical values" if len(critical) > 1 else "critical value"
    dashed["label"] = f"{verdict.level} {noun}, {names}"
    mark = {"color": "black", "label": f"statistic, {number(value)}", "zorder": 3}
    scale = ax if peaks or verdict.in_its_units else ax.inset_axes((1.03, 0, 0.03, 1))
    for each in critical:
        scale.axhline(each, **dashed)
    if peaks:
        ax.scatter(x[peaks[0]], value, 25, **mark)
    elif scale is ax:
        ax.axhline(value, linewidth=1, **mark)
    else:
        scale.scatter(0, value, 25, **mark)
        scale.set(xticks=[], ylim=_around([0, value, *critical]), ylabel="statistic")
        scale.yaxis.tick_right()
        scale.yaxis.set_label_position("right")
        ax.plot([], [], **dashed)  # the legend is the curve's
        ax.scatter([], [], 25, **mark)
    if scale is ax and y.min() > 0 and 0 < 20 * critical.min() < y.max():
        log_scale(ax, "y")


def _around(values: Sequence[float]) -> tuple[float, float]:
    """Return the limits of an axis that shows the values with a margin, but none below zero."""
    finite = np.array(values)[np.isfinite(values)]
    margin = 0.12 * (np.ptp(finite) or 1.0)
    low = finite.min()
    if low < 0:
        low -= margin
    return low, finite.max() + margin


def plot_scan(
    title: str,
    series: Curve,
    found: Break | None,
    scan: Curve,
    *,
    along: str | None = None,
    verdict: Threshold | None = None,
    boundary: Curve | None = None,
    ax: Any = None,
) -> Any:
    """Draw a series above a curve, over its splits or else ``along``.

    ``boundary`` has a critical value, or a pair, at each split.
    """
    top, bottom = axes = make_axes(ax, 2, share=along is None)
    times, name = places(series)
    _draw_series(top, times, series)
    top.set(ylabel=literal(series.label, 24), xlabel=name if along else "")
    x = times[scan.x - 1] if along is None else scan.x
    bottom.plot(x, scan.y, color=BLUE, linewidth=1.2)
    bottom.set(xlabel=literal(along or name), ylabel=literal(scan.label, 24))
    if along and 0 < 20 * x.min() < x.max():
        log_scale(bottom, "x")
    if boundary:
        at = times[boundary.x - 1] if along is None else boundary.x
        bottom.plot(at, boundary.y, color=RED, linewidth=1, label=boundary.label)
    if found:
        _mark_break(axes[: 1 if along else 2], times, found)
    if verdict:
        _show_verdict(bottom, x, scan.y, verdict)
    for each in axes:
        add_legend(each)
    for each in axes[: 1 if along else 2]:
        space_ticks(each, times)
    add_title(top, title)
    return axes


def plot_levels(title: str, series: Curve, critical: Curve, statistic: float, ax: Any) -> Any:
    """Draw a series above its statistic, which has no curve, and the critical values by level."""
    axes = plot_scan(title, series, None, critical, along="level", ax=ax)
    bottom = axes[1]
    for line in bottom.lines:
        line.set(color=RED, linestyle="--", marker="o", markersize=4, label=critical.label)
    bottom.axhline(statistic, color="black", linewidth=1, label=f"statistic, {number(statistic)}")
    log_scale(bottom, "x", critical.x)
    bottom.xaxis.set_major_formatter(lambda level, _: f"{100 * level:.6g}%")
    bottom.set_ylabel("")
    add_legend(bottom)
    return axes


def plot_segments(title: str, series: Curve, fitted: Array, cuts: Sequence[int], ax: Any) -> Any:
    """Draw a series and the fit to each of its segments, above the residuals."""
    made, axes = first_or_both(ax)
    times, name = places(series)
    panels = (series.label, series.y), ("residual", series.y - fitted)
    for each, (label, y) in zip(axes, panels, strict=False):
        each.plot(times, y, color=BLUE, linewidth=0.7)
        each.set_ylabel(literal(label, 24))
        for k in cuts:
            each.axvline(times[k - 1], color=RED, linestyle="--", linewidth=1, label="break")
        space_ticks(each, times)
    for x, y in zip(np.split(times, cuts), np.split(fitted, cuts), strict=True):
        axes[0].plot(x, y, color=ORANGE, linewidth=2, label="fit")
    for each in axes[1:]:
        each.axhline(0, color=GREY, linewidth=0.7)
    axes[-1].set_xlabel(name)
    add_legend(axes[0])
    add_title(axes[0], title)
    return made


def plot_memory(title: str, spectrum: Curve, fitted: Curve, by_m: Curve, ax: Any) -> Any:
    """Draw a periodogram with the line through its first m values, above the estimates by m."""
    made, (top, *others) = first_or_both(ax, share=False)
    m = len(fitted.x)
    dots = {"markersize": 3, "rasterized": len(spectrum.x) > 2000}
    top.plot(spectrum.x[:m], spectrum.y[:m], "o", color=BLUE, label=f"used, m = {m:,}", **dots)
    if len(spectrum.x) > m:
        top.plot(spectrum.x[m:], spectrum.y[m:], ".", color="#b0b0b0", label="not used", **dots)
    top.plot(fitted.x, fitted.y, color=RED, label=fitted.label)
    top.set(xlabel="frequency, in radians", ylabel=literal(spectrum.label, 24))
    for name in "xy":
        log_scale(top, name)
    add_legend(top)
    add_title(top, title)
    for each in others:
        each.plot(by_m.x, by_m.y, color=BLUE, linewidth=1.2)
        band = {"color": BLUE, "alpha": 0.2, "linewidth": 0, "label": "95% interval"}
        each.fill_between(by_m.x, by_m.y - by_m.error, by_m.y + by_m.error, **band)
        each.scatter(m, by_m.y[by_m.x == m], 25, RED, zorder=3, label="this estimate")
        each.set(xlabel="number of frequencies m", ylabel=by_m.label)
        log_scale(each, "x")
        add_legend(each)
    return made


def plot_transition(
    title: str, fitted: Curve, bands: Mapping[str, tuple[float, float]], rug: Array, ax: Any
) -> Any:
    """Draw d against the previous value, with the regimes' intervals and a rug of the data."""
    ax = make_axes(ax)
    ax.plot(fitted.x, fitted.y, color=BLUE, linewidth=2, label="fitted d")
    for (label, interval), colour in zip(bands.items(), (GREY, RED), strict=True):
        ax.axhspan(*interval, color=colour, alpha=0.15, linewidth=0, label=label)
    style = {"transform": ax.get_xaxis_transform(), "color": GREY, "alpha": 0.4}
    ax.plot(rug, np.full(len(rug), 0.015), "|", **style)
    ax.set(xlabel=literal(fitted.label), ylabel="memory d")
    space_ticks(ax, fitted.x)
    add_legend(ax)
    add_title(ax, title)
    return ax
