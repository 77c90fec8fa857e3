"""Checking a table against a fresh simulation."""

import math
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from .._core import checks
from .._core.axes import describe
from .._core.layout import Array
from .._processes.given_noise import is_function_of_noise
from .._processes.null import Null
from .._processes.parse import read_processes
from .._statistics.catalogue import built_in
from .._statistics.curve import CurveOf
from .._statistics.definition import Definition
from .._statistics.user.function import default_null
from .._tables.contents import Contents
from .._tables.law import TabulatedLaw
from .experiment import Experiment, Purpose
from .plan import known_parameters
from .rounds import draw_scores
from .scheduler.placement import Placement
from .scheduler.runner import open_runner
from .tails.checking import far_tail_agrees, splittings_to_check

#: Whether a check passed, or None if it could not be made, and what it was.
type Finding = tuple[bool | None, str]

_LEVELS = (0.01, 0.05, 0.1, 0.5)
#: How often a sound table may fail.
_FALSE_ALARMS = 1e-4
_POINTS_AT_ONCE = 4
#: The most cells whose far tails are split again.
_FAR_CELLS = 6


def _sign(contents: Contents) -> int:
    return -1 if contents.recipe["tail"] == "lower" else 1


def _is_ordered(contents: Contents) -> bool:
    sign = _sign(contents)
    curves = [c for c in (contents.critical_values, contents.calibrated) if c is not None]
    return bool((contents.standard_errors >= 0).all()) and all(
        np.isfinite(c).all() and (sign * np.diff(c) <= 0).all() for c in curves
    )


def _sample_cells(contents: Contents, count: int, seed: int) -> list[list[tuple[int, ...]]]:
    """Draw cells, in groups that can be scored on the same paths."""
    shape = contents.critical_values.shape[:-1]
    rng = np.random.default_rng(seed)
    path_axes = contents.statistic().path_axes
    outer = [i for i, name in enumerate(contents.axes) if name in path_axes]
    groups: dict[tuple[int, ...], list[tuple[int, ...]]] = {}
    for flat in rng.permutation(math.prod(shape))[:100_000]:
        cell = tuple(map(int, np.unravel_index(flat, shape)))
        key = tuple(cell[i] for i in outer)
        if len(groups) * _POINTS_AT_ONCE < count:
            groups.setdefault(key, [])
        if key in groups and len(groups[key]) < _POINTS_AT_ONCE:
            groups[key].append(cell)
    return list(groups.values())


def _point(contents: Contents, cell: tuple[int, ...]) -> dict[str, Any]:
    return {name: nodes[i] for (name, nodes), i in zip(contents.axes.items(), cell, strict=True)}


def _under_stored_null(contents: Contents, statistic: Definition) -> Definition:
    """Return the statistic under the table's null. Raise if that is not the user's, nor ours."""
    text = contents.recipe["process"]
    if text != statistic.null.text:
        if text is None:
            null = _default_null_of(statistic)
        else:
            null = statistic.null.replaced_by(read_processes(text))
        statistic = statistic.with_null(null)
    return CurveOf(statistic) if contents.recipe.get("curve") else statistic


def _default_null_of(statistic: Definition) -> Null:
    """Return the default family, with the statistic's own columns and its unknown parameter."""
    null = replace(default_null(), unknown=statistic.null.unknown)
    for axis in statistic.null.column_axes:
        null = null.with_columns(axis.default)
    return null


def _experiment(
    contents: Contents, statistic: Definition, cells: list[tuple[int, ...]], seed: int
) -> Experiment:
    """Return the experiment that scores some cells, which share their paths."""
    points = [_point(contents, cell) for cell in cells]
    first = points[0]
    known = known_parameters(statistic, first, contents.recipe["method"] == "calibrated")
    return Experiment(
        statistic,
        first["n"],
        (statistic.null.process(first),),
        tuple(map(statistic.options_in, points)),
        seed,
        (known,),
        Purpose.VERIFICATION,
    )


def _surprises(contents: Contents, cell: tuple[int, ...], scores: Array) -> Array:
    """Return the two-sided chance of the fresh draws' count beyond each checked quantile.

    The table's value is an order statistic, so that count is beta-binomial. Draws that tie with
    it may count either way.
    """
    from scipy.stats import betabinom

    checked = np.isin(contents.alphas, _LEVELS)
    sign = _sign(contents)
    values = contents.critical_values[cell][checked, None]
    gaps = sign * (scores * contents.statistic().factor(_point(contents, cell)) - values)
    slack = np.abs(values) * (2e-4 if contents.recipe["compact"] else 1e-11) + 1e-15
    beyond = (gaps > slack).sum(axis=1)
    reaching = (gaps >= -slack).sum(axis=1)
    rank = contents.alphas[checked] * (contents.replications + 1)
    law = betabinom(len(scores), rank, contents.replications + 1 - rank)
    chances: Array = 2 * np.minimum(law.cdf(reaching), law.sf(beyond - 1))
    return chances


