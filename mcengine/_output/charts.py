"""Pictures of simulated tables: critical values, and rejection rates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core import checks
from .._core.axes import grid_points
from .grids import LabelledValues
from .plots import (
    DASHES,
    GREY,
    MARKERS,
    Curve,
    add_legend,
    add_title,
    literal,
    log_scale,
    make_axes,
    space_ticks,
)
from .words import axis_in_words, one_family, point_in_words, short_names, value_in_words

#: The characters that fit along the foot of a picture.
_FOOT = 60


def plot_bands(curves: Sequence[Curve], along: str, title: str, marked: bool, ax: Any) -> Any:
    """Draw critical values in bands of two errors. A curve may have a column for each side."""
    ax = make_axes(ax)
    for i, curve in enumerate(curves):
        style = {"color": f"C{i}", "linestyle": DASHES[i % 4], "marker": "." if marked else None}
        sides = (np.reshape(each, (len(curve.x), -1)).T for each in (curve.y, curve.error))  # type: ignore[arg-type]
        for y, error in zip(*sides, strict=True):
            ax.plot(curve.x, y, label=curve.label, **style)
            band = y - 2 * error, y + 2 * error
            ax.fill_between(curve.x, *band, color=f"C{i}", alpha=0.25, linewidth=0)
    low, high = ax.dataLim.intervaly
    ax.set(xlabel=literal(along), ylabel="critical value")
    _space(ax, along, curves[0].x)
    if 0 < 20 * low < high:
        log_scale(ax, "y")
    add_legend(ax, above=False, title="level")
    add_title(ax, title)
    return ax


def _space(ax: Any, along: str, x: Any) -> None:
    if along == "n":
        log_scale(ax, "x", x)
    else:
        space_ticks(ax, x)


def _names(name: str, nodes: Sequence[Any], alone: bool) -> list[str]:
    """Name an axis's nodes, to stand ``alone`` or under the axis's name."""
    if name != "process":
        return [point_in_words({name: v}) if alone else value_in_words(name, v) for v in nodes]
    if family := one_family(nodes):
        return [f"{family[1]} = {value:g}" for value in family[2]]
    return short_names(nodes)


def plot_rates(cells: LabelledValues, along: str | None, level: float | None, ax: Any) -> Any:
    """Draw rates for each value on the other axes, joined only along a number."""
    axes, title = cells.axes, cells.title
    if not axes:
        raise ValueError("there is nothing to plot along: give a list of processes or lengths")
    along = along or max(axes, key=lambda name: (name != "statistic", len(axes[name])))
    nodes = axes[checks.one_of("along", along, axes)]
    position, name = list(axes).index(along), axis_in_words(along)
    rates, errors = (
        np.moveaxis(a, position, -1).reshape(-1, len(nodes)) for a in (cells.values, cells.errors)
    )
    if "process" in axes and (family := one_family(axes["process"])):
        title += f"\n{family[0]}"
        name, nodes = family[1:] if along == "process" else (name, nodes)
    numeric = not any(isinstance(v, (str, bool)) or not np.isfinite(v) for v in nodes)
    x = np.array(nodes) if numeric else np.arange(len(nodes))
    ticks = [] if numeric else _names(along, axes[along], False)
    upright = all(len(tick) * len(ticks) <= _FOOT for tick in ticks)  # or else down the side
    others = grid_points({k: _names(k, values, True) for k, values in axes.items() if k != along})
    ours, ax, order = ax is None, make_axes(ax), np.argsort(x)
    for i, (other, rate, error) in enumerate(zip(others, rates, errors, strict=True)):
        style = {"marker": MARKERS[i % len(MARKERS)], "markersize": 4, "linewidth": 1.2}
        style["linestyle"] = DASHES[i % 4] if numeric else "none"
        style["label"] = literal(", ".join(other.values()), 26) or None
        at = x[order] + (not numeric) * 0.5 * (i + 0.5 - len(others) / 2) / len(others)
        if upright:
            ax.errorbar(at, rate[order], 2 * error[order], **style)
        else:
            ax.errorbar(rate, at, xerr=2 * error, **style)
    if level is not None:
        line = ax.axhline if upright else ax.axvline
        line(level, color=GREY, linestyle=":", linewidth=1, label="nominal level")
    named, shares = "xy" if upright else "yx"
    ax.set(**{f"{shares}label": "share rejected", f"{shares}lim": (0, None)})
    ax.set(**{f"{named}label": literal(name) * upright})
    if numeric:
        _space(ax, along, x)
    else:
        labels = [literal(tick, 32) for tick in ticks]
        getattr(ax, f"set_{named}ticks")(x, labels)
        ax.set(**{f"{named}lim": (-0.5, len(x) - 0.5)[:: 1 if upright else -1]})
        if ours and not upright:
            space_ticks(ax, rates)
            row = 0.19 * (1.3 + max(label.count("\n") for label in labels))
            ax.figure.set_size_inches(8, max(4.2, 1.4 + row * len(x)))
    add_legend(ax, above=False)
    add_title(ax, title)
    return ax
