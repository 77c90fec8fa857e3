"""`screen`: from a container of series to adjusted p-values."""

import inspect
import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.files import PathLike
from ..._core.layout import Array
from ..._core.progress import progress_bar
from ..._files.many import open_panel
from ..._files.reader import read_series
from ..._series.panel import SeriesPanel
from ..._simulation.scheduler.each import run_each
from ..._simulation.scheduler.placement import Placement
from ..._statistics.public import as_statistic, resolve
from ..._tables.table import Table
from ..choice import SEED, SPOT_REPLICATIONS
from ..question import Question, ask
from ..table_checks import check_table
from .adjustment import ADJUSTMENTS, adjusted, limit_note, rejected
from .breaks import Breaks
from .far_tail import go_further
from .pvalues import add_pvalues
from .result import Screen
from .scores import BLANK, BlockScores, Scoring
from .words import summarise

_FIRST_AXIS = checks.default(0)
_FDR = checks.default("fdr")
#: Up to this many values in memory are kept, so that their breaks can be dated on demand.
_KEPT = 1 << 25
#: The most series that are checked for what misleads a test.
_CHECKED = 100


def screen(
    statistic: Any,
    data: Any,
    *,
    adjust: str | None = _FDR,
    axis: int = _FIRST_AXIS,
    dim: Any = None,
    alpha: float = 0.05,
    method: str | None = None,
    table: Table | PathLike | None = None,
    kind: int = 1,
    seed: int = SEED,
    replications: int = SPOT_REPLICATIONS,
    smallest_alpha: float | None = None,
    jobs: int = -1,
    scheduler: Any = None,
    progress: bool = True,
    **options: Any,
) -> Screen:
    """Test many series, each as `run_test` would, and adjust the p-values for their number.

    Missing values at the ends of a series are dropped. A series that cannot be tested is listed
    in ``errors``, and does not count toward the adjustment.

    Parameters
    ----------
    statistic : str or Statistic
    data : array, frame, mapping, DataArray or path
        The columns of an array, or of a pandas or polars frame; a mapping or a list of series; a
        grid, which is read in parts; or a file. A frame or a file may be long, with a column of
        names.
    adjust : {"fdr", "holm", None}
        Hold at ``alpha`` the false discovery rate (Benjamini and Hochberg), the chance of any
        false discovery, or only each test's own error.
    axis : int
        The axis of time, in an array.
    dim : str, optional
        The dimension of time, in a DataArray. By default it is the one with dates.
    alpha, method, table, kind, seed, replications
        As in `run_test`.
    smallest_alpha : float, optional
        As in `run_test`. By default the p-values go as far as the adjustment needs, if some series
        is at the table's floor and that takes under five minutes.
    jobs, scheduler, progress
        As in `build_table`. The result does not depend on them.
    **options
        The statistic's own, and ``d``, as in `run_test`. For a file, also those of `read_series`,
        where ``column="A,B"`` picks several series.

    Returns
    -------
    Screen
        With the arrays ``statistic``, ``pvalue``, ``adjusted``, ``reject``, ``d`` and
        ``break_index`` in the order of ``names``.
    """
    ours = {"adjust": adjust is not _FDR, "axis": axis is not _FIRST_AXIS, "dim": dim is not None}
    adjust = None if adjust is None else checks.one_of("adjust", adjust, ADJUSTMENTS)
    test = resolve(as_statistic(statistic, options))
    if test.null.several:
        raise ValueError(
            f"screen tests one series at a time, and {test.name} takes several; call run_test on "
            "each group of series"
        )
    if test.returns == "decision":
        if ours["adjust"] and adjust is not None:
            raise ValueError(
                f"{test.name} gives only decisions, so there are no p-values to adjust"
            )
        adjust = None
    own = {each.name for each in (*test.axes, *test.null.axes)}
    clashes = [
        _clash_note(test.name, name) for name, given in ours.items() if given and name in own
    ]
    for clash in clashes:
        warnings.warn(clash, stacklevel=2)
    flags = (inspect.signature(read_series).parameters.keys() - own) & options.keys()
    reading = {name: options.pop(name) for name in sorted(flags)}
    question = ask(
        test,
        options,
        alpha=alpha,
        method=method,
        table=table,
        kind=kind,
        seed=seed,
        replications=replications,
        where=Placement(jobs, scheduler, progress, announce=True),
        smallest_alpha=smallest_alpha,
    )
    if question.request.table is not None:
        check_table(question.request.table, test)
    with open_panel(data, axis, dim, reading) as panel:
        if not panel.names:
            raise ValueError("the data hold no series")
        _refuse_bad_options(question, panel.longest)
        breaks, sampled, details = _score(question, panel)
    records = breaks.records
    errors = panel.errors
    scores = records["statistic"].copy()
    basis = add_pvalues(question, records, errors)
    records[list(errors)] = BLANK
    basis = go_further(question, scores, records, basis, adjust)
    raised = adjusted(records["pvalue"], adjust)
    told = [() if i in errors else notes for i, notes in enumerate(panel.notes)]
    remarks = ((name, note) for name, own in zip(panel.names, told, strict=True) for note in own)
    notes = summarise(remarks, len(told) - len(errors)) + sampled + basis.notes
    return Screen(
        statistic=records["statistic"].copy(),
        d=question.memory(records["unknown"].copy()),
        nuisance=question.nuisance(records["unknown"].copy()),
        pvalue=records["pvalue"].copy(),
        pvalue_is_bound=records["pvalue_is_bound"].copy(),
        n=records["n"].copy(),
        family=test.name,
        options=question.shown_options,
        alpha=question.alpha,
        adjust=adjust,
        source=basis.source,
        names=panel.names,
        adjusted=raised,
        reject=rejected(raised, question.alpha),
        errors={panel.names[i]: errors[i] for i in sorted(errors)},
        notes=(*clashes, *notes, *limit_note(question, records, raised, basis.floor, adjust)),
        details=_as_columns(details, len(records), errors),
        _test=test,
        _breaks=breaks,
        _told=told,
        _grid=panel.grid,
    )


