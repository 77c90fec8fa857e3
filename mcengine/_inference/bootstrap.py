"""A null law that is drawn from the series itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.axes import Point
from .._core.layout import Array
from .._processes.farima import Farima
from .._simulation.experiment import Experiment
from .._simulation.rounds import draw_scores
from .._simulation.scheduler.placement import Placement
from .._simulation.scheduler.runner import open_runner
from .._statistics.definition import Definition
from .._tables.steps import Steps, as_tally
from .law import Law, Verdict

#: The numbers of resamples at which a study looks whether a series can still be rejected.
_LOOKS = (32, 96)


def resampling(statistic: Definition, x: Array, point: Point, seed: int) -> Experiment:
    """Return the experiment that scores a series' bootstrap paths as the series was scored."""
    known = statistic.null.known_in(point)
    unknown = statistic.null.unknown
    if unknown is not None and not statistic.uses_unknown:  # no path needs an estimate
        known.setdefault(unknown.name, unknown.axis.default)
    process = statistic.bootstrap(x, point)
    return Experiment(statistic, len(x), (process,), (statistic.options_in(point),), seed, (known,))


@dataclass(frozen=True)
class BootstrapLaw(Law):
    """The scores of one series' resamples."""

    experiment: Experiment
    point: Point
    draws: Array
    notes: tuple[str, ...] = ()
    simulated: bool = True

    @classmethod
    def of_series(
        cls, statistic: Definition, x: Array, point: Point, seed: int, count: int, where: Placement
    ) -> BootstrapLaw:
        """Run the bootstrap."""
        experiment = resampling(statistic, x, point, seed)
        with open_runner(where, "Resampling", count * experiment.work) as runner:
            draws = draw_scores(runner, experiment, count).ravel()
        return cls(experiment, point, draws, statistic.bootstrap_notes(point))

    def __post_init__(self) -> None:
        vars(self).update(
            method="bootstrap" if self.experiment.statistic.tabulated else "resampled",
            source=f"seed {self.seed}, {self.replications:,} replications",
        )

    @property
    def seed(self) -> int:
        return self.experiment.seed

    @property
    def replications(self) -> int:
        return len(self.draws)

    @property
    def floor(self) -> float:
        return bootstrap_floor(self.experiment.statistic.tail, self.replications)

    @property
    def hypothesis(self) -> str:
        statistic = self.experiment.statistic
        words = statistic.hypothesis_under(statistic.null.in_words(self.point))
        (drawn,) = self.experiment.processes
        if isinstance(drawn, Farima) and drawn.ar and statistic.null.text is None:
            words += f" (with a fitted autoregression of order {len(drawn.ar)})"
        return words

    def judge(self, score: Any, unknown: Any, levels: Sequence[float] = ()) -> Verdict:
        statistic = self.experiment.statistic
        tail = statistic.tail
        factor = statistic.factor_at_estimate(self.point, unknown)
        steps = Steps(as_tally(self.draws))
        critical_values: dict[float, Any] = {}
        for level in levels:
            ends = [1 - level / 2, level / 2] if tail == "two-sided" else [level]
            values = (steps.quantiles(np.array(ends), tail) * factor).tolist()
            critical_values[level] = tuple(values) if tail == "two-sided" else values[0]
        p = float(steps.pvalue(score, tail))
        return Verdict(score * factor, p, p <= self.floor, unknown, critical_values)


def bootstrap_floor(tail: str, resamples: int) -> float:
    """Return the least p-value of a bootstrap."""
    sides = 2 if tail == "two-sided" else 1
    return sides / (resamples + 1)


def rejects(experiment: Experiment, score: float, count: int, alphas: Sequence[float]) -> Array:
    """Decide at each level as ``count`` resamples would, stopping once none can reject."""
    draws = np.empty(0)
    least_p = 1.0
    for stop in (*_LOOKS, count):
        more = [chunk.scores.ravel() for chunk in experiment.run(len(draws), stop)]
        draws = np.concatenate([draws, *more])
        p_so_far = Steps(as_tally(draws)).pvalue(score, experiment.statistic.tail)
        # This is the p-value if no later resample is as extreme as the series.
        least_p = p_so_far * (stop + 1) / (count + 1)
        if least_p > max(alphas):
            break
    return np.asarray(least_p <= np.array(alphas) * (1 + 1e-12))
