"""Pictures of simulated tables: critical values, and the figures of a study."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core import checks
from .._core.axes import grid_points, show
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
        assert curve.error is not None
        sides = np.reshape(curve.y, (len(curve.x), -1)).T
        errors = np.reshape(curve.error, (len(curve.x), -1)).T
        for y, error in zip(sides, errors, strict=True):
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


def _names(cells: LabelledValues, name: str, alone: bool) -> list[str]:
    """Name an axis's nodes, to stand ``alone`` or under the axis's name."""
    nodes = cells.axes[name]
    if name in cells.unnamed:
        return list(map(show, nodes))
    if name != "process":
        return [point_in_words({name: v}) if alone else value_in_words(name, v) for v in nodes]
    if family := one_family(nodes):
        return [f"{family.parameter} = {value:g}" for value in family.values]
    return short_names(nodes)


def _is_finite_number(node: Any) -> bool:
    return node is not None and not isinstance(node, (str, bool)) and bool(np.isfinite(node))


def _style(line: int, per_colour: int) -> dict[str, Any]:
    """Return the look of a line. Neighbouring lines may share a colour, and differ in the rest."""
    style: dict[str, Any] = {"markersize": 4, "linewidth": 1.2}
    if per_colour > 1:
        colour, line = divmod(line, per_colour)
        style["color"] = f"C{colour}"
    return style | {"marker": MARKERS[line % len(MARKERS)], "linestyle": DASHES[line % 4]}


def plot_figures(
    cells: LabelledValues,
    along: str | None,
    reference: tuple[float, str] | None,
    ax: Any,
    *,
    from_zero: bool = True,
    grouped: bool = False,
) -> Any:
    """Draw a study's figures for each value on the other axes, joined only along a number.

    ``reference`` is the place and the name of a dotted line. If ``grouped``, the lines that agree
    on the first of the other axes share a colour.
    """
    axes = cells.axes
    title = cells.title
    if not axes:
        raise ValueError("there is nothing to plot along: give a list of processes or lengths")
    along = along or max(
        axes, key=lambda name: (name not in ("statistic", "estimator"), len(axes[name]))
    )
    nodes = axes[checks.one_of("along", along, axes)]
    position = list(axes).index(along)
    name = axis_in_words(along)
    rates = np.moveaxis(cells.values, position, -1).reshape(-1, len(nodes))
    errors = np.moveaxis(cells.errors, position, -1).reshape(-1, len(nodes))
    if "process" in axes and (family := one_family(axes["process"])):
        title += f"\n{family.shared}"
        if along == "process":
            name = family.parameter
            nodes = family.values
    numeric = all(map(_is_finite_number, nodes))
    x = np.array(nodes) if numeric else np.arange(len(nodes))
    ticks = [] if numeric else _names(cells, along, alone=False)
    # Names that are too long for the foot go down the side, and the rates then run across.
    upright = all(len(tick) * len(ticks) <= _FOOT for tick in ticks)
    other_axes = {key: _names(cells, key, alone=True) for key in axes if key != along}
    lines = grid_points(other_axes)
    per_colour = 1
    if grouped and other_axes:
        per_colour = len(lines) // len(next(iter(other_axes.values())))

    own_figure = ax is None
    ax = make_axes(ax)
    order = np.argsort(x)
    for i, (line, rate, error) in enumerate(zip(lines, rates, errors, strict=True)):
        style = _style(i, per_colour)
        if not numeric:
            style["linestyle"] = "none"
        style["label"] = literal(", ".join(line.values()), 26) or None
        # At a name, the marks of the lines stand side by side.
        offset = 0.0 if numeric else 0.5 * (i + 0.5 - len(lines) / 2) / len(lines)
        if upright:
            ax.errorbar(x[order] + offset, rate[order], 2 * error[order], **style)
        else:
            ax.errorbar(rate, x + offset, xerr=2 * error, **style)
    if reference is not None:
        level, label = reference
        draw_line = ax.axhline if upright else ax.axvline
        draw_line(level, color=GREY, linestyle=":", linewidth=1, label=label)

    labels = [literal(tick, 32) for tick in ticks]
    limits = (0 if from_zero else None, None)
    if upright:
        ax.set(xlabel=literal(name), ylabel=cells.name, ylim=limits)
        if numeric:
            _space(ax, along, x)
        else:
            ax.set_xticks(x, labels)
            ax.set_xlim(-0.5, len(x) - 0.5)
    else:
        ax.set(xlabel=cells.name, ylabel="", xlim=limits)
        ax.set_yticks(x, labels)
        ax.set_ylim(len(x) - 0.5, -0.5)
        if own_figure:
            space_ticks(ax, rates)
            row_height = 0.19 * (1.3 + max(label.count("\n") for label in labels))
            ax.figure.set_size_inches(8, max(4.2, 1.4 + row_height * len(x)))
    add_legend(ax, above=False)
    add_title(ax, title)
    return ax
