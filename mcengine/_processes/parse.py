"""Processes written as text, in recipes, flags and files: "Farima(0.3) + MeanShift(1)"."""

import ast
import math
from collections.abc import Callable
from typing import Any

from .._core import checks
from .base import Process, as_process
from .changing import ChangingMemory, RandomWalkBreak
from .farima import Farima, MemoryBreak
from .local_to_unity import LocalToUnity
from .means import LinearTrend, MeanShift
from .noise import Garch, Scaled, StudentT
from .profiles import Ramp, Step
from .star import StarMemory

PARTS: dict[str, Callable[..., Any]] = {
    part.__name__: part
    for part in (
        *(Farima, MemoryBreak, ChangingMemory, StarMemory, RandomWalkBreak, LocalToUnity),
        *(StudentT, Garch, Scaled, MeanShift, LinearTrend, Step, Ramp),
    )
}


def read_process(value: Any) -> Process:
    """Accept a process, or its text. The text is parsed and never run."""
    return as_process("process", _parsed(value) if isinstance(value, str) else value)


def read_processes(value: Any) -> Process | tuple[Process, ...]:
    """Accept a process, or a list with one for each column, or the text of either."""
    if isinstance(value, str):
        value = _parsed(value)
    if isinstance(value, (list, tuple)) and value and not hasattr(value, "sample"):
        return tuple(map(read_process, value))
    return as_process("process", value)


def _parsed(value: str) -> Any:
    try:
        return _evaluate(ast.parse(value.strip(), mode="eval").body)
    except (SyntaxError, TypeError, RecursionError, OverflowError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else error
        raise ValueError(f"cannot read the process {value!r}: {reason}") from None


def _evaluate(node: ast.expr) -> Any:
    match node:
        case ast.Call(func=ast.Name(id=name), args=args, keywords=keywords):
            checks.known_names("process", [name], PARTS)
            options = {str(keyword.arg): _evaluate(keyword.value) for keyword in keywords}
            return PARTS[name](*map(_evaluate, args), **options)
        case ast.BinOp(left=left, op=ast.Add(), right=right):
            return _evaluate(left) + _evaluate(right)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_evaluate(operand)
        case ast.Tuple(elts=items) | ast.List(elts=items):
            return tuple(map(_evaluate, items))
        case ast.Constant(value=value):
            return value
        case ast.Attribute(value=ast.Name(id="math" | "np"), attr="inf"):
            return math.inf
        case ast.Name(id=name):
            return math.inf if name == "inf" else name  # a bare word spares the shell's quotes
    raise SyntaxError(f"{ast.unparse(node)!r} is not a part, a number or a sum")
