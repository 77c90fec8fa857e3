"""Choosing the null law that a statistic is compared with."""

import math
import os
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from .._core import checks
from .._core.axes import Point, grid_points
from .._processes.base import holds_code
from .._processes.parse import read_process
from .._simulation.scheduler.placement import Placement
from .._statistics.axes import JUMP, PATH_AXES
from .._statistics.definition import Definition
from .._statistics.scoring import Identity, identify, identify_process
from .._statistics.user.function import Own
from .._tables.grid import OutsideTable
from .._tables.law import TabulatedLaw as Law
from .._tables.shipped import candidates

METHODS = ("calibrated", "plug-in", "asymptotic", "bootstrap")
#: At a nominal 5%, this leaves a Monte Carlo error of 0.15 points.
SPOT_REPLICATIONS = checks.default(20_000)
SEED = checks.default(1)
#: The draws that check a table which does not record its process.
_FRESH_DRAWS = 4096
#: The verdicts of such checks, by table and statistic.
_AGREES: dict[tuple[int, Identity], bool] = {}


@dataclass(frozen=True)
class Request:
    """The checked arguments of a test that choose its null."""

    #: None will be estimated.
    d: float | None
    method: str | None = None
    table: Law | None = None
    seed: int = 1
    replications: int = int(SPOT_REPLICATIONS)
    where: Placement = field(default_factory=Placement, compare=False)
    #: The axes on which a simulation has other nodes than the point's own. None forbids one.
    nodes: tuple[tuple[str, tuple[Any, ...]], ...] | None = ()


class Unsimulated(ValueError):
    """A null that has to be simulated, and could be so together with other lengths."""


@dataclass(frozen=True)
class NullLaw:
    """A table, and how a test reads it."""

    table: Law
    method: str
    #: Where to read, but for d.
    point: dict[str, Any]
    #: The range that an estimate of d is cut to.
    cut: tuple[float, float]
    source: str
    notes: tuple[str, ...] = ()
    on_the_spot: bool = False

    @property
    def field(self) -> str:
        """The array of the table to read."""
        return self.table.field("calibrated" if self.method == "calibrated" else "plug-in")

    def at(self, d: Any) -> dict[str, Any]:
        """Return the table's point for a d."""
        return {**self.point, "d": d} if "d" in self.table.axes else self.point


def check_method(method: Any, statistic: Definition, table: Any) -> str | None:
    """Check a ``method`` argument. A statistic that has no tables is always resampled."""
    checked = None if method is None else checks.one_of("method", method, METHODS)
    if not statistic.tabulated and checked not in (None, "bootstrap"):
        raise ValueError(f"{statistic.name} resamples each series, so no other method applies")
    checked = checked if statistic.tabulated else "bootstrap"
    if checked == "bootstrap" and table is not None:
        raise ValueError("a bootstrap takes its null from the series, so no table applies")
    return checked


def check_table(table: Law, statistic: Definition) -> tuple[bool, tuple[str, ...]]:
    """Refuse a table of another statistic. Return whether it can be trusted, with any notes."""
    held, name = table.statistic, table.source or "the table"
    if held.name != statistic.name or isinstance(held, Own) != isinstance(statistic, Own):
        whose = "another statistic called " * (held.name == statistic.name)
        raise ValueError(f"{name} is a table of {whose}{held.name}, not of {statistic.name}")
    if held.tail != statistic.tail:
        raise ValueError(f"{name} has the {held.tail} tail, not the {statistic.tail} one")
    if not isinstance(statistic, Own):
        return True, ()
    same_function, notes = _check_function(table, statistic, name)
    same_process, more = _check_process(table, statistic, name)
    return same_function and same_process, (*notes, *more)


def _check_function(table: Law, statistic: Own, name: str) -> tuple[bool, tuple[str, ...]]:
    if (then := table.contents.recipe.get("identity")) is None:
        return True, ("The table records only its function's name, so only that was checked.",)
    scoring = grid_points({k: v for k, v in table.axes.items() if k not in PATH_AXES})
    identity = identify(statistic, table.axes["n"][0], scoring)
    if not identity.behaves_as(then["trials"]):
        raise ValueError(
            f"{name} was built from another {statistic.name}: this one gives other values on the "
            "same series, so its code, arguments or constants have changed; build the table again"
        )
    now = identity.to_dict()
    if now["python"] != then["python"]:
        return True, (f"The table is from Python {then['python']}: its code was not compared.",)
    return now["code"] is not None and now["code"] == then["code"], ()


def _is_ours(process: str) -> bool:
    """Say whether a stored process is made of our own parts, so that its text tells it whole."""
    try:
        read_process(process)
    except ValueError:
        return False
    return True


