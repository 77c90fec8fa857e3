"""Scoring a batch of series as the single test would score each."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.axes import Point
from ..._core.layout import Array
from ..._core.segments import standardise_rows, surely_vary
from ..._processes.draws import keep_freed_memory
from ..._series.panel import SeriesBlock
from ..._statistics.scoring import Identity, identify
from ..._statistics.sweep import NO_BREAK, UNDATED, Sweep
from ..._statistics.user.function import Own
from ..question import Question
from ..run import answer

#: What a screen has of each series' single result.
MEASURES = {"statistic": np.nan, "d": np.nan, "pvalue": np.nan, "pvalue_is_bound": False}
_FIELDS = MEASURES | {"break_index": NO_BREAK, "start": 0, "n": 0}
#: The record of a series that has not been tested.
BLANK = np.array(tuple(_FIELDS.values()), [(name, type(v)) for name, v in _FIELDS.items()])
#: The most values in a series that is swept: eight longer ones would take too much memory.
_LONGEST = 50_000
#: Fewer series than this would leave most of the lanes idle.
_FEWEST = 3


@dataclass(frozen=True)
class Scores:
    """A record for each series of a batch, and the errors and notes by position.

    A table's reader has yet to add the p-values, and to turn the scores into statistics.
    """

    positions: Array
    records: Array
    errors: dict[int, str]
    notes: dict[int, tuple[str, ...]]
    #: Whether a series that was checked has something that may mislead the test.
    cautioned: bool
    #: The series that were left ``UNDATED``.
    undated: SeriesBlock | None


@dataclass(frozen=True)
class Scoring:
    """Scores batches, here or in a worker. Unless ``dated``, it puts off the costly dates."""

    question: Question
    dated: bool
    #: A length at which to try a user's function.
    n: int
    #: Looking for a season or outliers costs more than a sweep, so it is done for one in so many.
    every: int

    def own_code(self) -> tuple[Any, ...]:
        test = self.question.test
        return (test.function,) if isinstance(test, Own) else ()

    def identity(self) -> Identity | None:
        options = {name: value for name, value in self.question.chosen.items() if name != "kind"}
        return identify(self.question.test, self.n, [options]) if self.own_code() else None

    def __call__(self, batch: SeriesBlock) -> Scores:
        keep_freed_memory()
        records, errors, notes, cautioned = np.full(len(batch), BLANK), {}, {}, False
        records["start"], records["n"] = batch.starts, batch.rows.shape[1]
        with suppress(ValueError), np.errstate(all="ignore"):  # each scan will say what is wrong
            self._sweep(batch.rows, records)
        left = ~np.isfinite(records["statistic"] + records["d"])
        left |= self.dated & (records["break_index"] == UNDATED)
        for row in np.flatnonzero(left | (batch.positions % self.every == 0)).tolist():
            position = int(batch.positions[row])
            try:
                told, cautions = self._scan(batch, row, records[row])
                notes[position], cautioned = (*told, *cautions), cautioned or bool(cautions)
            except ValueError as error:
                records[row], errors[position] = BLANK, str(error)
        undated = np.flatnonzero(records["break_index"] == UNDATED)
        put_off = batch.part(undated) if len(undated) else None
        return Scores(batch.positions, records, errors, notes, cautioned, put_off)

    def _sweeper(self, point: Point, count: int) -> Sweep | None:
        question = self.question
        if (
            question.request.method == "bootstrap"
            or count < _FEWEST
            or not 8 <= point["n"] <= _LONGEST
        ):
            return None
        question.test.check(point)
        return question.test.sweep(point)

    def _sweep(self, rows: Array, records: Array) -> None:
        """Fill in the records of the series that the statistic can take together."""
        question, d = self.question, self.question.request.d
        point = question.point(rows.shape[1])
        if (sweep := self._sweeper(point, len(rows))) is None:
            return
        sure = surely_vary(rows, "ct" if point.get("trend") == "ct" else "c", *sweep.ends)
        if not sure.any():
            return
        rows = rows if sure.all() else rows[sure]
        scaled = standardise_rows(rows)
        memory = question.test.memory(point)
        records["d"][sure] = memory.estimator(scaled) if d is None else d
        used = memory.cut(records["d"][sure]) if d is None else records["d"][sure]
        scores, dates = sweep.run(scaled if sweep.standardised else rows, used, self.dated)
        records["statistic"][sure], records["break_index"][sure] = scores, dates

    def _scan(self, batch: SeriesBlock, row: int, record: Any) -> tuple[tuple[str, ...], list[str]]:
        """Fill in one record. Return the notes, and any cautions that are not among them."""
        series = batch.series(row)
        if self.question.request.method == "bootstrap":
            result = answer(self.question, series)
            for name in MEASURES:
                record[name] = getattr(result, name)
            record["break_index"] = result.break_index or NO_BREAK
            return result.notes, []
        findings, d = self.question.score(series)
        if not np.isfinite(record["statistic"] + record["d"]):  # else the sweep's stand
            record["statistic"], record["d"] = findings.score, d
        date = findings.break_index
        if callable(date):
            date = date() if self.dated else UNDATED
        record["break_index"] = NO_BREAK if date is None else date
        checked = batch.positions[row] % self.every == 0
        return findings.notes, self.question.cautions(series, findings) if checked else []
