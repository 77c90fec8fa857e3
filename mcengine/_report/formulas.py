"""The source text of a function's arithmetic, found by calling it on symbols."""

from typing import Any

import numpy as np

#: Python and R spell these alike. A higher rank binds more tightly.
_OPERATORS = {"add": ("+", 1), "subtract": ("-", 1), "multiply": ("*", 2), "divide": ("/", 2)}
_BUILT_IN = {"minimum": "min", "maximum": "max", "absolute": "abs"}
_FUNCTIONS = ("log", "log1p", "exp", "sqrt", "floor", "sin", "cos")
_ATOM = 3


class Formula(np.lib.mixins.NDArrayOperatorsMixin):
    """An expression that grows by whatever NumPy is asked to do to it.

    ``library`` goes before the name of a function, as "np." does in Python.
    """

    def __init__(self, text: str, library: str, rank: int = _ATOM) -> None:
        self.text = text
        self._library = library
        self._rank = rank

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Formula:
        name = ufunc.__name__
        library = self._library
        if name == "floor_divide":
            dividend, divisor = inputs
            by_one = isinstance(divisor, int) and divisor == 1
            ratio = dividend if by_one else np.divide(dividend, divisor)
            return Formula(f"{library}floor({source(ratio)})", library)
        if name in _OPERATORS:
            sign, rank = _OPERATORS[name]
            text = f"{source(inputs[0], rank)} {sign} {source(inputs[1], rank + 1)}"
            return Formula(text, library, rank)
        if name == "power":
            return Formula(" ** ".join(source(each, _ATOM) for each in inputs), library, 2)
        if name == "negative":
            return Formula(f"-{source(self, _ATOM)}", library, 1)
        if name not in (*_BUILT_IN, *_FUNCTIONS):
            raise TypeError(f"{name} has no translation")
        function = _BUILT_IN.get(name, library + name)
        return Formula(f"{function}({', '.join(map(source, inputs))})", library)

    def clip(self, low: Any, high: Any, **_: Any) -> Any:
        """Serve ``np.clip``."""
        formula: Any = self
        return np.minimum(np.maximum(formula, low), high)


def source(value: Any, rank: int = 0) -> str:
    """Write a formula or a number, in brackets if it binds less tightly than ``rank``."""
    if isinstance(value, Formula):
        text = value.text
        own_rank = value._rank
    else:
        text = f"{value:.15g}"
        own_rank = _ATOM
    is_negative_operand = rank > 0 and text.startswith("-")
    return f"({text})" if own_rank < rank or is_negative_operand else text