def _check_process(table: Law, statistic: Own, name: str) -> tuple[bool, tuple[str, ...]]:
    """Refuse a table that was built under another process of the user's, whatever its name."""
    process, recipe = statistic.process, table.contents.recipe
    if process is None or not holds_code(process) or recipe["process"] is None:
        return True, ()
    refusal = ValueError(
        f"{name} was built under another process than the null of {statistic.name}: its "
        f"{recipe['process']} does not draw as this {process} does; build the table again"
    )
    if (then := recipe.get("identity", {}).get("process")) is not None:
        identity = identify_process(process, table.axes["n"])
        if not identity.behaves_as(then["trials"]):
            raise refusal
        now = identity.to_dict()
        same_code = now["code"] is not None and now["code"] == then["code"]
        return same_code or now["python"] != then["python"], ()
    if recipe["process"] != repr(process) and _is_ours(recipe["process"]):
        return True, ()  # the result names both
    if not _agrees_with_fresh_draws(table, statistic):
        raise refusal
    return True, (
        f"The table records only its process' name. It agrees with {_FRESH_DRAWS:,} fresh draws of "
        f"{process}, which would miss a small difference; build it again to be sure.",
    )


def _agrees_with_fresh_draws(table: Law, statistic: Own) -> bool:
    from .._simulation.verify import agrees_with_process

    scoring = grid_points({k: v for k, v in table.axes.items() if k not in PATH_AXES})
    processes = [statistic.process] if statistic.process else []
    identity = identify(statistic, table.axes["n"][0], scoring, processes)
    key = hash(table.contents.critical_values.tobytes()), identity
    if key not in _AGREES or not identity.code.whole:
        _AGREES[key] = agrees_with_process(table.contents, statistic, _FRESH_DRAWS)
    return _AGREES[key]


def null_law(statistic: Definition, point: Point, request: Request) -> NullLaw:
    """Return the tabulated law at a checked point, which has n and kind."""
    d, method = request.d, request.method
    if method == "asymptotic" and not (request.table and request.table.grid.fitted):
        statistic.growth.require_limit(statistic.name)
    if method == "calibrated" and d is not None:
        law = null_law(statistic, point, replace(request, method=None))
        return replace(law, notes=(*law.notes, "d was given, so nothing needs calibrating."))
    if request.table is not None:
        return _from_own_table(statistic, point, request, request.table)
    items, folder = tuple(point.items()), os.environ.get("MCENGINE_CACHE")
    if not isinstance(statistic, Own):
        return _shipped_or_simulated(statistic, items, request, None, folder)
    own = {name: value for name, value in items if name not in PATH_AXES}
    identity = identify(
        statistic, point["n"], [own], [statistic.process] if statistic.process else []
    )
    find = _shipped_or_simulated if identity.code.whole else _shipped_or_simulated.__wrapped__
    return find(statistic, items, request, identity, folder)


def _can_calibrate(statistic: Definition, point: Point) -> bool:
    return statistic.process is None and statistic.memory(point).served is not None


def _table_point(point: Point, method: str) -> dict[str, Any]:
    return {**point, "n": math.inf} if method == "asymptotic" else dict(point)


def is_rough(table: Law, point: Point, d: float) -> bool:
    """Say whether partial sums settle too slowly here for a type II table's few lengths."""
    past = point["kind"] == 2 and point["n"] > table.axes["n"][-1]
    return bool(past and d < 0 and table.statistic.growth.has_limit)


def _describe(table: Law, point: Point, name: str) -> str:
    past = ", extended in n by a fitted law" if point["n"] > table.axes["n"][-1] else ""
    return f"{name}, {table.contents.replications:,} replications{past}"


