"""Pictures of many series' breaks: on a time line, or on a map."""

import math
import re
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from .._core.layout import Array
from .plots import BLUE, GREY, RED, add_legend, add_title, literal, make_axes, space_ticks

#: More series than this are not named.
NAMED = 30
_PALE = "#dddddd"


@dataclass(frozen=True)
class Places:
    """One axis of a map."""

    name: str
    values: Array


def _axes_with_rows(title: str, names: list[str], ax: Any) -> Any:
    """Return axes with a row for each series, the first on top."""
    ax = make_axes(ax)
    add_title(ax, title)
    ax.set_ylim(max(len(names), 1) * 1.02 - 0.5, -0.5 - 0.02 * len(names))
    if len(names) <= NAMED:
        ax.set_yticks(range(len(names)), [literal(name[:40]) for name in names], fontsize="small")
    else:
        ax.set_ylabel("series that reject, in order")
    return ax


def _mark(ax: Any, x: Array, sure: Array) -> None:
    styles = {"rejects": (sure, RED, RED), "does not reject": (~sure, GREY, "white")}
    for label, (chosen, edge, face) in styles.items():
        if chosen.any():
            size = 30 if len(x) <= NAMED else 6
            y = np.flatnonzero(chosen)
            ax.scatter(x[chosen], y, size, facecolors=face, edgecolors=edge, label=label, zorder=3)
    if not sure.all():
        add_legend(ax, above=False)


def plot_time_line(
    title: str, names: list[str], times: Array, sure: Array, label: str, ax: Any
) -> Any:
    """Draw each series from times[series, 0] to times[series, 2], with its break between."""
    order = np.argsort(times[:, 1], kind="stable")
    ax = _axes_with_rows(title, [names[i] for i in order], ax)
    times = times[order]
    width = min(1.5, 60 / len(times))
    ax.hlines(range(len(times)), times[:, 0], times[:, 2], BLUE, alpha=0.3, linewidth=width)
    _mark(ax, times[:, 1], sure[order])
    space_ticks(ax, times[:, 1])
    ax.set_xlabel(label)
    return ax


def plot_ranks(title: str, names: list[str], p: Array, sure: Array, level: float, ax: Any) -> Any:
    """Draw each series' adjusted p-value, the least on top."""
    order = np.argsort(p, kind="stable")
    ax = _axes_with_rows(title, [names[i] for i in order], ax)
    ax.axvline(level, color=GREY, linestyle=":")
    _mark(ax, p[order], sure[order])
    ax.set(xlabel="adjusted p-value", xscale="log")
    return ax


def _centres(places: Places) -> Array:
    """Return the centres of the cells: the coordinates if they run one way, or else a count."""
    values = places.values
    if values.dtype.kind in "iuf":
        steps = np.diff(values.astype(float))
        if (steps > 0).all() or (steps < 0).all():
            return values
    return np.arange(len(values))


def plot_map(
    title: str,
    x: Places,
    y: Places,
    tested: Array,
    found: Array,
    values: Array,
    label: str,
    ax: Any,
) -> Any:
    """Colour the ``found`` cells of a flattened grid[y, x], and grey the other tested ones."""
    ax = make_axes(ax)
    dated = values.dtype.kind == "M"
    dates = import_module("matplotlib.dates")
    colours = import_module("matplotlib.colors")
    layers: Array = np.full((2, len(tested)), np.nan)
    layers[0, tested] = 0
    layers[1, found] = dates.date2num(values) if dated else values
    layers = layers.reshape(2, len(y.values), len(x.values))
    if re.match("lon|x$|east", y.name, re.IGNORECASE):
        x, y = y, x
        layers = layers.swapaxes(1, 2)
    centres = (_centres(x), _centres(y))
    style = {"shading": "nearest", "rasterized": True}
    ax.pcolormesh(*centres, layers[0], cmap=colours.ListedColormap([_PALE]), **style)
    if len(found):
        bar = ax.figure.colorbar(ax.pcolormesh(*centres, layers[1], **style), ax=ax, label=label)
        if dated:
            bar.locator = dates.AutoDateLocator()
            bar.formatter = dates.ConciseDateFormatter(bar.locator)
    for axis, places, at in (ax.xaxis, x, centres[0]), (ax.yaxis, y, centres[1]):
        axis.set_label_text(literal(places.name))
        if at is not places.values:
            step = math.ceil(len(at) / 8)
            axis.set_ticks(at[::step], [literal(str(each)) for each in places.values[::step]])
    add_title(ax, f"{title}; grey ones do not")
    return ax
