"""The design of a study of tests: its experiments, and how each of them is judged."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._core.axes import describe
from ..._simulation.rounds import Run
from ..._simulation.scheduler.placement import Placement
from ..._statistics.definition import Definition
from ..._tables.law import TabulatedLaw
from ..choice import SPOT_REPLICATIONS, Request, check_method, choose_law
from ..finished import FinishedLaw
from ..question import check_alpha
from .adjusting import NullCriticalValues, is_on_atom, null_of
from .counting import (
    AdjustedRejections,
    Judge,
    LevelBand,
    Rejections,
    RejectionsByBootstrap,
    RejectionsByTable,
)
from .grid import StudyGrid
from .parts import BY_VALUE, Setting, StudyPart, Workplace, cut, setting_of
from .processes import label_of

#: Each series' bootstrap. A 5% test is exact with this many, and loses little power.
_RESAMPLES = 199
#: Splitting gives a far level about the error of this many plain draws beyond it, which is 7%.
_DRAWS_BEYOND_A_FAR_LEVEL = 200
#: Curves of critical values over an estimate. This many take about 8 GB.
_MOST_CURVES = 500_000
#: The fewest draws of a named null that lie past a critical value.
_FEWEST_BEYOND = 20


@dataclass(frozen=True)
class Design:
    """What all the tests of a study share."""

    grid: StudyGrid
    alphas: tuple[float, ...]
    #: The parameters of the nulls that a result does not show.
    unshown: dict[str, Any]
    seed: int
    table: TabulatedLaw | None
    most: int
    precision: float | None
    #: What ``size_adjusted`` changes in a point of the processes, to give its null.
    named_null: dict[str, Any] | None
    #: Where a null law is simulated, if one must be.
    where: Placement
    #: Gathered from the null laws, as the keys of a dict so that none repeats.
    notes: dict[str, None] = field(default_factory=dict)

    def parts(self, tests: list[Definition]) -> list[StudyPart]:
        """Cut the study into experiments."""
        self._check_methods(tests)
        parts: list[StudyPart] = []
        for position, test in enumerate(tests):
            settings = [
                replace(setting_of(test, self.unshown | point), method=self._method(test, point))
                for point in self.grid.points
            ]
            self._refuse_too_many_curves(test, settings)
            parts += cut(self.grid, position, test, settings, self.seed, self.most)
        return parts

    def first_null_size(self, series: int) -> int:
        """Return the draws that a simulated null has, until a precision asks for more."""
        if self.named_null is None:
            return int(SPOT_REPLICATIONS)
        rarest = min(min(alpha, 1 - alpha) for alpha in self.alphas)
        return max(series, math.ceil(_FEWEST_BEYOND / rarest))

    def counters(
        self, parts: list[StudyPart], null_size: int, workplace: Workplace
    ) -> list[Rejections]:
        """Return the accumulator of each part. A null that is simulated has ``null_size`` draws."""
        self.notes.clear()
        if self.named_null is not None:
            return self._adjusted_counters(parts, self.named_null, null_size, workplace)
        self._note(*self.grid.notes)
        counters: dict[tuple[int, ...], Rejections] = {}
        keys = [(part.statistic, part.length, part.places[0]) for part in parts]
        for key, part in zip(keys, parts, strict=True):
            if key not in counters:  # parts that differ only in their processes share one
                counters[key] = self._counter(part, null_size)
        return [counters[key] for key in keys]

    def _note(self, *notes: str) -> None:
        self.notes.update(dict.fromkeys(notes))

    def _check_methods(self, tests: list[Definition]) -> None:
        """Refuse a method or a table that no test would use, and what a decision cannot give."""
        methods = self.grid.settings["method"]
        if self.named_null is not None and (any(methods) or self.table is not None):
            raise ValueError(
                "size_adjusted takes the critical values from the null that it names, so method "
                "and table do not apply"
            )
        if all(test.returns != "statistic" for test in tests):
            for method in methods:
                check_method(method, tests[0], self.table)
        for test in tests:
            if test.returns == "decision" and len(set(self.alphas)) > 1:
                raise ValueError(
                    f"{test.name} gives a decision, which has one level; give one alpha, or let it "
                    'return its p-value, with returns="pvalue"'
                )
            if test.returns == "decision" and self.named_null is not None:
                raise ValueError(
                    f"{test.name} gives only a decision, so its size cannot be adjusted; let it "
                    "return its p-value or its statistic"
                )

    def _method(self, test: Definition, point: dict[str, Any]) -> str | None:
        if self.named_null is not None:
            return BY_VALUE
        if test.returns != "statistic":
            return None
        method = check_method(point["method"], test, self.table)
        for alpha in self.alphas:
            check_alpha(alpha, method, None if self.table is None else self.table.pvalue_range[0])
        return method

    def _refuse_too_many_curves(self, test: Definition, settings: list[Setting]) -> None:
        estimating = sum(
            test.null.is_estimated(setting.known) and setting.method not in ("bootstrap", BY_VALUE)
            for setting in settings
        )
        curves = estimating * len(self.grid.lengths) * len(self.alphas)
        if curves > _MOST_CURVES:
            raise ValueError(
                f"the grid is too large: with {test.null.estimated_axis} estimated it needs "
                f"{curves:,} curves of critical values, past the limit of {_MOST_CURVES:,}. Use "
                "fewer lengths, options or levels"
            )

    def _counter(self, part: StudyPart, null_size: int) -> Rejections:
        """Return the accumulator that judges all of a part's settings."""
        test = part.experiment.statistic
        n = part.experiment.n
        if part.settings[0].method != "bootstrap":
            judges = tuple(
                self._judge(test, n, setting, point, null_size)
                for setting, point in zip(part.settings, part.point_of, strict=True)
            )
            return RejectionsByTable(self.alphas, self.most, self.precision, judges)
        for setting in part.settings:
            self._note(*test.bootstrap_notes(setting.point(n)))
        resamples = max(_RESAMPLES, math.ceil(2 / min(self.alphas) - 1e-9) - 1)
        self._note(f"Each series was resampled up to {resamples:,} times.")
        known = part.settings[0].known
        return RejectionsByBootstrap(self.alphas, self.most, self.precision, known, resamples)

    def _judge(
        self, test: Definition, n: int, setting: Setting, point: int, null_size: int
    ) -> Judge:
        if test.returns != "statistic":
            what = "p-value" if test.returns == "pvalue" else "decision"
            self._note(f"{test.name} is taken as it is, by its own {what}.")
            finished = FinishedLaw(test, setting.point(n), self.alphas[0])
            return Judge(point, finished.critical_region(self.alphas))
        request = Request(setting.method, self.table, self.seed, null_size, where=self.where)
        law = choose_law(test, setting.point(n), request)
        self._note(*law.notes)
        if law.simulated and null_size > SPOT_REPLICATIONS:
            self._note(f"For this precision, the null was simulated from {null_size:,} series.")
        region = law.critical_region(self.alphas)
        has_ties = law.table.contents.ties is not None
        draws: Any = law.replications
        if law.table.contents.body_end:
            draws = np.maximum(draws, _DRAWS_BEYOND_A_FAR_LEVEL / np.array(self.alphas))
        band = LevelBand.around(self.alphas, test.tail, draws, law.table.pvalue_range, has_ties)
        edges = tuple(law.critical_region(each.tolist()) for each in (band.stricter, band.looser))
        return Judge(point, region, band, edges, can_grow=law.simulated)

    def _adjusted_counters(
        self, parts: list[StudyPart], named: dict[str, Any], null_size: int, workplace: Workplace
    ) -> list[Rejections]:
        nulls = [null_of(self.grid, part, named, null_size) for part in parts]
        keeper = NullCriticalValues(null_size, alphas=self.alphas)
        runs = [Run(f"null-{i}", null, keeper) for i, (null, _) in enumerate(nulls)]
        results = workplace.run("Simulating the null", runs, null_size, null_size, null_size)

        labels = {name: label_of(value) for name, value in named.items()}
        null = f"from {labels['process']}" if "process" in named else f"with {describe(labels)}"
        self._note(
            f"Size-adjusted: each critical value is that of {null_size:,} other series {null}."
        )
        counters: list[Rejections] = []
        for (experiment, own), critical in zip(nulls, results, strict=True):
            test = experiment.statistic
            self._note(
                *test.advice({"n": experiment.n, **experiment.points[0], **experiment.known[0]})
            )
            if is_on_atom(critical):
                self._note(f"{test.name} has ties, so its adjusted size may be below the level.")
            band = keeper.band(test.tail, bool(critical["has_ties"]))
            values = (critical["lower"][own], critical["upper"][own])
            counters.append(
                AdjustedRejections(self.alphas, self.most, self.precision, *values, band)
            )
        return counters
