"""Whether a table that the caller gives was built for her statistic and its null."""

from dataclasses import dataclass
from typing import Any

from .._processes.parse import read_processes
from .._statistics.definition import Definition
from .._statistics.identity import Identity, identify_null, identify_on_grid
from .._tables.law import TabulatedLaw

#: The draws that check a table which does not record its process.
_FRESH_DRAWS = 4096
#: The outcomes of such checks, by table, function and null.
_AGREES: dict[tuple[int, Identity, Identity], bool] = {}


@dataclass(frozen=True)
class Trust:
    """Whether a user's code is surely the one behind a table, and what could not be checked."""

    same_code: bool = True
    notes: tuple[str, ...] = ()


def check_table(table: TabulatedLaw, statistic: Definition) -> Trust:
    """Refuse a table of another statistic, or of another process of the user's."""
    name = table.source or "the table"
    table = table.of_statistic
    recipe = table.contents.recipe
    held = table.statistic
    if not recipe.items() >= statistic.stored_names().items():
        other = (
            f"another statistic called {held.name}" if held.name == statistic.name else held.name
        )
        raise ValueError(f"{name} is a table of {other}, not of {statistic.name}")
    if held.tail != statistic.tail:
        raise ValueError(f"{name} has the {held.tail} tail, not the {statistic.tail} one")
    if held.null.several != statistic.null.several:
        kinds = {True: "several series", False: "one series"}
        raise ValueError(
            f"{name} is a table for {kinds[held.null.several]}, and {statistic.name} takes "
            f"{kinds[statistic.null.several]}"
        )
    if not statistic.own_code():
        return Trust()
    function = _check_function(table, statistic, name)
    process = _check_process(table, statistic, name)
    return Trust(function.same_code and process.same_code, (*function.notes, *process.notes))


def _check_function(table: TabulatedLaw, statistic: Definition, name: str) -> Trust:
    then = table.contents.recipe.get("identity")
    if then is None:
        return Trust(
            notes=("The table records only its function's name, so only that was checked.",)
        )
    identity = identify_on_grid(statistic, _shared_axes(table, statistic))
    if not identity.behaves_as(then["trials"]):
        raise ValueError(
            f"{name} was built from another {statistic.name}: this one gives other values on the "
            "same series, so its code, arguments or constants have changed; build the table again"
        )
    now = identity.to_dict()
    if now["python"] != then["python"]:
        return Trust(
            notes=(f"The table is from Python {then['python']}: its code was not compared.",)
        )
    if "holds_statistic" in now and "holds_statistic" not in then:
        note = (
            f"The table hashed the statistic that {statistic.name} calls in an older way, so only "
            "its values on trial were compared."
        )
        return Trust(notes=(note,))
    return Trust(now["code"] is not None and now["code"] == then["code"])


def _check_process(table: TabulatedLaw, statistic: Definition, name: str) -> Trust:
    """Refuse a table that was built under another process of the user's, whatever its name."""
    null = statistic.null
    recipe = table.contents.recipe
    if not null.own_code() or recipe["process"] is None:
        return Trust()
    refusal = ValueError(
        f"{name} was built under another process than the null of {statistic.name}: its "
        f"{recipe['process']} does not draw as this {null.text} does; build the table again"
    )
    then = recipe.get("identity", {}).get("process")
    if then is not None:
        identity = identify_null(statistic, table.axes)
        if not identity.behaves_as(then["trials"]):
            raise refusal
        now = identity.to_dict()
        same_code = now["code"] is not None and now["code"] == then["code"]
        return Trust(same_code or now["python"] != then["python"])
    if recipe["process"] != null.text and _is_made_of_our_parts(recipe["process"]):
        return Trust()  # the result names both
    if not _agrees_with_fresh_draws(table, statistic):
        raise refusal
    note = (
        f"The table records only its process' name. It agrees with {_FRESH_DRAWS:,} fresh draws of "
        f"{null.text}, which would miss a small difference; build it again to be sure."
    )
    return Trust(notes=(note,))


def _is_made_of_our_parts(process: str) -> bool:
    """Say whether the text of a stored process tells it whole."""
    try:
        read_processes(process)
    except ValueError:
        return False
    return True


def _agrees_with_fresh_draws(table: TabulatedLaw, statistic: Definition) -> bool:
    from .._simulation.verify import agrees_with_null  # most tests never need the engine

    function = identify_on_grid(statistic, table.axes)
    null = identify_null(statistic, table.axes)
    key = (hash(table.contents.critical_values.tobytes()), function, null)
    if key not in _AGREES or not (function.code.whole and null.code.whole):
        _AGREES[key] = agrees_with_null(table.contents, statistic, _FRESH_DRAWS)
    return _AGREES[key]


def _shared_axes(table: TabulatedLaw, statistic: Definition) -> dict[str, tuple[Any, ...]]:
    """Return a table's axes, less the parameters that only its own null has."""
    only_its_own = table.statistic.null.parameters.keys() - statistic.null.parameters.keys()
    return {name: nodes for name, nodes in table.axes.items() if name not in only_its_own}
