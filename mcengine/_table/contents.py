"""What a table holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.layout import Array
from .._statistic import family_named
from .._statistic.custom import Custom
from .._statistic.family import PATH_AXES, Family

#: The tail probabilities of a table, finer in the tail that tests use.
ALPHAS = np.array(
    [
        *(1e-4, 2e-4, 3e-4, 5e-4, 0.001, 0.0015, 0.0025, 0.0035, 0.005, 0.0075, 0.01, 0.015, 0.02),
        *(0.025, 0.035, 0.05, 0.075, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75),
        *(0.8, 0.85, 0.9, 0.925, 0.95, 0.975, 0.99, 0.995, 0.9975, 0.999, 0.9995, 0.9999),
    ]
)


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
    #: Critical values by estimated d.
    calibrated: Array | None = None

    @property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        return {name: tuple(nodes) for name, nodes in self.recipe["axes"].items()}

    def family(self) -> Family:
        """Return the family. Of a user's own function, only the name and axes are known."""
        if self.recipe["family"] != Custom.name:
            return family_named(self.recipe["family"])
        own = {name: nodes for name, nodes in self.axes.items() if name not in PATH_AXES}
        return Custom(self.recipe["function"], own, self.recipe["tail"])


def open_grid(axes: Mapping[str, Sequence[Any]]) -> dict[str, Array]:
    """Return each axis's nodes, shaped to broadcast against the others'."""
    return dict(
        zip(axes, np.ix_(*(np.array(nodes, float) for nodes in axes.values())), strict=True)
    )


def node_factors(family: Family, axes: Mapping[str, Sequence[Any]]) -> Array:
    """Return the family's factor at every node of a grid."""
    labelled = [name for name in axes if family.axis(name).choices]
    grid = open_grid({name: nodes for name, nodes in axes.items() if name not in labelled})
    factors = np.empty(tuple(map(len, axes.values())))
    for index in np.ndindex(*(len(axes[name]) for name in labelled)):
        chosen = dict(zip(labelled, index, strict=True))
        labels = {name: axes[name][i] for name, i in chosen.items()}
        factors[tuple(chosen.get(name, slice(None)) for name in axes)] = family.factor(
            grid | labels
        )
    return factors
