"""Runs a recipe's experiments, and gathers their quantiles."""

import math
import platform
import warnings
from functools import cache
from importlib.metadata import version

import numpy as np

from .._core.axes import grid_points
from .._core.layout import Array
from .._core.version import __version__, library_versions
from .._processes.base import holds_code
from .._processes.draws import SCHEME
from .._statistics.scoring import identify, identify_process
from .._statistics.user.function import Own
from .._tables.contents import Contents, node_factors
from .._tables.steps import Steps
from . import summary
from .calibration import Counts, calibrate
from .experiment import Experiment
from .plan import Unit
from .recipe import PRECISION_CAP, Recipe
from .scheduler.checkpoint import State
from .scheduler.runner import Runner, count_done, nothing_done

#: With ``precision``, the first round. It leaves ten draws beyond the 0.1% value.
FIRST_ROUND = 10_240
#: The error of a quantile with ties can drop to 0 at once, so it is not projected from fewer draws.
_TIES_SETTLE = 2_000_000


@cache
def _h5py_version() -> str:
    return version("h5py")


def first_target(recipe: Recipe) -> int:
    """Return the replications that are sure to be run."""
    return min(recipe.replications, FIRST_ROUND) if recipe.precision else recipe.replications


def _worst_precision(values: Array, errors: Array) -> float:
    """Return the largest relative Monte Carlo error. A value with no error counts as exact."""
    with np.errstate(divide="ignore"):
        return float(np.max(errors / np.where(errors > 0, np.abs(values), 1.0)))


def _deciding(tail: str) -> list[float]:
    """Return the levels of a 5% test."""
    return [0.025, 0.975] if tail == "two-sided" else [0.05]


def precision_of(state: State, count: int, tail: str) -> float:
    """Return the largest relative error of a 5% value."""
    return _worst_precision(*summary.quantiles(state, count, np.array(_deciding(tail)), tail))


def require_reachable(recipe: Recipe, worst: float, count: int) -> None:
    """Refuse a precision that is far out of reach, given the ``worst`` error of ``count`` draws.

    A caller who sets a lower limit on the replications gets a table at that limit, and a warning.
    """
    best = worst * math.sqrt(count / recipe.replications)
    # The error is itself an estimate, hence the margin.
    if recipe.precision and recipe.replications >= PRECISION_CAP and best > 1.5 * recipe.precision:
        raise ValueError(
            f"precision {recipe.precision:g} cannot be reached: {recipe.replications:,} "
            f"replications would leave a relative error of about {best:.2g} in a 5% value. Ask for "
            "less, or give the replications to stop at"
        )


def _next_target(recipe: Recipe, experiment: Experiment, state: State, target: int) -> int:
    """Return the replications that the precision seems to need; ``target`` if they suffice."""
    if recipe.precision is None:
        return target
    worst = precision_of(state, target, recipe.statistic.tail)
    if worst <= recipe.precision:
        return target
    if target >= _TIES_SETTLE or not summary.tallies(experiment, state, target):
        require_reachable(recipe, worst, target)
    needed = target * min(1.1 * min(worst / recipe.precision, 4) ** 2, 16)
    return min(math.ceil(needed / 1024) * 1024, recipe.replications)


def _run_unit(recipe: Recipe, unit: Unit, runner: Runner) -> State:
    experiment, pilot = unit.experiment, summary.pilot_size(unit.experiment)
    d = np.array(recipe.axes.get("d", [0.0]))
    state = runner.checkpoint.load(unit.key) or {
        **nothing_done(),
        **summary.empty_draws(experiment, min(pilot, recipe.replications)),
        "target": np.array(first_target(recipe)),
    }
    runner.advance(count_done(state) * experiment.work)
    if "critical_values" in state:
        return state
    while True:
        target = int(state["target"])
        if "scores" in state:
            runner.run(unit.key, experiment, summary.KeepDraws(), state, min(target, pilot))
            if target > pilot:
                summary.start_counting(experiment, state, pilot, (d[0], d[-1]))
        if "counts" in state:
            tied = tuple(summary.tallies(experiment, state, target))
            counter = summary.CountDraws(state["knots"], state["spans"], tied)
            runner.run(unit.key, experiment, counter, state, target)
        state["target"] = np.array(_next_target(recipe, experiment, state, target))
        if state["target"] == target:
            break
    result = _summarise(recipe, unit, state, target)
    runner.checkpoint.save(unit.key, result)
    return result


