"""What a build would take, measured on a few of its replications."""

import math
import time
from contextlib import closing

import numpy as np

from .._core.progress import duration
from . import summary
from .experiment import Experiment
from .plan import plan
from .recipe import Recipe
from .scheduler.placement import Placement, open_backend
from .simulate import first_target, precision_of, require_reachable

#: The interpreter with its libraries and kernels.
_BASE_BYTES = 250e6
#: Copies of a batch of paths that are alive at once, in the hungriest statistic.
_COPIES = 40


def _seconds_each(experiment: Experiment) -> float:
    """Time replications, doubling their number until the clock can be trusted."""
    count = experiment.batch
    while True:
        start = time.perf_counter()
        summary.KeepDraws().collect(experiment, 0, count)
        if (seconds := time.perf_counter() - start) > 0.1:
            return seconds / count
        count *= 2


def _replications(recipe: Recipe, experiment: Experiment) -> int:
    if recipe.precision is None:
        return recipe.replications
    count = 2048
    draws = summary.KeepDraws().collect(experiment, 0, count)
    worst = precision_of(draws, count, recipe.statistic.tail)
    if not summary.tallies(experiment, draws, count):
        require_reachable(recipe, worst, count)
    needed = int(count * min(worst / recipe.precision, 1e6) ** 2)
    return min(max(needed, first_target(recipe)), recipe.replications)


def _bytes_held(experiment: Experiment) -> float:
    bins = summary.BINS + summary.PLACES * (experiment.d is None)
    per_cell = 8 * summary.pilot_size(experiment) + 2 * 4 * summary.INTERVALS * bins
    paths = 8 * _COPIES * experiment.n * experiment.batch
    return _BASE_BYTES + math.prod(experiment.shape) * per_cell + paths


def forecast(recipe: Recipe, where: Placement) -> str:
    """Report a recipe's cells, memory, file size and time."""
    with closing(open_backend(where)) as backend:
        workers = backend.workers()
    experiments = [unit.experiment for unit in plan(recipe)]
    first = experiments[0]
    summary.KeepDraws().collect(first, 0, first.batch)  # loads the kernels
    # Experiments of one length cost about the same, and a few lengths give the rest.
    lengths = recipe.axes["n"]
    timed = {n: next(e for e in experiments if e.n == n) for n in lengths[:: -len(lengths) // 6]}
    timed = dict(sorted(({first.n: first} | timed).items()))
    each = np.interp([e.n for e in experiments], list(timed), [*map(_seconds_each, timed.values())])
    count = _replications(recipe, first)
    seconds, cells = float(each.sum()) * count, math.prod(recipe.shape)
    arrays = 3 if recipe.method == "calibrated" else 2
    size = (
        cells
        * len(summary.alphas_for(count, recipe.statistic.tail))
        * arrays
        * (1.5 if recipe.compact else 7)
        + 25e3
    )
    shape = " × ".join(f"{len(v)} {name}" for name, v in recipe.axes.items() if len(v) > 1)
    about = "about " * (recipe.precision is not None)
    return "\n".join(
        [
            f"Cells         {cells:,}" + f" ({shape})" * bool(shape),
            f"Replications  {about}{count:,} a cell",
            f"Memory        up to {max(map(_bytes_held, experiments)) / 1e6:,.0f} MB a process",
            f"File size     about {size / 1e6:.2g} MB",
            f"Time          about {duration(seconds / workers)} on {workers} "
            f"worker{'s' * (workers > 1)} like this core",
        ]
    )