def agrees_with_null(contents: Contents, statistic: Definition, count: int) -> bool:
    """Say whether a table's shortest length agrees with fresh draws of the statistic's process."""
    shape = contents.critical_values.shape[:-1]
    cells = sorted({(0,) * len(shape), (0, *(size - 1 for size in shape[1:]))})
    experiment = _experiment(contents, statistic, cells, seed=1)
    scores = np.concatenate([chunk.scores[0] for chunk in experiment.run(0, count)], axis=1)
    chances = [_surprises(contents, *each).min() for each in zip(cells, scores, strict=True)]
    return bool(min(chances) >= _FALSE_ALARMS / (len(cells) * len(_LEVELS)))


def verify_table(
    contents: Contents,
    where: Placement,
    statistic: Definition | None = None,
    *,
    cells: Any = 24,
    replications: Any = 20_000,
    seed: Any = 1,
) -> list[Finding]:
    """Check the order of the quantiles, and simulate some cells on streams that no table uses."""
    count = checks.whole("replications", replications, 100, 10_000_000)
    seed = checks.whole("seed", seed, 0)
    groups = _sample_cells(contents, checks.whole("cells", cells, 1), seed)
    findings: list[Finding] = [(_is_ordered(contents), "the quantiles are finite and in order")]
    if statistic is None and "function" in contents.recipe:
        why = "a table does not store its function, so nothing was simulated"
        return [*findings, (None, f"{why}; give it with --statistic FILE.py:NAME")]
    try:
        statistic = _under_stored_null(contents, statistic or built_in(contents.recipe["family"]))
    except ValueError:
        return [*findings, (None, "a table does not store your process, so nothing was simulated")]
    experiments = [_experiment(contents, statistic, group, seed) for group in groups]
    work = count * sum(experiment.work for experiment in experiments)
    chances = {}
    with open_runner(where, "Verifying", work) as runner:
        for group, experiment in zip(groups, experiments, strict=True):
            for cell, scores in zip(group, draw_scores(runner, experiment, count)[0], strict=True):
                chances[cell] = _surprises(contents, cell, scores).min()
    limit = _FALSE_ALARMS / (len(chances) * len(_LEVELS))
    failures: list[Finding] = [
        (False, f"fresh draws disagree at {describe(_point(contents, cell))}")
        for cell, chance in chances.items()
        if chance < limit
    ]
    agreement = f"{len(chances)} cells agree with {count:,} fresh draws, within Monte Carlo error"
    findings += failures or [(True, agreement)]
    if contents.body_end:
        # Take a cell from each group in turn, so that they spread over the lengths and nulls.
        spread = [cell for turn in zip_longest(*groups) for cell in turn if cell is not None]
        findings += _verify_far_tails(contents, statistic, spread[:_FAR_CELLS], seed, where)
    return findings


def _verify_far_tails(
    contents: Contents,
    statistic: Definition,
    cells: list[tuple[int, ...]],
    seed: int,
    where: Placement,
) -> list[Finding]:
    """Split some cells again, as far as the table goes."""
    experiments = {cell: _experiment(contents, statistic, [cell], seed) for cell in cells}
    planned = [
        (cell, splitting)
        for cell, experiment in experiments.items()
        if is_function_of_noise(experiment.processes[0], experiment.n)
        for splitting in splittings_to_check(contents, experiment)
    ]
    work = sum(splitting.count * splitting.work for _, splitting in planned)
    failures: list[Finding] = []
    agreeing = set()
    with open_runner(where, "Verifying the far tail", work) as runner:
        for cell, splitting in planned:
            point = _point(contents, cell)
            factor = float(contents.statistic().factor(point))
            agrees = far_tail_agrees(runner, contents, cell, factor, splitting)
            if agrees:
                agreeing.add(cell)
            elif agrees is not None:
                failures.append((False, f"a fresh far tail disagrees at {describe(point)}"))
    if failures:
        return failures
    if not agreeing:
        return [(None, "the far tail was not checked, since splitting does not reach it")]
    least = TabulatedLaw(contents).pvalue_range[0]
    return [(True, f"the far tails of {len(agreeing)} cells agree with fresh ones, to {least:g}")]
