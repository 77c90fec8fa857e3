"""Choosing the table of a test's null: the caller's, a shipped one or a new one."""

import math
import os
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from .._core import checks
from .._core.axes import Point
from .._simulation.scheduler.placement import Placement
from .._statistics.definition import Definition
from .._statistics.identity import Identity, identify
from .._tables.grid import OutsideTable
from .._tables.law import TabulatedLaw
from .._tables.shipped import candidates
from .finished import check_finished
from .table_checks import check_table
from .table_law import TableLaw, is_rough

METHODS = ("calibrated", "plug-in", "asymptotic", "bootstrap")
#: At a nominal 5%, this leaves a Monte Carlo error of 0.15 points.
SPOT_REPLICATIONS = checks.default(20_000)
SEED = checks.default(1)

_NO_CUT = (-math.inf, math.inf)


@dataclass(frozen=True)
class Request:
    """The checked arguments of a test that say where its null law is to come from."""

    method: str | None = None
    table: TabulatedLaw | None = None
    seed: int = 1
    replications: int = int(SPOT_REPLICATIONS)
    #: The p-value that the law must reach, if that is past the usual ones.
    smallest_alpha: float | None = None
    where: Placement = field(default_factory=Placement, compare=False)
    #: False where the caller would rather simulate several lengths together than this one alone.
    may_simulate: bool = True
    #: True where the caller would know the time of a simulation, before it starts.
    only_forecast: bool = False
    #: The axes on which a simulation has other nodes than the point's own.
    nodes: tuple[tuple[str, tuple[Any, ...]], ...] = ()


class Unsimulated(ValueError):
    """A null that has to be simulated, and could be so together with other lengths."""


class Forecast(ValueError):
    """A null that has to be simulated, and the time that this would take."""

    def __init__(self, seconds: float) -> None:
        super().__init__(seconds)
        self.seconds = seconds


def check_method(method: Any, statistic: Definition, table: Any) -> str | None:
    """Check a ``method`` argument. A statistic that has no tables is always resampled."""
    checked = None if method is None else checks.one_of("method", method, METHODS)
    if not statistic.tabulated:
        if checked not in (None, "bootstrap"):
            raise ValueError(f"{statistic.name} resamples each series, so no other method applies")
        checked = "bootstrap"
    check_finished(statistic, method, table)
    if checked == "bootstrap" and statistic.null.several:
        raise ValueError(
            f"the bootstrap resamples one series, and {statistic.name} takes several; leave method "
            "out, to simulate the null"
        )
    if checked == "bootstrap" and table is not None:
        raise ValueError("a bootstrap takes its null from the series, so no table applies")
    return checked


def choose_law(statistic: Definition, point: Point, request: Request) -> TableLaw:
    """Return the tabulated law at a checked point."""
    has_surfaces = request.table is not None and request.table.grid.fitted
    if request.method == "asymptotic" and not has_surfaces:
        statistic.growth.require_limit(statistic.name)
    unknown = statistic.null.unknown
    if request.method == "calibrated" and unknown is not None and unknown.name in point:
        law = choose_law(statistic, point, replace(request, method=None))
        return law.with_notes(f"{unknown.name} was given, so nothing needs calibrating.")
    if request.table is not None:
        law = _from_given_table(statistic, point, request, request.table)
        return law.with_notes(*(note for note in statistic.advice(point) if note not in law.notes))
    identity = _identity(statistic, point)
    if identity is not None and not identity.code.whole:  # nothing tells whether it has changed
        return _shipped_or_simulated(statistic, dict(point), request)
    store = os.environ.get("MCENGINE_CACHE")
    return _remembered(statistic, tuple(point.items()), request, identity, store)


def _identity(statistic: Definition, point: Point) -> Identity | None:
    null = statistic.null
    known = null.known_in(point)
    processes = []
    if null.own_code():
        processes.append(null.process({**statistic.trial_parameters(), **point}))
    return identify(statistic, point["n"], [statistic.options_in(point)], known, processes)


@lru_cache(maxsize=256)
def _remembered(
    statistic: Definition,
    items: tuple[tuple[str, Any], ...],
    request: Request,
    identity: Identity | None,
    store: str | None,
) -> TableLaw:
    """Find a law once. The last two arguments only tell the cache's entries apart."""
    return _shipped_or_simulated(statistic, dict(items), request)


def _can_calibrate(statistic: Definition, point: Point) -> bool:
    null = statistic.null
    if null.estimated_axis is None or not null.is_estimated(point):
        return False
    return statistic.estimation(point).served is not None


def _at_limit_if_asked(point: Point, method: str) -> dict[str, Any]:
    return {**point, "n": math.inf} if method == "asymptotic" else dict(point)


