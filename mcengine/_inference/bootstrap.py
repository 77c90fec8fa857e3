"""A null law drawn from the series itself."""

from collections.abc import Sequence

import numpy as np

from .._core.axes import Point
from .._core.layout import Array
from .._simulation.experiment import Experiment
from .._simulation.scheduler.placement import Placement
from .._simulation.scheduler.runner import open_runner
from .._simulation.summary import draw_scores
from .._statistics.axes import PATH_AXES
from .._statistics.definition import Definition
from .._tables.steps import Steps, as_tally

#: Where a study looks whether a series can still be rejected.
_LOOKS = (0, 32, 96)


def resampling(
    statistic: Definition, x: Array, point: Point, d: float | None, seed: int
) -> Experiment:
    """Return the experiment that scores a series' bootstrap paths as the series was scored."""
    own = {name: value for name, value in point.items() if name not in PATH_AXES}
    known = None if d is None and statistic.uses_d else (d or 0.0,)
    return Experiment(statistic, len(x), (statistic.bootstrap(x, point, d),), (own,), seed, known)


def resampled_law(experiment: Experiment, count: int, where: Placement) -> Steps:
    """Run the bootstrap."""
    with open_runner(where, "Resampling", count * experiment.work) as runner:
        return Steps(as_tally(draw_scores(runner, experiment, count).ravel()))


def rejects(experiment: Experiment, score: float, count: int, alphas: Sequence[float]) -> Array:
    """Decide at each level as ``count`` resamples would, stopping once none can reject."""
    draws, p = np.empty(0), 1.0
    for start, stop in zip(_LOOKS, (*_LOOKS[1:], count), strict=True):
        draws = np.append(
            draws, [c for chunk in experiment.run(start, stop) for c in chunk.scores.flat]
        )
        p = (
            Steps(as_tally(draws)).pvalue(score, experiment.statistic.tail)
            * (stop + 1)
            / (count + 1)
        )
        if p > max(alphas):
            break
    return np.asarray(p <= np.array(alphas) * (1 + 1e-12))
