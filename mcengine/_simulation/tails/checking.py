"""Checking a table's far quantiles against fresh crowds."""

import numpy as np

from ..._core.layout import Array
from ..._tables.contents import Contents
from ..experiment import Experiment
from ..scheduler.runner import Runner
from .extension import side_of, signs
from .splitting import FarQuantiles, Splitting, split

#: A sound value is this many errors from a fresh one about once in 100,000 times. Both errors are
#: estimated from a few crowds, so the gap has Student's law, with about 20 degrees of freedom.
_MOST_ERRORS = 6.0


def splittings_to_check(contents: Contents, experiment: Experiment) -> list[Splitting]:
    """Return the fresh splitting of each tail, at an experiment's first point."""
    smallest = float(contents.alphas[0])
    return [Splitting.of(experiment, 0, sign, smallest) for sign in signs(contents.recipe["tail"])]


def far_tail_agrees(
    runner: Runner, contents: Contents, cell: tuple[int, ...], factor: float, splitting: Splitting
) -> bool | None:
    """Say whether one tail of a cell agrees with fresh crowds; None if they did not get there."""
    alphas = contents.alphas[contents.alphas < contents.body_end]

    def far_part(values: Array) -> Array:
        return side_of(values[cell], contents.recipe["tail"], splitting.sign)[: len(alphas)]

    fresh = split(runner, "verify", splitting, FarQuantiles(alphas))
    stored = splitting.sign * far_part(contents.critical_values)
    gaps = np.abs(stored - factor * fresh["values"][0])
    errors = np.hypot(far_part(contents.standard_errors), factor * fresh["errors"][0])
    rounding = np.abs(stored) * (2e-4 if contents.recipe["compact"] else 1e-11)
    if (gaps > _MOST_ERRORS * errors + rounding).any():
        return False
    return None if np.isnan(gaps).all() else True
