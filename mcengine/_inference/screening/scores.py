"""Scoring a block of series as the single test would score each."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._core.axes import Point
from ..._core.layout import Array
from ..._core.segments import surely_vary
from ..._processes.draws import keep_freed_memory
from ..._series.panel import SeriesBlock
from ..._statistics.definition import NO_BREAK, UNDATED
from ..._statistics.identity import Identity, code_of_run, identify
from ..._statistics.scoring import FEWEST_TO_ESTIMATE, ScoredSeries, score_rows
from ..answer import answer
from ..question import Question
from ..result import screened_details

#: The fields of a series' record, with their values before it is tested.
_FIELDS = {
    "statistic": np.nan,
    "unknown": np.nan,  # the null's unknown parameter, as given or as estimated
    "pvalue": np.nan,
    "pvalue_is_bound": False,
    "break_index": NO_BREAK,
    "start": 0,
    "n": 0,
}
#: The record of a series that has not been tested.
BLANK = np.array(tuple(_FIELDS.values()), [(name, type(v)) for name, v in _FIELDS.items()])
#: Longer series are scored one at a time, since eight of them would take too much memory.
_LONGEST_TOGETHER = 50_000
#: Fewer series than this would leave most of the lanes idle.
_FEWEST_TOGETHER = 3
#: The values that are explained at a time. The fit of each series is kept meanwhile.
_EXPLAINED_TOGETHER = 16_384


@dataclass
class BlockScores:
    """A record for each series of a block, and the errors and notes by position.

    A record holds a score in place of its statistic, and no p-value, until a table has been read.
    """

    positions: Array
    records: Array
    errors: dict[int, str] = field(default_factory=dict)
    notes: dict[int, tuple[str, ...]] = field(default_factory=dict)
    #: The details that a screen has columns for, by position.
    details: dict[int, dict[str, Any]] = field(default_factory=dict)
    #: Whether a series that was checked has something that may mislead the test.
    cautioned: bool = False
    #: The series whose breaks were left ``UNDATED``.
    undated: SeriesBlock | None = None


@dataclass(frozen=True)
class Scoring:
    """Scores blocks of series, here or in a worker."""

    question: Question
    #: Whether to date even the breaks that are costly. Otherwise those are put off.
    dated: bool
    #: A length at which to try a user's function.
    n: int
    #: Looking for a season or outliers costs more than a score, so one in so many is checked.
    every: int

    def own_code(self) -> tuple[Any, ...]:
        return code_of_run(self.question.test)

    def identity(self) -> Identity | None:
        question = self.question
        return identify(question.test, self.n, [question.options], question.known)

    def __call__(self, block: SeriesBlock) -> BlockScores:
        keep_freed_memory()
        records = np.full(len(block), BLANK)
        records["start"] = block.starts
        records["n"] = block.rows.shape[1]
        found = BlockScores(block.positions, records)
        # If the block fails as a whole, each of its series is tried alone and says what is wrong.
        with suppress(ValueError), np.errstate(all="ignore"):
            self._score_together(block.rows, records)

        alone = ~np.isfinite(records["statistic"]) | (block.positions % self.every == 0)
        if self.dated:
            alone |= records["break_index"] == UNDATED
        if self.question.test.explains_together and self.question.request.method != "bootstrap":
            alone[self._explain_together(block, found)] = False
        for row in np.flatnonzero(alone).tolist():
            try:
                self._score_alone(block, row, found)
            except ValueError as error:
                records[row] = BLANK
                found.errors[int(block.positions[row])] = str(error)

        undated = np.flatnonzero(records["break_index"] == UNDATED)
        if len(undated):
            found.undated = block.part(undated)
        return found

    def _may_score_together(self, point: Point, count: int) -> bool:
        return (
            self.question.request.method != "bootstrap"
            and count >= _FEWEST_TOGETHER
            and FEWEST_TO_ESTIMATE <= point["n"] <= _LONGEST_TOGETHER
            and self.question.test.scores_together(point)
        )

    def _score_together(self, rows: Array, records: Array) -> None:
        """Fill in the records of the series that plainly vary, from one batch."""
        test = self.question.test
        point = self.question.point(rows.shape[1])
        if not self._may_score_together(point, len(rows)):
            return
        test.check(point)
        trend = "ct" if point.get("trend") == "ct" else "c"
        chosen = np.flatnonzero(surely_vary(rows, trend, *test.varying_ends(point)))
        if not len(chosen):
            return
        scored = score_rows(test, (rows if len(chosen) == len(rows) else rows[chosen],), point)
        if test.has_costly_breaks and not self.dated:
            records["break_index"][chosen] = UNDATED
        elif (breaks := test.breaks(scored.batch, point)) is not None:
            records["break_index"][chosen] = breaks[: len(chosen)]
        failed = test.null.is_estimated(point) & ~np.isfinite(scored.unknowns)
        records["statistic"][chosen] = np.where(failed, np.nan, scored.scores)
        records["unknown"][chosen] = scored.unknowns

    def _explain_together(self, block: SeriesBlock, found: BlockScores) -> list[int]:
        """Fill in the records and notes of many series at once, and return their rows."""
        done = []
        for rows in block.with_same_dates(max(_EXPLAINED_TOGETHER // block.rows.shape[1], 1)):
            with suppress(ValueError):  # each is then tried alone, and says what is wrong
                for i, scored in self.question.score_each([*map(block.series, rows)]).items():
                    self._record(block, rows[i], scored, found)
                    done.append(rows[i])
        return done

    def _score_alone(self, block: SeriesBlock, row: int, found: BlockScores) -> None:
        """Fill in one series' record and notes, as the single test finds them."""
        question = self.question
        series = block.series(row)
        record = found.records[row]
        position = int(block.positions[row])
        if question.request.method == "bootstrap":  # its law is its own, so it is judged here
            result = answer(question, series)
            record["statistic"] = result.statistic
            record["unknown"] = next(iter(result.nuisance.values()), result.d)
            record["pvalue"] = result.pvalue
            record["pvalue_is_bound"] = result.pvalue_is_bound
            record["break_index"] = result.break_index or NO_BREAK
            found.notes[position] = result.notes
            found.details[position] = screened_details(result)
            return

        self._record(block, row, question.score(series, brief=True), found)

    def _record(
        self, block: SeriesBlock, row: int, scored: ScoredSeries, found: BlockScores
    ) -> None:
        """Keep what a screen needs of one series that was scored and explained."""
        record = found.records[row]
        position = int(block.positions[row])
        if not np.isfinite(record["statistic"]):  # otherwise the batch's own score stands
            record["statistic"] = scored.score
            record["unknown"] = scored.unknown
        break_index = scored.findings.break_index
        if callable(break_index):
            break_index = break_index() if self.dated else UNDATED
        record["break_index"] = NO_BREAK if break_index is None else break_index

        details = scored.findings.details
        found.details[position] = {name: details[name] for name in scored.findings.columns}

        cautions = []
        if position % self.every == 0:
            cautions = self.question.cautions(block.series(row), scored.findings)
        found.notes[position] = (*scored.findings.notes, *cautions)
        found.cautioned = found.cautioned or bool(cautions)
