"""Code names, as the words and symbols of a paper."""

import ast
import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from .._core.axes import Point, show
from .report import percent

#: A call in a process's text, one of its arguments, and that argument's value.
type _Slot = tuple[str, str, str]

_AXES = {"tau": "τ", "tau_upper": "upper τ", "delta": "δ", "nu": "ν", "epsilon": "ε", "gamma": "γ"}
_AXES |= {"alpha": "level", "kind": "type", "m_exponent": "log m / log n"}
_AXES |= {"d1": "d₁", "d2": "d₂", "omega": "ω", "ar": "AR", "ma": "MA"}
_VALUES: dict[str, dict[Any, str]] = {
    "trend": {"n": "none", "c": "constant", "ct": "linear"},
    "kind": {1: "I", 2: "II"},
    "alternative": {"two-sided-sum": "sum of both sides"},
}
_PHRASES: dict[str, dict[Any, str]] = {
    "trend": {"n": "no constant", "c": "with a constant", "ct": "with a constant and a trend"},
    "kind": {1: "type I process", 2: "type II process"},
    "alternative": {
        "increase": "against an increase",
        "decrease": "against a decrease",
        "two-sided": "two-sided",
        "two-sided-sum": "sum of both sides",
    },
    "form": {"invariant": "invariant form", "paper": "original form"},
    "d": {"estimated": "d estimated"},
    "side": {"lower": "lower", "upper": "upper"},
}
_ACRONYMS = re.compile(r"[^aeiouy]{2,}|g?s?adf|cusum|lbi|star|farima|garch")


def name_in_words(name: str) -> str:
    """Write dickey_fuller as Dickey Fuller, and kpss as KPSS."""
    words = name.strip("<>").replace("_", " ").split()
    return " ".join(w.upper() if _ACRONYMS.fullmatch(w) else w[0].upper() + w[1:] for w in words)


def axis_in_words(name: str) -> str:
    """Name an axis."""
    return _AXES.get(name) or name.replace("_", " ").strip()


def value_in_words(name: str, value: Any) -> str:
    """Write one node, to stand under the name of its axis."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str) and name in ("statistic", "process"):
        return name_in_words(value) if name == "statistic" else _process(value)
    if name == "alpha":
        return percent(value)
    return _VALUES.get(name, {}).get(value) or ("∞" if value == math.inf else show(value))


def point_in_words(point: Point) -> str:
    """Write some nodes, each to stand by itself."""
    return ", ".join(_phrase(name, value) for name, value in point.items())


def setting_in_words(point: Point, *others: str) -> str:
    """Write what a whole table has in common, as a sentence of its caption."""
    usual = (("kind", 1), ("method", "default"))
    parts = [*others, point_in_words({k: v for k, v in point.items() if (k, v) not in usual})]
    text = ", ".join(filter(None, parts))
    return f"Setting: {text}" if text else ""


def _phrase(name: str, value: Any) -> str:
    word = axis_in_words(name)
    text = value_in_words(name, value)
    if isinstance(value, bool):
        return f"{'with' if value else 'without'} {word}"
    special = {"alpha": f"{text} level", "functional": f"statistic {text}"}
    special |= dict.fromkeys(("process", "statistic", "method"), text)
    return _PHRASES.get(name, {}).get(value) or special.get(name) or f"{word} = {text}"


def _walk(node: ast.expr) -> Iterator[_Slot]:
    """List a process's calls, each with an empty slot and then its plain arguments."""
    if isinstance(node, ast.BinOp):
        yield from (*_walk(node.left), ("+", "", ""), *_walk(node.right))
        return
    if not isinstance(node, ast.Call) or node.args:
        raise SyntaxError
    yield (call := ast.unparse(node.func)), "", ""
    nested = (ast.Call, ast.BinOp)
    for each in sorted(node.keywords, key=lambda each: isinstance(each.value, nested)):
        if isinstance(each.value, nested):
            yield from _walk(each.value)
        else:
            text = re.sub(r"^\((.*),\)$", r"\1", ast.unparse(each.value))
            yield call, str(each.arg), re.sub(r"\.0\b", "", text)


def _slots(process: str) -> list[_Slot]:
    try:
        return list(_walk(ast.parse(process, mode="eval").body))
    except SyntaxError, ValueError, RecursionError:  # a user's process writes itself as it likes
        return [(process, "", "")]


def _argument(name: str) -> str:
    return {"alpha": "\N{GREEK SMALL LETTER ALPHA}", "beta": "β"}.get(name) or axis_in_words(name)


def _process(process: str, without: Collection[_Slot] = ()) -> str:
    """Write a process in words, leaving out the arguments in ``without``."""
    calls: list[tuple[str, list[str]]] = []
    for call, argument, value in _slots(process):
        if not argument:
            name = re.sub(r"(?<=[a-z])[A-Z](?=[a-z]|$)", lambda m: f" {m[0].lower()}", call)
            calls.append((name.upper() if name in ("Farima", "Garch") else name, []))
        elif (call, argument, value) not in without:
            calls[-1][1].append(f"{_argument(argument)} = {value}")
    parts = (f"{name} ({', '.join(given)})" if given else name for name, given in calls)
    return ", ".join(parts).replace(", +, ", " + ")


def short_names(processes: Sequence[str]) -> list[str]:
    """Name processes by what tells them apart."""
    counts = Counter(slot for process in processes for slot in set(_slots(process)))
    # An argument tells nothing if it is the same in every process that makes its call.
    shared = {slot for slot, count in counts.items() if 1 < count == counts[slot[0], "", ""]}
    names = [_process(process, shared) for process in processes]
    return names if len(set(names)) == len(set(processes)) else list(map(_process, processes))


class ProcessFamily(NamedTuple):
    """Processes that differ in one number alone."""

    #: What they have in common, in words.
    shared: str
    parameter: str
    values: list[float]


def one_family(processes: Sequence[str]) -> ProcessFamily | None:
    """Return the family that some processes make, if they differ in one number alone."""
    slots = [_slots(str(process)) for process in processes]
    if len({tuple(slot[:2] for slot in each) for each in slots}) > 1:
        return None
    varying = [column for column in zip(*slots, strict=True) if len(set(column)) > 1]
    try:
        (column,) = varying
        values = [float(slot[2]) for slot in column]
    except ValueError:
        return None
    return ProcessFamily(_process(processes[0], column), _argument(column[0][1]), values)
