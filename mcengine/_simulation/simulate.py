"""Runs the parts of a recipe, and lays their quantiles out as a table."""

import math
import platform
import warnings
from dataclasses import replace
from functools import cache
from importlib.metadata import version

import numpy as np

from .._core.layout import Array
from .._core.version import __version__, library_versions
from .._processes.draws import SCHEME
from .._statistics.curve import SPLIT, CurveOf
from .._statistics.identity import stored_identity
from .._statistics.stored import stored_statistic
from .._tables.contents import Contents, node_factors
from .plan import KNOWN_LAW, Part
from .quantiles import deciding_alphas, worst_relative_error
from .recipe import Recipe
from .rounds import accumulate
from .scheduler.runner import Runner, count_done
from .tails.extension import Extension

#: The significant bits of a compact table. They move a value by up to 0.012%, its error by 3%.
_COMPACT_BITS = {"critical_values": 13, "standard_errors": 5, "calibrated": 13}


def simulate(recipe: Recipe, parts: list[Part], runner: Runner) -> Contents:
    """Run every part, and lay the results out over the recipe's axes."""
    alphas = recipe.alphas
    extension = Extension(recipe, runner)
    names = (*KNOWN_LAW, "calibrated") if recipe.method == "calibrated" else KNOWN_LAW
    by_cell = {name: np.empty((math.prod(recipe.shape), len(alphas))) for name in names}
    fewest = recipe.replications
    tallies = []
    for part in parts:
        (result,) = accumulate(runner, [part.run], recipe.first_round, recipe.replications)
        fewest = min(fewest, count_done(result))
        if recipe.smallest_alpha is not None:
            result |= extension.extend(part, result)
        for name in part.arrays:
            by_cell[name][part.cells] = result[name]
        if "critical_values" in part.arrays:
            cells = part.cells.ravel()[result["ties"][:, 0].astype(int)]
            tallies.append(np.column_stack([cells, result["ties"][:, 1:]]))

    alphas = alphas[extension.trusted]
    by_cell = {name: values[:, extension.trusted] for name, values in by_cell.items()}
    stored = recipe.to_dict()
    if note := extension.note():
        stored["tail_note"] = note

    factors = node_factors(stored_statistic(stored), recipe.axes)[..., None]
    arrays = {name: values.reshape(*recipe.shape, -1) * factors for name, values in by_cell.items()}
    if recipe.compact:
        arrays = {name: _keep_bits(values, _COMPACT_BITS[name]) for name, values in arrays.items()}
    _warn_of_missed_precision(recipe, alphas, arrays)
    ties = np.concatenate(tallies)
    if len(ties):
        arrays["ties"] = ties[np.argsort(ties[:, 0], kind="stable")]
    contents = Contents(stored, alphas, fewest, dict(_versions()), **arrays)
    if isinstance(recipe.statistic, CurveOf):
        return _curve_beside_its_statistic(contents, recipe.statistic)
    return replace(
        contents, recipe=contents.recipe | stored_identity(recipe.statistic, recipe.axes)
    )


def _curve_beside_its_statistic(contents: Contents, curve: CurveOf) -> Contents:
    """Move the last node of ``split``, which stands for the statistic, to a table of its own."""
    axes = contents.axes
    splits = axes.pop(SPLIT.name)
    identity = stored_identity(curve.statistic, axes)
    whole = _at_splits(contents, len(splits) - 1)
    whole.recipe.update(identity, axes={name: list(nodes) for name, nodes in axes.items()})
    del whole.recipe["curve"]
    on_curve = _at_splits(contents, slice(-1))
    on_curve.recipe.update(
        identity, axes={**contents.recipe["axes"], SPLIT.name: list(splits[:-1])}
    )
    return replace(on_curve, whole=whole)


def _at_splits(contents: Contents, splits: int | slice) -> Contents:
    """Return the part of a table at some splits, with a copy of the recipe that is yet to mend."""
    index = tuple(splits if name == SPLIT.name else slice(None) for name in contents.axes)
    shape = contents.critical_values.shape[:-1]
    kept_cells = np.arange(math.prod(shape)).reshape(shape)[index].ravel()
    ties = None
    if contents.ties is not None and (kept := np.isin(contents.ties[:, 0], kept_cells)).any():
        ties = contents.ties[kept]
        ties[:, 0] = np.searchsorted(kept_cells, ties[:, 0])
    return replace(
        contents,
        recipe=dict(contents.recipe),
        critical_values=contents.critical_values[index].copy(),
        standard_errors=contents.standard_errors[index].copy(),
        calibrated=None if contents.calibrated is None else contents.calibrated[index].copy(),
        ties=ties,
    )


def _keep_bits(values: Array, bits: int) -> Array:
    """Round to single precision with few significant bits, so that the rest compress away."""
    mantissa, exponent = np.frexp(values)
    return np.array(np.ldexp(np.round(mantissa * 2**bits), exponent - bits), np.float32)


def _warn_of_missed_precision(recipe: Recipe, alphas: Array, arrays: dict[str, Array]) -> None:
    if recipe.precision is None:
        return
    deciding = np.isin(alphas, deciding_alphas(recipe.statistic.tail))
    worst = worst_relative_error(*(arrays[name][..., deciding] for name in KNOWN_LAW))
    rounding = 1.04 if recipe.compact else 1 + 1e-9
    if worst > recipe.precision * rounding:
        warnings.warn(
            f"precision {recipe.precision:g} was not reached in {recipe.replications:,} "
            f"replications: the worst 5% value has a relative error of {worst:.2g}",
            stacklevel=4,
        )


@cache
def _versions() -> dict[str, str]:
    return {
        "mcengine": __version__,
        "python": platform.python_version(),
        **library_versions(),
        "h5py": version("h5py"),
        "streams": str(SCHEME),
    }
