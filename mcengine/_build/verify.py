"""Checking a table against a fresh simulation."""

import math
from contextlib import closing
from typing import Any, TypeAlias

import numpy as np

from .._core import checks
from .._core.axes import describe
from .._core.layout import Array
from .._core.progress import progress_bar
from .._process.farima import Farima
from .._process.parse import read_process
from .._scheduler.backends import open_backend
from .._scheduler.experiment import Experiment, Purpose
from .._scheduler.runner import open_runner
from .._statistic.custom import Custom
from .._statistic.family import PATH_AXES
from .._table.contents import Contents
from .summary import draw_scores

#: Whether a check passed, or None if it could not be made, and what it was.
Finding: TypeAlias = tuple[bool | None, str]

_LEVELS = (0.01, 0.05, 0.1, 0.5)
#: How often a sound table may fail.
_FALSE_ALARMS = 1e-4
_POINTS_AT_ONCE = 4


def _is_ordered(contents: Contents) -> bool:
    sign = 1 if contents.recipe["tail"] == "upper" else -1
    curves = [c for c in (contents.critical_values, contents.calibrated) if c is not None]
    return bool((contents.standard_errors >= 0).all()) and all(
        np.isfinite(c).all() and (sign * np.diff(c) <= 0).all() for c in curves
    )


def _sample_cells(contents: Contents, count: int, seed: int) -> list[list[tuple[int, ...]]]:
    """Draw cells, in groups that can be scored on the same paths."""
    shape, rng = contents.critical_values.shape[:-1], np.random.default_rng(seed)
    outer = [i for i, name in enumerate(contents.axes) if name in PATH_AXES]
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


def _experiment(contents: Contents, cells: list[tuple[int, ...]], seed: int) -> Experiment:
    points, text = [_point(contents, cell) for cell in cells], contents.recipe["process"]
    null = read_process(text) if text else Farima(points[0]["d"], kind=points[0]["kind"])
    scoring = tuple({k: v for k, v in p.items() if k not in PATH_AXES} for p in points)
    return Experiment(
        contents.family(), points[0]["n"], (null,), scoring, seed, purpose=Purpose.VERIFICATION
    )


def _surprises(contents: Contents, cell: tuple[int, ...], scores: Array) -> Array:
    """Return the two-sided chance of the fresh draws' count beyond each checked quantile.

    The table's value is an order statistic, so that count is beta-binomial.
    """
    from scipy.stats import betabinom

    checked = np.isin(contents.alphas, _LEVELS)
    statistics = scores * contents.family().factor(_point(contents, cell))
    beyond = (statistics > contents.critical_values[cell][checked, None]).sum(axis=1)
    rank = contents.alphas[checked] * (contents.replications + 1)
    law = betabinom(len(scores), rank, contents.replications + 1 - rank)
    chances: Array = 2 * np.minimum(law.cdf(beyond), law.sf(beyond - 1))
    return chances


def verify_table(
    contents: Contents,
    *,
    cells: Any = 24,
    replications: Any = 20_000,
    seed: Any = 1,
    jobs: Any = -1,
    scheduler: Any = None,
) -> list[Finding]:
    """Check the order of the quantiles, and simulate some cells on streams that no table uses."""
    count = checks.whole("replications", replications, 100, 10_000_000)
    groups = _sample_cells(contents, checks.whole("cells", cells, 1), checks.whole("seed", seed, 0))
    findings: list[Finding] = [(_is_ordered(contents), "the quantiles are finite and in order")]
    if contents.recipe["family"] == Custom.name:
        return [*findings, (None, "a table does not store its function, so nothing was simulated")]
    try:
        experiments = [_experiment(contents, group, seed) for group in groups]
    except ValueError:
        return [*findings, (None, "a table does not store your process, so nothing was simulated")]
    work, chances = count * sum(experiment.work for experiment in experiments), {}
    with open_runner(jobs, scheduler, "Verifying", work, True) as runner:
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
    return findings + (failures or [(True, agreement)])
