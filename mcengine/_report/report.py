"""How results are written: as text, as HTML and as strict JSON."""

import html
import math
import textwrap
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

type Rows = list[tuple[str, str]]

_WIDTH = 88


def plain(value: Any) -> Any:
    """Return a value that JSON can hold. JSON has no infinity, so that becomes None."""
    if isinstance(value, (np.ndarray, np.generic)):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if value is None or isinstance(value, (str, int, float)) else str(value)


def printable(text: str) -> str:
    """Escape the control characters of a user's text, which a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def number(value: float) -> str:
    """Write four significant digits, and large numbers in full."""
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:#.4g}"


def percent(share: float) -> str:
    """Write 0.05 as 5%."""
    return f"{100 * share:.6g}%"


class Report:
    """A dataclass that prints as a title over labelled rows."""

    notes: tuple[str, ...]

    def _title(self) -> str:
        raise NotImplementedError

    def _rows(self) -> Rows:
        raise NotImplementedError

    def _all_rows(self) -> Rows:
        rows = [*self._rows(), *(("Note", note) for note in self.notes)]
        return [(label, printable(text)) for label, text in rows]

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes as plain values, fit for strict JSON."""
        names = (field.name for field in fields(self))  # type: ignore[arg-type]
        return {name: plain(getattr(self, name)) for name in names if not name.startswith("_")}

    def __str__(self) -> str:
        rows = self._all_rows()
        indent = 4 + max(len(label) for label, _ in rows)
        lines = [
            textwrap.fill(
                text,
                _WIDTH,
                initial_indent=f"  {label}".ljust(indent),
                subsequent_indent=" " * indent,
                break_on_hyphens=False,
            )
            for label, text in rows
        ]
        return "\n".join([self._title(), *lines])

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        rows = "".join(
            f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(text)}</td></tr>"
            for label, text in self._all_rows()
        )
        # The classes keep a notebook from reading dollar signs as mathematics.
        return (
            '<table class="tex2jax_ignore mathjax_ignore">'
            f"<caption {left}><b>{html.escape(self._title())}</b></caption>{rows}</table>"
        )
