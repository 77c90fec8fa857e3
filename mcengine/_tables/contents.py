"""What a table holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._core.layout import Array
from .._statistics.definition import Definition
from .._statistics.stored import stored_statistic
from .steps import Steps

#: The ``family`` of a table of a user's own function.
CUSTOM = "custom"
#: The tail probabilities of a table, finer in the tail that tests use.
ALPHAS = np.array(
    [
        *(1e-4, 2e-4, 3e-4, 5e-4, 0.001, 0.0015, 0.0025, 0.0035, 0.005, 0.0075, 0.01, 0.015, 0.02),
        *(0.025, 0.035, 0.05, 0.075, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75),
        *(0.8, 0.85, 0.9, 0.925, 0.95, 0.975, 0.99, 0.995, 0.9975, 0.999, 0.9995, 0.9999),
    ]
)
#: The tail probabilities below those, for a table with a ``smallest_alpha``. They rise too.
FAR_ALPHAS = np.array(
    [5e-11, *(float(f"{digit}e{power}") for power in range(-10, -4) for digit in (1, 2, 5))]
)
#: The axis that a table of a scanned curve has, and the statistic's own table has not.
SPLIT = "split"


@dataclass(frozen=True, eq=False)
class Contents:
    """Arrays over the recipe's axes and then ``alphas``, the tail probabilities."""

    recipe: dict[str, Any]
    alphas: Array
    #: The fewest that any cell has.
    replications: int
    versions: dict[str, str]
    critical_values: Array
    standard_errors: Array
    #: Critical values by the estimate of the null's nuisance parameter.
    calibrated: Array | None = None
    #: Rows of a cell's place and its tally, for the cells that have ties.
    ties: Array | None = None
    #: Of a table of a scanned curve, the table of the statistic itself.
    whole: Any = None

    @property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        return {name: tuple(nodes) for name, nodes in self.recipe["axes"].items()}

    @property
    def cells(self) -> int:
        return int(self.critical_values[..., 0].size)

    @cached_property
    def steps(self) -> dict[int, Steps]:
        """The law of each cell that has ties, by its place in the flattened grid."""
        if self.ties is None:
            return {}
        cells, starts = np.unique(self.ties[:, 0], return_index=True)
        tallies = np.split(self.ties[:, 1:], starts[1:])
        return {int(cell): Steps(rows) for cell, rows in zip(cells, tallies, strict=True)}

    @property
    def body_end(self) -> float:
        """The level below which the table has a far tail, not drawn plainly; 0 if it has none."""
        if "smallest_alpha" not in self.recipe:
            return 0.0
        end = max(float(ALPHAS[0]), 10 / self.replications)  # ten draws lie beyond it
        return end if self.alphas[0] < end else 0.0

    @property
    def may_scale_with_n(self) -> bool:
        """Whether a spread that follows a power of n is interpolated as one.

        That holds for a user's table, which has an identity. One without is of format 1, and is
        read as it always has been.
        """
        return "identity" in self.recipe

    def one_tail(self, tail: str) -> Contents:
        """Return a two-sided table as a table of its "lower" or its "upper" tail."""
        recipe = self.recipe | {"tail": tail}
        if tail == "upper":
            return replace(self, recipe=recipe)
        # The levels of a two-sided table are symmetric about a half.
        return replace(
            self,
            recipe=recipe,
            critical_values=self.critical_values[..., ::-1],
            standard_errors=self.standard_errors[..., ::-1],
            calibrated=None if self.calibrated is None else self.calibrated[..., ::-1],
        )

    def statistic(self) -> Definition:
        """Return the statistic. Of a user's own function, only the name and axes are known."""
        return stored_statistic(self.recipe)


def open_grid(axes: Mapping[str, Sequence[Any]]) -> dict[str, Array]:
    """Return each axis's nodes, shaped to broadcast against the others'."""
    grids = np.ix_(*(np.array(nodes, float) for nodes in axes.values()))
    return dict(zip(axes, grids, strict=True))


def node_factors(statistic: Definition, axes: Mapping[str, Sequence[Any]]) -> Array:
    """Return the statistic's factor at every node of a grid."""
    labelled = [name for name in axes if statistic.all_axes[name].choices]
    grid = open_grid({name: nodes for name, nodes in axes.items() if name not in labelled})
    factors = np.empty(tuple(map(len, axes.values())))
    for index in np.ndindex(*(len(axes[name]) for name in labelled)):
        chosen = dict(zip(labelled, index, strict=True))
        labels = {name: axes[name][i] for name, i in chosen.items()}
        cells = tuple(chosen.get(name, slice(None)) for name in axes)
        factors[cells] = statistic.factor(grid | labels)
    return factors