def _from_own_table(statistic: Definition, point: Point, request: Request, table: Law) -> NullLaw:
    (trusted, checked), recipe = check_table(table, statistic), table.contents.recipe
    d, method, notes = request.d, request.method, list(checked)
    if method is None:
        calibrated = d is None and recipe["method"] == "calibrated"
        method = "calibrated" if calibrated else "plug-in"
        if d is None and not calibrated and _can_calibrate(statistic, point) and "d" in table.axes:
            notes.append("The table is not calibrated, so the p-value ignores the error in d.")
    if d is not None and statistic.uses_d and recipe["method"] == "calibrated":
        low, high = statistic.memory(point).domain or (-math.inf, math.inf)
        checks.real("with this table, d", d, low, high, "[]")
    if method == "asymptotic" and not recipe["extrapolate"]:
        raise ValueError("method='asymptotic' needs a table built with extrapolate=True")
    # What a test leaves out has the test's own default, and never the table's only node.
    at, cut = (
        dict(statistic.translate(_table_point(point, method), table.axes)),
        (-math.inf, math.inf),
    )
    if statistic.process and recipe["process"] != repr(statistic.process):
        notes.append(
            f"The table's null is {recipe['process'] or 'FARIMA'}, not {statistic.process}."
        )
    if "d" not in table.axes:
        del at["kind"]
        if isinstance(statistic, Own) and statistic.uses_d and d != statistic.d:
            given = "its estimate of d" if statistic.d is None else f"d = {statistic.d:g}"
            raise ValueError(
                f"a table under a process gives {statistic.name} {given}, and serves no other d; "
                "leave out d, or the table"
            )
        if not statistic.process:
            notes.append(f"The table's null is {recipe['process']}, whatever d is.")
    elif d is None:
        # A calibrated table simulated its own cut. Any other must hold the estimate.
        nodes, own = table.axes["d"], statistic.memory(point).nodes
        cut = nodes[0], nodes[-1]
        if method != "calibrated":
            cut = min(own[0], nodes[0]), max(own[-1], min(nodes[-1], JUMP[0]))
    law = NullLaw(table, method, at, cut, _describe(table, at, table.source or "your table"))
    probe = law.at(table.axes.get("d", [0.0])[0] if d is None else d)
    table.values(law.field, 0.5, probe)
    if trusted:
        return replace(law, notes=(*notes, *table.notes(probe)))
    doubt = f"{statistic.name} may have changed since its table was built"
    if statistic.process and holds_code(statistic.process):
        doubt = f"{statistic.name} or its process may have changed since its table was built"
    if recipe["process"] and recipe["process"] != repr(statistic.process):
        note = f"{doubt}, though it gives the same values on trial. If so, build the table again."
        return replace(law, notes=(*notes, *table.notes(probe), note))
    law = null_law(statistic, point, replace(request, table=None, method=method))
    return replace(law, notes=(f"The table was not used: {doubt}.", *law.notes))


@lru_cache(maxsize=256)
def _shipped_or_simulated(
    statistic: Definition,
    items: tuple[tuple[str, Any], ...],
    request: Request,
    *_: Identity | str | None,  # these only tell the cache's entries apart
) -> NullLaw:
    point, d = dict(items), request.d
    calibrates = d is None and _can_calibrate(statistic, point)
    method = request.method or ("calibrated" if calibrates else "plug-in")
    if method == "calibrated" and not calibrates:
        raise ValueError("method='calibrated' does not apply to this form; use 'plug-in'")
    at, memory = _table_point(point, method), statistic.memory(point)
    nodes = memory.nodes if d is None else (d,)
    cut = nodes[0], nodes[-1]
    reason = "no shipped table has these options"
    for table in candidates(statistic, point):
        law = NullLaw(table, method, at, cut, _describe(table, at, "shipped table"))
        try:
            if table.axes.keys() - {*statistic.translate(at, table.axes), "d"}:
                continue  # it has an option that this test leaves out
            if d is not None and method != "asymptotic" and is_rough(table, point, d):
                raise OutsideTable("a long type II series with d < 0 is too far past the table")
            for end in cut:
                table.values(law.field, 0.5, law.at(end))
        except OutsideTable as error:
            reason = str(error)
        else:
            return law
    if method == "asymptotic":
        raise OutsideTable(f"method='asymptotic' reads the shipped tables, and {reason}")
    if request.nodes is None and not (memory.dips and method == "calibrated"):
        raise Unsimulated(reason)
    # A test that reads a shipped table never pays for these imports.
    from .._simulation.recipe import make_recipe
    from .._simulation.store import stored_null

    grid = {name: [value] for name, value in point.items()} | {"d": list(nodes)}
    grid |= {name: list(values) for name, values in request.nodes or ()}
    if statistic.process:
        del grid["d"], grid["kind"], at["kind"]
        cut = -math.inf, math.inf
        if isinstance(statistic, Own):  # the paths must be given the d that the series was
            statistic = replace(statistic, d=d)
    settings = {"replications": request.replications, "seed": request.seed, "method": method}
    contents, kept = stored_null(make_recipe(statistic, grid, **settings), request.where)
    source = f"simulated with seed {request.seed}, {request.replications:,} replications"
    source += ", read from the cache on disk" * kept
    notes = [f"The null was simulated on the spot, since {reason}."] * (type(statistic) is not Own)
    return NullLaw(Law(contents), method, at, cut, source, tuple(notes), on_the_spot=True)
