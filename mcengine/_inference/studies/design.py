"""How a study of tests is cut into experiments."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._core.axes import Point, grid_points
from ..._series.series import TimeSeries
from ..._simulation.experiment import CELLS_AT_ONCE, Experiment, Purpose
from ..._simulation.scheduler.placement import Placement
from ..._statistics.definition import Definition
from ..._tables.law import TabulatedLaw
from ..choice import Request, check_method, choose_law
from ..finished import FinishedLaw
from ..law import Law
from ..question import check_alpha
from .counting import Rejections, RejectionsByBootstrap, RejectionsByTable
from .grid import OWN_D, StudyGrid

#: Each series' bootstrap. A 5% test is exact with this many, and loses little power.
_RESAMPLES = 199
#: Curves of critical values over an estimate. This many take about 8 GB.
_MOST_CURVES = 500_000


@dataclass(frozen=True)
class Variant:
    """One way to run a test: what it takes as known, and where its null law comes from."""

    known: dict[str, Any]
    request: Request


@dataclass(frozen=True)
class StudyPart:
    """An experiment, and its place in rejections[statistic, process, n, point, variant]."""

    experiment: Experiment
    counter: Rejections
    statistic: int
    processes: slice
    length: int
    variants: list[int]


@dataclass(frozen=True)
class Design:
    """What all the statistics of a study share. One seed gives them all the same paths."""

    grid: StudyGrid
    kind: int
    seed: int
    table: TabulatedLaw | None
    most: int
    precision: float | None
    #: Where a null law is simulated, if one must be.
    where: Placement
    #: Gathered from the null laws, as the keys of a dict so that none repeats.
    notes: dict[str, None] = field(default_factory=dict)

    def parts(self, position: int, test: Definition) -> Iterator[StudyPart]:
        """Cut one statistic's share of the study into experiments."""
        processes = self.grid.values["process"]
        settings = self._settings(test)
        variants = self._variants(test)
        self._refuse_too_many_curves(test, len(settings), variants)
        step = max(CELLS_AT_ONCE // len(settings), 1)
        for length, n in enumerate(self.grid.values["n"]):
            points = [{"n": n, **options} for options, _ in settings]
            scored = tuple(_with_context(test, n, *setting) for setting in settings)
            for group in _sharing_scores(test, variants):
                chosen = [variants[i] for i in group]
                counter = self._counter(test, points, chosen)
                # The fewest known parameters, so that an estimate is made if any variant needs one.
                known = min((variant.known for variant in chosen), key=len)
                for first in range(0, len(processes), step):
                    some = slice(first, first + step)
                    drawn = tuple(test.null.in_columns(each, known) for each in processes[some])
                    experiment = Experiment(
                        test, n, drawn, scored, self.seed, (known,) * len(drawn), Purpose.STUDY
                    )
                    yield StudyPart(experiment, counter, position, some, length, group)

    def _settings(self, test: Definition) -> list[tuple[dict[str, Any], dict[str, Any]]]:
        """Return a statistic's options and its series options, at each point of the grid."""
        own = {axis.name for axis in test.axes}
        settings = []
        for given in grid_points(self.grid.options):
            series_options = test.take_series_options(given)
            options = test.checked_options({k: v for k, v in given.items() if k in own})
            settings.append((options, series_options))
        return settings

    def _variants(self, test: Definition) -> list[Variant]:
        """Return a variant for each d and each method."""
        values = self.grid.values
        variants = []
        for each in grid_points({"d": values["d"], "method": values["method"]}):
            given = {"kind": self.kind}
            if each["d"] is not OWN_D:
                given["d"] = each["d"]
            method = check_method(each["method"], test, self.table)
            for alpha in values["alpha"]:
                check_alpha(alpha, method)
            request = Request(method, self.table, where=self.where)
            variants.append(Variant(test.null.known_for_test(given), request))
        return variants

    def _refuse_too_many_curves(
        self, test: Definition, points: int, variants: list[Variant]
    ) -> None:
        estimating = sum(
            test.null.is_estimated(variant.known) and variant.request.method != "bootstrap"
            for variant in variants
        )
        curves = estimating * points * len(self.grid.values["n"]) * len(self.grid.values["alpha"])
        if curves > _MOST_CURVES:
            raise ValueError(
                f"the grid is too large: with {test.null.estimated_axis} estimated it needs "
                f"{curves:,} curves of critical values, past the limit of {_MOST_CURVES:,}. Use "
                "fewer lengths, options or levels"
            )

    def _counter(self, test: Definition, points: list[Any], variants: list[Variant]) -> Rejections:
        """Return the accumulator that judges every point in every variant, which share a method."""
        alphas = self.grid.values["alpha"]
        regions = []
        for i, options in enumerate(points):
            for variant in variants:
                point = {**options, **variant.known}
                test.check(point)
                if variant.request.method == "bootstrap":
                    self.notes.update(dict.fromkeys(test.bootstrap_notes(point)))
                else:
                    law: Law = FinishedLaw(test, point, alphas[0])
                    if test.returns == "statistic":
                        law = choose_law(test, point, variant.request)
                    self.notes.update(dict.fromkeys(law.notes))
                    regions.append((i, law.critical_region(alphas)))
        if regions:
            return RejectionsByTable(alphas, self.most, self.precision, tuple(regions))
        resamples = max(_RESAMPLES, math.ceil(2 / min(alphas) - 1e-9) - 1)
        self.notes[f"Each series was resampled up to {resamples:,} times."] = None
        return RejectionsByBootstrap(
            alphas, self.most, self.precision, variants[0].known, resamples
        )


def _with_context(test: Definition, n: int, options: Point, series_options: Point) -> Point:
    """Return the point at which paths are scored as an undated series of length n would be."""
    if not series_options:
        return options
    return {**options, **test.path_context(TimeSeries(np.zeros(n)), series_options)}


def _sharing_scores(test: Definition, variants: list[Variant]) -> list[list[int]]:
    """Group the variants that one set of scores can serve."""
    groups: dict[Any, list[int]] = {}
    for i, variant in enumerate(variants):
        key: Any = None
        if variant.request.method == "bootstrap":
            key = i
        elif test.uses_unknown:
            key = tuple(variant.known.items())
        groups.setdefault(key, []).append(i)
    return list(groups.values())