def _on_axes_of(table: TabulatedLaw, statistic: Definition, point: Point) -> dict[str, Any]:
    """Leave out of a point the parameters of the null that the table's own null does not have."""
    parameters = statistic.null.parameters
    return {k: v for k, v in point.items() if k not in parameters or k in table.axes}


def _source(table: TabulatedLaw, point: Point, name: str) -> str:
    text = f"{name}, {table.contents.replications:,} replications"
    if point["n"] > table.axes["n"][-1]:
        text += ", extended in n by a fitted law"
    return text


def _shipped_or_simulated(
    statistic: Definition, point: dict[str, Any], request: Request
) -> TableLaw:
    calibrates = _can_calibrate(statistic, point)
    method = request.method or ("calibrated" if calibrates else "plug-in")
    if method == "calibrated" and not calibrates:
        raise ValueError("method='calibrated' does not apply to this form; use 'plug-in'")
    try:
        shipped = _from_shipped_table(statistic, point, method)
    except OutsideTable as error:
        reason = str(error)
    else:
        if _reaches(shipped, request):
            return shipped
        reason = f"the shipped table's p-values end at {shipped.floor:g}"
    if method == "asymptotic":
        raise OutsideTable(f"method='asymptotic' reads the shipped tables, and {reason}")
    # A curve with narrow dips cannot be interpolated between lengths, so it is simulated alone.
    if not request.may_simulate and not (
        method == "calibrated" and statistic.estimation(point).dips
    ):
        raise Unsimulated(reason)
    law = _simulated(statistic, point, request, method)
    if statistic.has_shipped_tables:
        return law.with_notes(f"The null was simulated on the spot, since {reason}.")
    return law.with_notes(*statistic.advice(point))


def _reaches(law: TableLaw, request: Request) -> bool:
    return request.smallest_alpha is None or law.floor <= request.smallest_alpha * (1 + 1e-9)


def _estimated_nodes(statistic: Definition, point: Point) -> dict[str, tuple[float, ...]]:
    """Return the nodes of the axis that is estimated, if one is."""
    name = statistic.null.estimated_axis
    if name is None or name in point:
        return {}
    return {name: statistic.estimation(point).nodes}


def _cut_to_nodes(statistic: Definition, point: Point) -> tuple[float, float]:
    for nodes in _estimated_nodes(statistic, point).values():
        return nodes[0], nodes[-1]
    return _NO_CUT


def _from_shipped_table(statistic: Definition, point: dict[str, Any], method: str) -> TableLaw:
    """Return the first shipped table that covers the point, or raise the last one's objection."""
    at = _at_limit_if_asked(point, method)
    cut = _cut_to_nodes(statistic, point)
    estimated = statistic.null.is_estimated(point)
    objection = OutsideTable("no shipped table has these options")
    for table in candidates(statistic, point):
        if table.axes.keys() - {*statistic.translate(at, table.axes), *statistic.null.names}:
            continue  # it has an option that this test leaves out
        law = TableLaw(
            statistic, table, method, point, at, cut, _source(table, at, "shipped table")
        )
        try:
            if not estimated and method != "asymptotic" and is_rough(table, point):
                raise OutsideTable("a long type II series with d < 0 is too far past the table")
            for end in cut:
                table.values(law.field, 0.5, law.at(end))
        except OutsideTable as error:
            objection = error
        else:
            return law
    raise objection


def _simulated(
    statistic: Definition, point: dict[str, Any], request: Request, method: str
) -> TableLaw:
    """Simulate the null, or read it from the store."""
    # A test that reads a shipped table never pays for these imports.
    from .._simulation.forecast import seconds_to_build
    from .._simulation.recipe import make_recipe
    from .._simulation.store import PlaceInStore

    null = statistic.null
    grid: dict[str, Any] = {k: [v] for k, v in point.items() if k in statistic.all_axes}
    grid |= _estimated_nodes(statistic, point) | dict(request.nodes)
    simulated = statistic
    if null.unknown is not None and null.estimated_axis is None:
        # No axis carries the parameter, but the paths must be given what the series was.
        simulated = statistic.with_null(null.assuming(point.get(null.unknown.name)))
    recipe = make_recipe(
        simulated,
        grid,
        replications=request.replications,
        seed=request.seed,
        method=method,
        smallest_alpha=request.smallest_alpha,
    )
    in_store = PlaceInStore(recipe)
    contents = in_store.read()
    was_stored = contents is not None
    if contents is None:
        if request.only_forecast:
            raise Forecast(seconds_to_build(recipe, request.where))
        contents = in_store.simulate(request.where)
    table = TabulatedLaw(contents)
    source = f"simulated with seed {request.seed}, {request.replications:,} replications"
    if request.smallest_alpha is not None:
        source += f", with a far tail to {table.pvalue_range[0]:g}"
    if was_stored:
        source += ", read from the cache on disk"
    at = _on_axes_of(table, statistic, point)
    cut = _cut_to_nodes(statistic, point)
    law = TableLaw(statistic, table, method, point, at, cut, source, simulated=True)
    return law.with_notes(law.tail_note) if law.tail_note else law


