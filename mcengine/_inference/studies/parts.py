"""How a study is cut into experiments, and how they are run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.axes import Point
from ..._core.identity import digest
from ..._processes.base import Process
from ..._processes.null import COLUMNS
from ..._series.series import TimeSeries
from ..._simulation.accumulator import State
from ..._simulation.experiment import CELLS_AT_ONCE, Purpose
from ..._simulation.rounds import Run, accumulate
from ..._simulation.scheduler.checkpoint import Checkpoint, fingerprint
from ..._simulation.scheduler.placement import Placement
from ..._simulation.scheduler.runner import open_runner
from ..._statistics.definition import Definition
from ..._statistics.user.function import UserFunction
from .experiments import StudyExperiment
from .grid import OWN_D, StudyGrid

#: As a setting's method: the statistic's own value is wanted, and no null law is read.
BY_VALUE = "by value"


@dataclass(frozen=True)
class Setting:
    """One combination of a study's settings, as far as it concerns one statistic."""

    options: dict[str, Any]
    series_options: dict[str, Any]
    #: The parameters of its null that it takes as known.
    known: dict[str, Any]
    #: For a test, where its null law comes from.
    method: str | None = None

    def point(self, n: int) -> dict[str, Any]:
        return {"n": n, **self.options, **self.known}

    def scored_point(self, statistic: Definition, n: int) -> Point:
        """Return the point at which paths are scored as an undated series of length n would be."""
        if not self.series_options:
            return self.options
        undated = TimeSeries(np.zeros(n))
        return {**self.options, **statistic.path_context(undated, self.series_options)}


def setting_of(statistic: Definition, point: Point) -> Setting:
    """Return what a statistic takes of one combination of a study's settings."""
    given = dict(point)
    series_options = statistic.take_series_options(given)
    own = {axis.name for axis in statistic.axes}
    options = statistic.checked_options({k: v for k, v in given.items() if k in own})
    if given.get("d") is OWN_D:
        del given["d"]
    return Setting(options, series_options, statistic.null.known_for_test(given))


@dataclass(frozen=True)
class StudyPart:
    """An experiment, and its place in a study's figures[statistic, process, n, setting].

    Attributes
    ----------
    settings : list of Setting
        The distinct settings that the experiment serves.
    point_of : list of int
        For each of them, the experiment's point whose scores it uses.
    places, setting_at : list of int
        The combinations of the grid that it serves, and which of ``settings`` each of them is.
    """

    experiment: StudyExperiment
    statistic: int
    processes: slice
    length: int
    settings: list[Setting]
    point_of: list[int]
    places: list[int]
    setting_at: list[int]

    def fill(self, figures: Any, found: Any) -> None:
        """Copy found[process, setting, ...] into its place among the study's figures."""
        cells = figures[self.statistic, self.processes, self.length]
        cells[:, self.places] = found[:, self.setting_at]


def distinct(items: Sequence[Any]) -> tuple[list[Any], list[int]]:
    """Return the items that are written differently, and which of those each item is."""
    positions: dict[str, int] = {}
    kept: list[Any] = []
    where = []
    for item in items:
        text = repr(item)
        if text not in positions:
            positions[text] = len(kept)
            kept.append(item)
        where.append(positions[text])
    return kept, where


def draw_from(
    grid: StudyGrid, points: Sequence[Point], statistic: Definition, n: int, known: Point
) -> tuple[Process, ...]:
    """Return the process at each of some points, with the columns that a statistic takes."""
    columns = known[COLUMNS.name] if statistic.null.several else None
    drawn = (grid.processes.at(point, n, columns) for point in points)
    return tuple(statistic.null.in_columns(each, known) for each in drawn)


def cut(
    grid: StudyGrid,
    position: int,
    statistic: Definition,
    settings: Sequence[Setting],
    seed: int,
    most: int,
) -> Iterator[StudyPart]:
    """Cut a statistic's share of a study into experiments. One seed gives all the same paths."""
    for length, n in enumerate(grid.lengths):
        for places in _sharing_scores(statistic, settings):
            served, setting_at = distinct([settings[i] for i in places])
            for setting in served:
                statistic.check(setting.point(n))
            unknowing, point_of = distinct([replace(s, known={}, method=None) for s in served])
            points = tuple(setting.scored_point(statistic, n) for setting in unknowing)
            # The fewest known parameters, so that an estimate is made if any setting needs one.
            known = min((setting.known for setting in served), key=len)
            step = max(CELLS_AT_ONCE // len(points), 1)
            for first in range(0, len(grid.processes.points), step):
                some = slice(first, first + step)
                drawn = draw_from(grid, grid.processes.points[some], statistic, n, known)
                experiment = StudyExperiment(
                    statistic,
                    n,
                    drawn,
                    points,
                    seed,
                    (known,) * len(drawn),
                    Purpose.STUDY,
                    most=most,
                    by_value=served[0].method == BY_VALUE,
                )
                yield StudyPart(
                    experiment, position, some, length, served, point_of, places, setting_at
                )


def _sharing_scores(statistic: Definition, settings: Sequence[Setting]) -> list[list[int]]:
    """Group the settings that one pass over the same paths can serve."""
    in_scores = statistic.uses_unknown or (
        isinstance(statistic, UserFunction) and bool(statistic.takes_parameters)
    )
    groups: dict[str, list[int]] = {}
    for i, setting in enumerate(settings):
        is_tabulated = setting.method not in ("bootstrap", BY_VALUE)
        if is_tabulated and not in_scores:
            key = repr(setting.known.get(COLUMNS.name))
        else:
            key = repr((setting.known, is_tabulated))
        groups.setdefault(key, []).append(i)
    return list(groups.values())


@dataclass(frozen=True)
class Workplace:
    """Where a study runs, and the folder in which it keeps its unfinished work."""

    where: Placement
    folder: Path | None = None

    def run(
        self, label: str, runs: Sequence[Run], first: int, most: int, expected: int
    ) -> list[State]:
        """Bring some runs to between ``first`` and ``most`` replications; return their results."""
        work = expected * sum(run.experiment.work for run in runs)
        with open_runner(self.where, label, work) as runner:
            if self.folder:
                about = [[_description(run) for run in runs], first, most]
                identity = fingerprint(about, (run.experiment for run in runs))
                runner.checkpoint = Checkpoint(self.folder, identity)
            return accumulate(runner, runs, first, most)


def _description(run: Run) -> str:
    """Write all that decides a run's result, but for the user's code."""
    experiment = run.experiment
    drawn = (experiment.n, experiment.processes, experiment.seed, experiment.purpose)
    scored = (experiment.statistic.name, experiment.statistic.tail, experiment.points)
    return repr((drawn, scored, experiment.known, digest(run.accumulator).text))
