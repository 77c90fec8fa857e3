"""Choosing the null law that a statistic is compared with."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from .._core import checks
from .._core.axes import Point
from .._lookup.grid import OutsideTable
from .._lookup.shipped import candidates
from .._lookup.table import Table, load_table
from .._statistic.family import Family

METHODS = ("calibrated", "plug-in", "asymptotic")
#: At a nominal 5%, this leaves a Monte Carlo error of 0.15 points.
SPOT_REPLICATIONS = 20_000


@dataclass(frozen=True)
class NullLaw:
    """A table, and how a test reads it."""

    table: Table
    method: str
    #: Where to read, but for d.
    point: dict[str, Any]
    #: The range that an estimate of d is cut to.
    cut: tuple[float, float]
    source: str
    notes: tuple[str, ...] = ()

    @property
    def field(self) -> str:
        """The ``method`` of the table's own look-ups."""
        return "calibrated" if self.method == "calibrated" else "plug-in"

    def at(self, d: Any) -> dict[str, Any]:
        """Return the table's point for a d."""
        return {**self.point, "d": d} if "d" in self.table.axes else self.point


def check_method(method: Any) -> str | None:
    """Check a ``method`` argument."""
    return None if method is None else checks.one_of("method", method, METHODS)


def as_table(table: Any, family: Family) -> Table | None:
    """Open a user's table, and check that it is one of this family."""
    if table is None:
        return None
    found = table if isinstance(table, Table) else load_table(table)
    held = found._grid.family
    if (held.label, held.tail) != (family.label, family.tail):
        name = os.fspath(table) if found is not table else "the table"
        if held.label == family.label:
            raise ValueError(f"{name} has the {held.tail} tail, not the {family.tail} one")
        raise ValueError(f"{name} is a table of {held.label}, not of {family.label}")
    return found


def null_law(
    family: Family,
    point: Point,
    d: float | None,
    method: str | None,
    table: Table | None = None,
    seed: int = 1,
    replications: int = SPOT_REPLICATIONS,
) -> NullLaw:
    """Return the law at a checked point, which has n and kind. ``d=None`` will be estimated."""
    if method == "asymptotic":
        family.require_limit()
    if method == "calibrated" and d is None and not family.can_calibrate(point):
        raise ValueError("method='calibrated' does not apply to this form; use 'plug-in'")
    if method == "calibrated" and d is not None:
        law = null_law(family, point, d, None, table, seed, replications)
        return replace(law, notes=(*law.notes, "d was given, so nothing needs calibrating."))
    if table is not None:
        return _from_own_table(family, point, d, method, table)
    if method is None:
        method = "calibrated" if d is None and family.can_calibrate(point) else "plug-in"
    return _shipped_or_simulated(family, tuple(point.items()), d, method, seed, replications)


def _table_point(point: Point, method: str) -> dict[str, Any]:
    return {**point, "n": math.inf} if method == "asymptotic" else dict(point)


def _describe(table: Table, point: Mapping[str, Any], name: str) -> str:
    past = ", extended in n by a fitted law" if point["n"] > table.axes["n"][-1] else ""
    return f"{name}, {table.replications:,} replications{past}"


def _from_own_table(
    family: Family, point: Point, d: float | None, method: str | None, table: Table
) -> NullLaw:
    notes = []
    if method is None:
        calibrated = d is None and table.recipe["method"] == "calibrated"
        method = "calibrated" if calibrated else "plug-in"
        if d is None and not calibrated and family.can_calibrate(point) and "d" in table.axes:
            notes.append("The table is not calibrated, so the p-value ignores the error in d.")
    if method == "asymptotic" and not table.recipe["extrapolate"]:
        raise ValueError("method='asymptotic' needs a table built with extrapolate=True")
    # What a test leaves out has the test's own default, and never the table's only node.
    at, cut = dict(family.translate(_table_point(point, method), table.axes)), (-math.inf, math.inf)
    if "d" not in table.axes:
        del at["kind"]
        notes.append(f"The table's null is {table.recipe['process']}, whatever d is.")
    elif d is None:
        # A calibrated table simulated its own cut. Any other must hold the estimate.
        nodes, cut = table.axes["d"], family.estimate_range(point)
        if method == "calibrated":
            cut = nodes[0], nodes[-1]
        else:
            cut = min(cut[0], nodes[0]), max(cut[1], min(nodes[-1], family.jump[0]))
    law = NullLaw(table, method, at, cut, _describe(table, at, table._source or "your table"))
    probe = law.at(table.axes.get("d", [0.0])[0] if d is None else d)
    table._field(law.field)
    table._grid.locate(probe)
    notes += table._grid.rounding_notes(probe)
    return replace(law, notes=tuple(notes))


@lru_cache(maxsize=256)
def _shipped_or_simulated(
    family: Family,
    items: tuple[tuple[str, Any], ...],
    d: float | None,
    method: str,
    seed: int,
    replications: int,
) -> NullLaw:
    point = dict(items)
    at = _table_point(point, method)
    cut = family.estimate_range(point) if d is None else (d, d)
    afresh = family.why_calibrate_afresh(point) if method == "calibrated" else None
    reason = afresh or "no shipped table has these options"
    for table in () if afresh else candidates(family, point):
        law = NullLaw(table, method, at, cut, _describe(table, at, "shipped table"))
        try:
            for end in cut:
                table.critical_value(0.5, method=law.field, **law.at(end))
        except OutsideTable as error:
            reason = str(error)
        else:
            return law
    if method == "asymptotic":
        raise OutsideTable(f"method='asymptotic' reads the shipped tables, and {reason}")
    note = f"The null was simulated on the spot, since {reason}."
    table = _simulate(family, point, cut, method, seed, replications)
    source = f"simulated with seed {seed}, {replications:,} replications"
    return NullLaw(table, method, at, cut, source, (note,))


def _simulate(
    family: Family,
    point: Point,
    cut: tuple[float, float],
    method: str,
    seed: int,
    replications: int,
) -> Table:
    # A test that reads a shipped table never pays for these imports.
    from .._build.api import build_recipe
    from .._recipe.recipe import make_recipe

    nodes = [*cut, *(node for node in family.d_nodes if cut[0] < node < cut[1])]
    settings = {"replications": replications, "seed": seed, "method": method}
    return build_recipe(make_recipe(family, {**point, "d": nodes}, **settings))