def _clash_note(function: str, name: str) -> str:
    """Say who got a keyword that both `screen` and the user's function have."""
    meaning = {
        "adjust": "the adjustment of the p-values",
        "axis": "the axis of time in the data",
        "dim": "the dimension of time in the data",
    }
    return (
        f"screen took {name}= as {meaning[name]}, and did not pass it to {function}, which has an "
        f"option of that name. To set that option, rename it or bind it with functools.partial."
    )


def _refuse_bad_options(question: Question, n: int) -> None:
    """Raise the error that every series would give, whatever its length."""
    faults = []
    for length in (n, 2 * n + 1):
        try:
            question.test.check(question.point(length))
        except ValueError as error:
            faults.append(str(error))
    if len(faults) == 2 and faults[0] == faults[1]:
        raise ValueError(faults[0])


def _as_columns(
    details: dict[int, dict[str, Any]], count: int, errors: dict[int, str]
) -> dict[str, Array]:
    """Turn the details of each series into an array for each name."""
    columns: dict[str, Array] = {}
    for position, own in details.items():
        for name, value in own.items():
            if name not in columns:
                is_text = isinstance(value, str)
                columns[name] = np.full(count, "", object) if is_text else np.full(count, np.nan)
            if position not in errors:
                columns[name][position] = value
    return columns


def _score(
    question: Question, panel: SeriesPanel
) -> tuple[Breaks, list[str], dict[int, dict[str, Any]]]:
    """Score every series, and add to the panel's errors and notes. Say if those are of a sample."""
    where = question.request.where
    count = len(panel.names)
    keeps_series = panel.in_memory and count * panel.longest <= _KEPT
    every = math.ceil(count / _CHECKED)
    # Workers need no table, and run a bootstrap by themselves.
    request = replace(question.request, table=None, where=Placement(1, None, False))
    scoring = Scoring(
        replace(question, request=request),
        dated=not keeps_series,
        n=max(panel.longest, 8),
        every=every,
    )
    blocks: list[BlockScores] = []
    with progress_bar("Screening", count, where.progress) as advance:

        def take(block: BlockScores) -> None:
            blocks.append(block)
            advance(len(block.positions))

        run_each(scoring, panel.batches(), count, where, take)

    records = np.full(count, BLANK)
    details: dict[int, dict[str, Any]] = {}
    for block in blocks:
        details |= block.details
        records[block.positions] = block.records
        panel.errors |= block.errors
        for position, notes in block.notes.items():
            panel.notes[position] += notes
    undated = [block.undated for block in blocks if block.undated]
    sampled = []
    if every > 1 and any(block.cautioned for block in blocks):
        sampled.append(
            f"One series in {every:,} was checked for such faults, so others may have them too."
        )
    return Breaks(records, panel.labels, undated, scoring), sampled, details
