"""Curves of one length, stacked over a shared axis of time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.layout import Array
from .plots import (
    BLUE,
    GREY,
    RED,
    Break,
    Curve,
    add_legend,
    add_title,
    literal,
    make_axes,
    places,
    space_ticks,
)


@dataclass(frozen=True)
class Panel:
    """A curve, within a band if it has errors, under a fitted one and some marks."""

    curve: Curve
    fitted: Curve | None = None
    breaks: Sequence[Break] = ()
    outliers: Sequence[int] = ()


def _draw(ax: Any, times: Array, panel: Panel) -> None:
    y = panel.curve.y
    error = panel.curve.error
    ax.plot(times, y, color=BLUE, linewidth=0.7 if error is None else 1.6)
    ax.set_ylabel(literal(panel.curve.label))
    if error is not None:
        band = {"color": BLUE, "alpha": 0.2, "linewidth": 0, "label": "95% interval"}
        below, above = error if error.ndim == 2 else (error, error)
        ax.fill_between(times, y - below, y + above, **band)
        ax.margins(y=0.3)
    if panel.fitted:
        ax.plot(times, panel.fitted.y, color="#e69f00", linewidth=1.2, label=panel.fitted.label)
    if where := list(panel.outliers):
        ax.plot(times[where], y[where], "o", color=RED, fillstyle="none", label="outlier")
    for mark in panel.breaks:
        style = {"color": RED} if mark.sure else {"color": GREY, "linestyle": "--"}
        ax.axvline(times[mark.k - 1], linewidth=1, label=mark.label, **style)
        if mark.interval:
            span = times[np.array(mark.interval) - 1]
            ax.axvspan(*span, color=RED, alpha=0.15, linewidth=0, label=mark.interval_label)
    add_legend(ax)
    space_ticks(ax, times)


def plot_panels(title: str, times: Array | None, panels: Sequence[Panel], ax: Any) -> Any:
    """Draw each panel against ``times``, or against the observations' numbers."""
    axes = make_axes(ax, len(panels))
    along, name = places(Curve(times, panels[0].curve.y, ""))
    for each, panel in zip(axes, panels, strict=True):
        _draw(each, along, panel)
    add_title(axes[0], title)
    axes[-1].set_xlabel(name)
    return axes
