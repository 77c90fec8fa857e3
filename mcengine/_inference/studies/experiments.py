"""The experiment of a study."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ..._core.batch import Batch
from ..._simulation.experiment import Chunk, Experiment
from ..._statistics.user.function import UserFunction


@dataclass(frozen=True)
class StudyExperiment(Experiment):
    """An experiment that shows a user's function no series but the study's own.

    Attributes
    ----------
    most : int
        The most replications that may be run.
    by_value : bool
        Whether each score is multiplied by its factor, to give the statistic as a test reports it.
    """

    most: int = field(kw_only=True)
    by_value: bool = field(kw_only=True)

    def batches(self, start: int, stop: int) -> Iterator[tuple[int, Batch]]:
        """Fill up the last stream with copies, so that a spare series cannot stop the study."""
        wanted = self.most - start
        for process, batch in super().batches(start, stop):
            if isinstance(self.statistic, UserFunction) and 0 < wanted < len(batch):
                paths = self.statistic.as_given(batch)
                paths[wanted:] = paths[wanted - 1]
                yield process, Batch.of(paths, batch.known)
            else:
                yield process, batch

    def run(self, start: int, stop: int) -> Iterator[Chunk]:
        for chunk in super().run(start, stop):
            if self.by_value:
                self._apply_factors(chunk)
            yield chunk

    def _apply_factors(self, chunk: Chunk) -> None:
        estimations, estimator_of_point = self.estimations()
        unknown = self.statistic.null.unknown
        for i, options in enumerate(self.points):
            point = {"n": self.n, **options, **self.known[0]}
            if unknown is not None and self.is_estimating:
                j = estimator_of_point[i]
                point[unknown.name] = estimations[j].cut(chunk.estimates[:, j])
            chunk.scores[:, i] *= self.statistic.factor(point)
