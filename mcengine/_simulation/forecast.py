"""What a build would take, measured on a few of its replications."""

import math
import time
from contextlib import closing
from dataclasses import replace

import numpy as np

from .._core.progress import duration
from .accumulator import KeptDraws, State
from .experiment import Experiment
from .histogram import BINS, INTERVALS, PLACES
from .levels import alphas_for
from .plan import plan
from .quantiles import Quantiles, pilot_size
from .recipe import Recipe
from .scheduler.placement import Placement, open_backend
from .tails.crowd import SIZE
from .tails.extension import splittings
from .tails.splitting import Splitting

#: The interpreter with its libraries and kernels.
_BASE_BYTES = 250e6
#: Copies of a batch of paths that are alive at once, in the hungriest statistic.
_COPIES = 40
#: The draws from which the replications that a precision needs are forecast.
_TRIAL_DRAWS = 2048
#: Moving a path's noise costs about this for each of its values, beside drawing and scoring it.
_SECONDS_TO_MOVE = 3e-9


def _draw(experiment: Experiment, count: int) -> State:
    return KeptDraws(count).collect(experiment, 0, count)


def seconds_each(experiment: Experiment) -> float:
    """Time one replication, doubling their number until the clock can be trusted."""
    count = experiment.batch_size
    while True:
        start = time.perf_counter()
        _draw(experiment, count)
        seconds = time.perf_counter() - start
        if seconds > 0.1:
            return seconds / count
        count *= 2


def _seconds_for_all(experiments: list[Experiment]) -> float:
    """Time one replication of every experiment.

    Experiments of one length cost about the same, and a few lengths give the rest.
    """
    _draw(experiments[0], experiments[0].batch_size)  # loads the kernels
    first_of_length = {each.n: each for each in reversed(experiments)}
    lengths = sorted(first_of_length)
    stride = math.ceil(len(lengths) / 6)
    timed = sorted({lengths[0], *lengths[::-stride]})
    seconds = [seconds_each(first_of_length[n]) for n in timed]
    return float(np.interp([each.n for each in experiments], timed, seconds).sum())


def _seconds_to_split(recipe: Recipe) -> float:
    """Time the far tails, from plain paths under one process of each length."""
    planned = [each for part in plan(recipe) for each in splittings(recipe, part)]
    seconds_a_path: dict[tuple[int, bool], float] = {}
    total = 0.0
    for splitting in planned:
        alike = (splitting.n, splitting.is_estimating)
        if alike not in seconds_a_path:
            seconds_a_path[alike] = _seconds_a_proposal(splitting)
        total += seconds_a_path[alike] * splitting.evaluations * splitting.count
    return total


def _seconds_a_proposal(splitting: Splitting) -> float:
    plain = replace(splitting, processes=splitting.processes[-1:], known=splitting.known[-1:])
    return seconds_each(plain) + _SECONDS_TO_MOVE * splitting.n


def _workers(where: Placement) -> int:
    with closing(open_backend(where)) as backend:
        return backend.workers()


def seconds_to_build(recipe: Recipe, where: Placement) -> float:
    """Forecast the time of a recipe that has no ``precision``."""
    experiments = [part.run.experiment for part in plan(recipe)]
    seconds = _seconds_for_all(experiments) * recipe.replications + _seconds_to_split(recipe)
    return seconds / _workers(where)


def _replications(recipe: Recipe, experiment: Experiment) -> int:
    if recipe.precision is None:
        return recipe.replications
    quantiles = Quantiles(recipe.replications, recipe.precision)
    shortfall = quantiles.shortfall(experiment, _draw(experiment, _TRIAL_DRAWS), _TRIAL_DRAWS)
    needed = int(_TRIAL_DRAWS * min(shortfall, 1e6) ** 2)
    return min(max(needed, recipe.first_round), recipe.replications)


def _bytes_held(experiment: Experiment) -> float:
    bins = BINS + PLACES if experiment.is_estimating else BINS
    per_cell = 8 * pilot_size(experiment) + 2 * 4 * INTERVALS * bins
    paths = 8 * _COPIES * experiment.n * experiment.batch_size
    return _BASE_BYTES + math.prod(experiment.shape) * per_cell + paths


def _file_bytes(recipe: Recipe, replications: int) -> float:
    arrays = 3 if recipe.method == "calibrated" else 2
    alphas = alphas_for(replications, recipe.statistic.tail, recipe.least_level)
    values = math.prod(recipe.shape) * len(alphas) * arrays
    return values * (1.5 if recipe.compact else 7) + 25e3


def forecast(recipe: Recipe, where: Placement) -> str:
    """Report a recipe's cells, memory, file size and time."""
    workers = _workers(where)
    experiments = [part.run.experiment for part in plan(recipe)]
    seconds_a_replication = _seconds_for_all(experiments)
    count = _replications(recipe, experiments[0])

    cells = f"{math.prod(recipe.shape):,}"
    sizes = [f"{len(nodes)} {name}" for name, nodes in recipe.axes.items() if len(nodes) > 1]
    if sizes:
        cells += f" ({' × '.join(sizes)})"
    replications = f"{count:,}" if recipe.precision is None else f"about {count:,}"
    replications += " a cell"
    time_taken = duration((seconds_a_replication * count + _seconds_to_split(recipe)) / workers)
    memory = max(map(_bytes_held, experiments))
    if recipe.smallest_alpha is not None:
        replications += f", and a far tail to {recipe.smallest_alpha:g}"
        memory += 2 * 8 * SIZE * recipe.axes["n"][-1]  # the noise of a crowd
    machine = "1 worker" if workers == 1 else f"{workers} workers"
    return "\n".join(
        [
            f"Cells         {cells}",
            f"Replications  {replications}",
            f"Memory        up to {memory / 1e6:,.0f} MB a process",
            f"File size     about {_file_bytes(recipe, count) / 1e6:.2g} MB",
            f"Time          about {time_taken} on {machine} like this core",
        ]
    )