def _summarise(recipe: Recipe, unit: Unit, state: State, count: int) -> State:
    experiment, tail = unit.experiment, recipe.statistic.tail
    alphas = summary.alphas_for(count, tail)
    values, errors = summary.quantiles(state, count, alphas, tail)
    tallies, smooth = summary.tallies(experiment, state, count), values.copy()
    for cell, rows in tallies.items():
        values[cell], smooth[cell] = (Steps(rows).quantiles(alphas, tail, s) for s in (False, True))
    values, errors, smooth = (a.reshape(*experiment.shape, -1) for a in (values, errors, smooth))
    ties = [np.insert(rows, 0, cell, axis=1) for cell, rows in tallies.items()]
    result = {"done": state["done"], "critical_values": values, "standard_errors": errors}
    result["ties"] = np.concatenate([np.empty((0, 4)), *ties])
    if "calibrated" in unit.arrays:
        d, curves = np.array(recipe.axes["d"]), []
        if "scores" in state:
            summary.start_counting(experiment, state, count, (d[0], d[-1]))
        for i, estimator in enumerate(experiment.estimators()[1]):
            cells = slice(i, None, len(experiment.points))
            knots, joint = (np.ascontiguousarray(state[name][cells]) for name in ("knots", "joint"))
            tied = any(cell % len(experiment.points) == i for cell in tallies)
            counts = Counts(d, knots, joint, state["spans"][:, estimator], tied)
            served = recipe.statistic.memory({"n": experiment.n, **experiment.points[i]}).served
            curves.append(calibrate(counts, alphas, smooth[:, i], tail, served or (d[0], d[-1])))
        result["calibrated"] = np.stack(curves, axis=1)
    return result


def _keep_bits(values: Array, bits: int) -> Array:
    """Round to single precision with few significant bits, so that the rest compress away."""
    mantissa, exponent = np.frexp(values)
    return np.array(np.ldexp(np.round(mantissa * 2**bits), exponent - bits), np.float32)


def simulate(recipe: Recipe, units: list[Unit], runner: Runner) -> Contents:
    """Run every unit, and lay the results out over the recipe's axes."""
    # Rounding to 13 bits moves a value by 0.012% at most, and its error by 3% at 5 bits.
    bits = {"critical_values": 13, "standard_errors": 5, "calibrated": 13}
    names = list(bits)[: 3 if recipe.method == "calibrated" else 2]
    axes, alphas = recipe.axes, summary.alphas_for(first_target(recipe), recipe.statistic.tail)
    shape = (len(axes["n"]), len(axes.get("d", "-")), -1, len(axes.get("kind", "-")), len(alphas))
    arrays = {name: np.empty((*recipe.shape, len(alphas))) for name in names}
    replications, ties = recipe.replications, []
    places = np.arange(math.prod(recipe.shape)).reshape(shape[:-1])
    for unit in units:
        result = _run_unit(recipe, unit, runner)
        replications = min(replications, count_done(result))
        for name in unit.arrays:
            arrays[name].reshape(shape)[unit.index] = result[name]
        if "critical_values" in unit.arrays:
            cells = places[unit.index].ravel()[result["ties"][:, 0].astype(int)]
            ties.append(np.column_stack([cells, result["ties"][:, 1:]]))
    for name in names:
        arrays[name] *= node_factors(recipe.statistic, axes)[..., None]
        if recipe.compact:
            arrays[name] = _keep_bits(arrays[name], bits[name])
    if recipe.precision:
        deciding = np.isin(alphas, _deciding(recipe.statistic.tail))
        worst = _worst_precision(*(arrays[name][..., deciding] for name in names[:2]))
        if worst > recipe.precision * (1.04 if recipe.compact else 1 + 1e-9):
            warnings.warn(
                f"precision {recipe.precision:g} was not reached in {recipe.replications:,} "
                f"replications: the worst 5% value has a relative error of {worst:.2g}",
                stacklevel=3,
            )
    described = recipe.to_dict()
    if isinstance(recipe.statistic, Own):
        identity = identify(recipe.statistic, axes["n"][0], grid_points(recipe.scoring_axes))
        described["identity"] = identity.to_dict()
        if recipe.process and holds_code(recipe.process):
            described["identity"]["process"] = identify_process(recipe.process, axes["n"]).to_dict()
    if len(rows := np.concatenate(ties)):
        arrays["ties"] = rows[np.argsort(rows[:, 0], kind="stable")]
    versions = {"mcengine": __version__, "python": platform.python_version(), **library_versions()}
    versions |= {"h5py": _h5py_version(), "streams": str(SCHEME)}
    return Contents(described, alphas, replications, versions, **arrays)
