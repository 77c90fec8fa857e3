"""Size-adjusted power: critical values from a null among the study's own processes."""

from dataclasses import dataclass, replace

import numpy as np

from ..._core.axes import Point
from ..._core.layout import Array
from ..._simulation.accumulator import State
from ..._simulation.experiment import Experiment, Purpose
from ..._simulation.quantiles import Quantiles, quantiles, tallies
from ..._tables.steps import Steps
from .counting import LevelBand
from .grid import StudyGrid
from .parts import StudyPart, distinct, draw_from


@dataclass(frozen=True)
class NullCriticalValues(Quantiles):
    """Gives the ``lower`` and ``upper`` of `AdjustedRejections`, for each null process."""

    alphas: tuple[float, ...] = ()

    def band(self, tail: str, has_ties: bool) -> LevelBand:
        least = 2 / self.most
        return LevelBand.around(self.alphas, tail, self.most, (least, 1 - least), has_ties)

    def finish(self, experiment: Experiment, state: State, count: int) -> State:
        tail = experiment.statistic.tail
        tied = tallies(experiment, state, count)
        band = self.band(tail, bool(tied))
        levels = np.concatenate([band.stricter, self.alphas, band.looser])
        shape = (*experiment.shape, 3, len(self.alphas))

        def critical_values(side: str, outward: int) -> Array:
            if tail not in (side, "two-sided"):
                return np.full(shape, outward * np.inf)
            shares = levels / 2 if tail == "two-sided" else levels
            values, _ = quantiles(state, count, shares, side)
            for cell, tally in tied.items():
                values[cell] = Steps(tally).quantiles(shares, side)
            # A score that differs from its critical value only by rounding is tied with it.
            return np.reshape(values + outward * 1e-11 * np.abs(values), shape)

        return {
            "lower": critical_values("lower", -1),
            "upper": critical_values("upper", 1),
            "has_ties": np.array(bool(tied)),
        }


def null_of(
    grid: StudyGrid, part: StudyPart, named: Point, size: int
) -> tuple[Experiment, list[int]]:
    """Return the experiment that draws a part's nulls, and which of them each process has.

    Its series are independent of the study's, so that the two errors add.
    """
    experiment = part.experiment
    points = grid.processes.points[part.processes]
    # A value is known by its identity, since two of a user's objects may be written alike.
    others = [
        [] if "process" in named else [id(point[name]) for name in point if name not in named]
        for point in points
    ]
    _, null_of_process = distinct(others)
    firsts = np.unique(null_of_process, return_index=True)[1]
    nulls = [{**points[i], **named} for i in firsts]
    known = experiment.known[0]
    drawn = draw_from(grid, nulls, experiment.statistic, experiment.n, known)
    null = replace(
        experiment, processes=drawn, known=(known,) * len(drawn), purpose=Purpose.TABLE, most=size
    )
    return null, null_of_process


def is_on_atom(critical: State) -> bool:
    """Say whether a critical value lies on an atom, so that the size stays below the level."""
    for values in (critical["lower"], critical["upper"]):
        stricter, own, looser = np.moveaxis(values, 2, 0)
        if np.any(np.isfinite(own) & ((stricter == own) | (looser == own))):
            return True
    return False
