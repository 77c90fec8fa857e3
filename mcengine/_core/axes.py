"""Axes: the named parameters that a table is laid out over."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice, product
from typing import Any

import numpy as np

from . import checks

#: One value on each axis. In a look-up, the numeric ones may be arrays.
type Point = Mapping[str, Any]

MAX_NODES = 1000


def _no_jump(point: Point) -> None:
    return None


@dataclass(frozen=True)
class Axis:
    """A parameter with its valid values.

    An axis with ``choices`` is never interpolated. Any other is interpolated at ``place(point)``,
    which may read earlier axes: a null law follows [n tau] / n, not tau.
    One that has a ``rule`` takes that function of n where it is absent. A table without the axis
    therefore holds the law of the rule, and of no fixed value.
    """

    name: str
    default: Any
    help: str
    choices: tuple[Any, ...] = ()
    low: float = -math.inf
    high: float = math.inf
    ends: str = "()"
    integer: bool = False
    place: Callable[[Point], Any] | None = None
    rule: Callable[[Any], Any] | None = None
    #: Gives the range (start, stop), if any, in which the law jumps and is never interpolated.
    jump: Callable[[Point], tuple[float, float] | None] = _no_jump
    #: Whether the axis holds labels, though it lists no ``choices``: any text, say.
    is_label: bool = False

    @property
    def holds_labels(self) -> bool:
        """Whether the axis is never interpolated."""
        return self.is_label or bool(self.choices)

    @property
    def takes_none(self) -> bool:
        """Whether None is one of the labels. On any other axis it means that no value is given."""
        return None in self.choices

    def at(self, point: Point) -> Any:
        """Return a point's value on this axis, or else the rule's."""
        return point[self.name] if self.name in point or not self.rule else self.rule(point["n"])

    def check(self, value: Any) -> Any:
        """Return one valid value."""
        if self.choices:
            return checks.one_of(self.name, value, self.choices)
        if self.integer:
            return checks.whole(self.name, value, int(self.low), self.high)
        return checks.real(self.name, value, self.low, self.high, self.ends)

    def values(self, given: Any) -> list[Any]:
        """List what was given for this axis, unchecked."""
        return as_list(self.name, given)

    def nodes(self, values: Any) -> tuple[Any, ...]:
        """Return the distinct nodes, numbers ascending, of a value, a list or "0:0.4:0.1"."""
        nodes = self.values(values)
        if self.choices:
            return tuple(dict.fromkeys(map(self.check, nodes)))
        return tuple(sorted(set(map(self.check, _without_rounding_noise(nodes)))))

    def locate(self, point: Point) -> Any:
        """Return the coordinate along which this axis is interpolated."""
        return self.place(point) if self.place else point[self.name]


def _without_rounding_noise(nodes: list[Any]) -> list[Any]:
    """Tidy values such as the 0.49999999999999994 that np.arange gives for 0.5."""
    sizes = [abs(node) for node in nodes if isinstance(node, float) and math.isfinite(node)]
    noise = 1e-14 * max(sizes, default=0.0)
    tidy = []
    for node in nodes:
        if isinstance(node, float) and abs(node - round(node, 6)) < noise:
            node = round(node, 6) + 0.0  # adding 0 turns -0.0 into 0.0
        tidy.append(node)
    return tidy


def as_list(name: str, values: Any) -> list[Any]:
    """Return the values of a scalar, a sequence, or text such as "0.05,0.1" or "0:0.4:0.1"."""
    if isinstance(values, str):
        values = (value for part in values.split(",") for value in _expand(name, part.strip()))
    if isinstance(values, (np.ndarray, np.generic)):
        values = values.tolist()
    if not isinstance(values, Iterable):
        return [values]
    listed = [v.item() if isinstance(v, np.generic) else v for v in islice(values, MAX_NODES + 1)]
    if not listed:
        raise ValueError(f"{name} has no values")
    if len(listed) > MAX_NODES:
        raise ValueError(f"{name} has too many values, past the limit of {MAX_NODES:,} on one axis")
    return listed


def _expand(name: str, text: str) -> Iterable[Any]:
    if ":" not in text:
        return [parse_scalar(text)]
    try:
        start, stop, step = map(Decimal, text.split(":"))
        if max(abs(each.adjusted()) for each in (start, stop, step)) > 300:
            raise OverflowError
        count = int((stop - start) // step) + 1 if step > 0 and stop >= start else 0
    except ValueError, ArithmeticError:
        count = 0
    if not count:
        raise ValueError(
            f"{name}: write a range as START:STOP:STEP, rising and finite, not {text!r}"
        )
    return (parse_scalar(str(start + i * step)) for i in range(count))


def parse_scalar(text: str) -> Any:
    """Read text as an int or a float where it is one."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def grid_points(axes: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    """List a grid's points, the last axis moving fastest."""
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def describe(point: Point) -> str:
    """Write a point for a message."""
    return ", ".join(f"{name} = {show(value)}" for name, value in point.items())


def show(value: Any) -> str:
    """Write one node."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)
