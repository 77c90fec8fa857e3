"""Runs a recipe's experiments, and gathers their quantiles."""

import math
import platform
import warnings
from importlib.metadata import version

import numpy as np

from .._core.layout import Array
from .._core.version import __version__
from .._recipe.recipe import Recipe
from .._scheduler.checkpoint import State
from .._scheduler.runner import Runner, count_done, nothing_done
from .._table.contents import Contents, node_factors
from . import summary
from .calibration import calibrate
from .plan import Unit

#: With ``precision``, the first round. It leaves ten draws beyond the 0.1% value.
FIRST_ROUND = 10_240


def first_target(recipe: Recipe) -> int:
    """Return the replications that are sure to be run."""
    return min(recipe.replications, FIRST_ROUND) if recipe.precision else recipe.replications


def worst_precision(values: Array, errors: Array) -> float:
    """Return the largest relative Monte Carlo error. A value with no error counts as exact."""
    with np.errstate(divide="ignore"):
        return float(np.max(errors / np.where(errors > 0, np.abs(values), 1.0)))


def _next_target(recipe: Recipe, state: State, target: int) -> int:
    """Return the replications that the precision seems to need; ``target`` if they suffice."""
    if recipe.precision is None:
        return target
    worst = worst_precision(*summary.quantiles(state, target, np.array([0.05]), recipe.family.tail))
    if worst <= recipe.precision:
        return target
    needed = target * min(1.1 * (worst / recipe.precision) ** 2, 16)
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
            counter = summary.CountDraws(state["knots"], state["spans"])
            runner.run(unit.key, experiment, counter, state, target)
        state["target"] = np.array(_next_target(recipe, state, target))
        if state["target"] == target:
            break
    alphas = summary.alphas_for(target)
    values, errors = (
        cells.reshape(*experiment.shape, -1)
        for cells in summary.quantiles(state, target, alphas, recipe.family.tail)
    )
    result = {"done": state["done"], "critical_values": values, "standard_errors": errors}
    if experiment.estimate_d:
        if "scores" in state:
            summary.start_counting(experiment, state, target, (d[0], d[-1]))
        knots, joint = (
            state[name].reshape(*experiment.shape, *state[name].shape[1:])
            for name in ("knots", "joint")
        )
        curves = [
            calibrate(
                d,
                alphas,
                values[:, i],
                np.ascontiguousarray(knots[:, i]),
                np.ascontiguousarray(joint[:, i]),
                state["spans"][:, estimator],
                recipe.family.served,
            )
            for i, estimator in enumerate(experiment.estimators()[1])
        ]
        result["calibrated"] = np.stack(curves, axis=1)
    runner.checkpoint.save(unit.key, result)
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
    axes, alphas = recipe.axes, summary.alphas_for(first_target(recipe))
    shape = (len(axes["n"]), len(axes.get("d", "-")), -1, len(axes.get("kind", "-")), len(alphas))
    arrays = {name: np.empty((*recipe.shape, len(alphas))) for name in names}
    replications = recipe.replications
    for unit in units:
        result = _run_unit(recipe, unit, runner)
        replications = min(replications, count_done(result))
        for name, array in arrays.items():
            array.reshape(shape)[unit.index] = result[name]
    for name in names:
        arrays[name] *= node_factors(recipe.family, axes)[..., None]
        if recipe.compact:
            arrays[name] = _keep_bits(arrays[name], bits[name])
    if recipe.precision:
        worst = worst_precision(*(arrays[name][..., alphas == 0.05] for name in names[:2]))
        if worst > recipe.precision * (1.04 if recipe.compact else 1 + 1e-9):
            warnings.warn(
                f"precision {recipe.precision:g} was not reached in {recipe.replications:,} "
                f"replications: the worst 5% value has a relative error of {worst:.2g}",
                stacklevel=3,
            )
    versions = {name: version(name) for name in ("numpy", "scipy", "numba", "h5py")}
    versions = {"mcengine": __version__, "python": platform.python_version(), **versions}
    return Contents(recipe.to_dict(), alphas, replications, versions, **arrays)
