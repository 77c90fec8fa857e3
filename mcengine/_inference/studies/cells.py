"""The cells of a study's result: their axes, and the rows that list them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.axes import grid_points
from ..._core.layout import Array
from .grid import StudyGrid


@dataclass(frozen=True)
class Layout:
    """Each argument's values as a result shows them, and the arguments that are its dimensions."""

    labels: dict[str, tuple[Any, ...]]
    listed: list[str]

    @classmethod
    def of(cls, grid: StudyGrid, name: str, statistics: Sequence[str] | None) -> Layout:
        """Lay out a grid, under a first axis of this name if there is a list of statistics."""
        labels = grid.labels()
        if statistics is None:
            return cls(labels, grid.listed)
        while name in labels:  # it is one of the user's options
            name += "_"
        return cls({name: tuple(statistics), **labels}, [name, *grid.listed])

    @property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        return {name: values for name, values in self.labels.items() if name in self.listed}

    @property
    def fixed(self) -> dict[str, Any]:
        return {name: each[0] for name, each in self.labels.items() if name not in self.listed}

    @property
    def order(self) -> tuple[str, ...]:
        return tuple(self.labels)

    @property
    def shape(self) -> list[int]:
        return [len(values) for values in self.axes.values()]

    def shaped(self, figures: Array) -> Any:
        """Give figures a dimension for each axis, or return a float if there is none."""
        return figures.reshape(self.shape) if self.listed else float(figures.item())


def tidy_rows(
    axes: Mapping[str, Sequence[Any]],
    fixed: Mapping[str, Any],
    order: Sequence[str],
    figures: Mapping[str, Any],
) -> list[dict[str, Any]]:
    """List each cell, with every argument and then every figure.

    An argument that has the name of a figure gains an underscore.
    """
    columns = {name: np.ravel(values).tolist() for name, values in figures.items()}
    rows = []
    for i, point in enumerate(grid_points(axes)):
        arguments = {**fixed, **point}
        row = {(f"{name}_" if name in figures else name): arguments[name] for name in order}
        rows.append(row | {name: values[i] for name, values in columns.items()})
    return rows


def as_frame(rows: list[dict[str, Any]]) -> Any:
    """Return rows as a pandas frame."""
    return checks.optional_module("pandas", "xarray", "A frame").DataFrame(rows)
