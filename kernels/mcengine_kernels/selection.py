"""Copying some lanes and not others. NumPy's masked copy is many times slower."""

from . import Array
from ._compile import fills, kernel
from ._lanes import load_as, store


@kernel
@fills
def copy_chosen(source: Array, is_chosen: Array, target: Array) -> None:
    """Copy source[group, :, lane] to ``target`` where is_chosen[group, lane] is 1, and not 0.

    The values must be finite. They are weighed, since a choice compiles to a slow masked store.
    """
    precision = target.dtype
    for g in range(len(target)):
        choice = load_as(precision, is_chosen, g)
        for t in range(target.shape[1]):
            new = load_as(precision, source, (g, t))
            old = load_as(precision, target, (g, t))
            store(target, (g, t), choice * new + (1.0 - choice) * old)