def _from_given_table(
    statistic: Definition, point: Point, request: Request, table: TabulatedLaw
) -> TableLaw:
    trust = check_table(table, statistic)
    curve_table = None if table.of_statistic is table else table
    table = table.of_statistic
    recipe = table.contents.recipe
    notes = list(trust.notes)
    method = request.method
    if method is None:
        estimated = statistic.null.is_estimated(point)
        method = "calibrated" if estimated and recipe["method"] == "calibrated" else "plug-in"
        name = statistic.null.estimated_axis
        if method == "plug-in" and _can_calibrate(statistic, point) and name in table.axes:
            notes.append(
                f"The table is not calibrated, so the p-value ignores the error in {name}."
            )
    if method == "asymptotic" and not recipe["extrapolate"]:
        raise ValueError("method='asymptotic' needs a table built with extrapolate=True")
    _check_unknown(statistic, point, table)
    notes += _notes_on_other_null(statistic, table)

    # What a test leaves out has the test's own default, and never the table's only node.
    at = statistic.translate(_at_limit_if_asked(point, method), table.axes)
    at = _on_axes_of(table, statistic, at)
    cut = _cut_to_table(statistic, point, table, method)
    source = _source(table, at, table.source or "your table")
    law = TableLaw(statistic, table, method, dict(point), at, cut, source, given=True)
    law = replace(law, curve_table=curve_table)
    probe = law.probe()
    if not _reaches(law, request) and not law.tail_note:
        raise ValueError(
            f"this table's p-values end at {law.floor:g}; build it with "
            f"smallest_alpha={request.smallest_alpha:g}, or leave out the table"
        )
    if trust.same_code:
        return law.with_notes(*notes, *table.notes(probe))

    changed = f"{statistic.name} or its process" if statistic.null.own_code() else statistic.name
    doubt = f"{changed} may have changed since its table was built"
    if recipe["process"] and recipe["process"] != statistic.null.text:  # it cannot be simulated
        note = f"{doubt}, though it gives the same values on trial. If so, build the table again."
        return law.with_notes(*notes, *table.notes(probe), note)
    if request.smallest_alpha is None:
        request = replace(request, smallest_alpha=recipe.get("smallest_alpha"))
    fresh = choose_law(statistic, point, replace(request, table=None, method=method))
    return replace(fresh, notes=(f"The table was not used: {doubt}.", *fresh.notes))


def _check_unknown(statistic: Definition, point: Point, table: TabulatedLaw) -> None:
    """Refuse a value of the unknown parameter that the table's paths were never given."""
    unknown = statistic.null.unknown
    if unknown is None or not statistic.uses_unknown:
        return
    name = unknown.name
    if name in point and table.contents.recipe["method"] == "calibrated":
        low, high = statistic.estimation(point).domain or _NO_CUT
        checks.real(f"with this table, {name}", point[name], low, high, "[]")
    if name not in table.axes and point.get(name) != unknown.assumed:
        assumed = unknown.assumed
        given = f"its estimate of {name}" if assumed is None else f"{name} = {assumed:g}"
        raise ValueError(
            f"a table under a process gives {statistic.name} {given}, and serves no other {name}; "
            f"leave out {name}, or the table"
        )


def _notes_on_other_null(statistic: Definition, table: TabulatedLaw) -> list[str]:
    """Say where a table was built under another null than the statistic's own."""
    held = table.contents.recipe["process"]
    null = statistic.null
    if held == null.text:
        return []
    if null.text is None:
        return [f"The table's null is {held}, whatever {null.names[0]} is."]
    return [f"The table's null is {held or 'FARIMA'}, not {null.text}."]


def _cut_to_table(
    statistic: Definition, point: Point, table: TabulatedLaw, method: str
) -> tuple[float, float]:
    """Return the range that an estimate is cut to, with the caller's table."""
    unknown = statistic.null.unknown
    if unknown is None or unknown.name in point or unknown.name not in table.axes:
        return _NO_CUT
    nodes = table.axes[unknown.name]
    if method == "calibrated":  # the table simulated this very cut
        return nodes[0], nodes[-1]
    # Any other table must hold every estimate that the test itself would leave uncut.
    own = statistic.estimation(point).nodes
    jump = unknown.axis.jump({})
    last_smooth = nodes[-1] if jump is None else min(nodes[-1], jump[0])
    return min(own[0], nodes[0]), max(own[-1], last_smooth)
