"""What every process has in common."""

import reprlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, ClassVar

import numpy as np

from .._core import checks
from .._core.layout import Array
from .draws import Draws, keep_freed_memory

MAX_VALUES = 1_000_000_000


@dataclass(frozen=True, repr=False)
class Process:
    """A law for time series. Processes add, as in ``Farima(0.3) + MeanShift(1.0)``."""

    _dated: ClassVar[bool] = False

    def sample(self, n: int, size: int | None = None, rng: Any = None) -> Array:
        """Draw paths.

        Parameters
        ----------
        n : int
            The length of a path.
        size : int, optional
            The number of paths.
        rng : int or numpy.random.Generator, optional
            The source of randomness. Global random state is neither read nor written.

        Returns
        -------
        ndarray
            Of shape ``(size, n)``, or ``(n,)`` without ``size``.
        """
        n = checks.whole("n", n, 1, MAX_VALUES // 10)
        count = 1 if size is None else checks.whole("size", size, 0)
        checks.whole("n × size", n * count, 0, MAX_VALUES)
        try:
            seed = int.from_bytes(np.random.default_rng(rng).bytes(16))
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"rng must be a seed of 0 or more or a Generator, not {rng!r}"
            ) from error
        keep_freed_memory()
        columns = self._column_count()
        out: Array = np.empty((count, n, columns or 1))
        step = max(8, 131_072 // n // 8 * 8) if n < 1_000_000 else 1
        for stream, start in enumerate(range(0, count, step)):
            draws = Draws(seed, (), range(stream, stream + 1), np.float64, min(step, count - start))
            for j, column in enumerate(draw(self, draws, n)):
                out[start : start + step, :, j] = column
        if columns is None:
            out = out.reshape(count, n)
        return out[0] if size is None else out

    def _paths(self, draws: Draws, n: int) -> Array:
        """Return a contiguous batch of paths of length n, which the caller must not change."""
        raise NotImplementedError

    def _columns(self, draws: Draws, n: int) -> tuple[Array, ...]:
        """Return the paths of each series, for a process that may draw several at once."""
        return (self._paths(draws, n),)

    def _column_count(self) -> int | None:
        """Return the number of columns, or None for a process of one series."""
        return None

    def _noise(self, draws: Draws, n: int, lead: int) -> Array:
        """Return the innovations of another process: ``lead`` values before its sample, then n."""
        if lead and self._follows_the_clock():
            raise ValueError(
                f"{self!r} is tied to the sample's own time, so it cannot drive a process that "
                "starts earlier; give that one kind=2, or no AR and MA parts"
            )
        return self._paths(draws, lead + n)

    def _follows_the_clock(self) -> bool:
        """Say whether the law depends on t / n, or on t through a mean."""
        return any(part._dated for part in parts_of(self) if isinstance(part, Process))

    def _allows_single_precision(self) -> bool:
        """Say whether rounding the paths to seven digits leaves their fluctuations whole."""
        return False

    def _neighbours(self) -> float:
        """Return a sort key that brings together the processes that share a transform."""
        return 0.0

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def __add__(self, other: Process) -> Process:
        if not isinstance(other, Process):
            return NotImplemented
        return Sum(as_process("process", self), as_process("process", other))

    def __repr__(self) -> str:
        shown = [
            f"{field.name}={getattr(value, '__name__', None) or repr(value)}"
            for field in fields(self)
            if (value := getattr(self, field.name)) != field.default
        ]
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(frozen=True, repr=False)
class Sum(Process):
    """The sum of two independent processes."""

    first: Process
    second: Process

    def _paths(self, draws: Draws, n: int) -> Array:
        return self._noise(draws, n, 0)

    def _noise(self, draws: Draws, n: int, lead: int) -> Array:
        other = draws.independent(_count_sums(self.first))  # a branch that no sum within it uses
        total: Array = self.first._noise(draws, n, lead) + self.second._noise(other, n, lead)
        return total

    def __repr__(self) -> str:
        return f"{self.first!r} + {self.second!r}"


def parts_of(value: Any) -> Iterator[Any]:
    """Yield a process, and all that it is made of."""
    yield value
    for field in fields(value) if isinstance(value, Process) else ():
        held = getattr(value, field.name)
        for part in held if isinstance(held, tuple) else (held,):
            yield from parts_of(part)


def _count_sums(process: Process) -> int:
    return sum(isinstance(part, Sum) for part in parts_of(process))


def holds_code(process: Process) -> bool:
    """Say whether a user's own object or function takes part in a process."""
    parts = (part for part in parts_of(process) if isinstance(part, Process) or callable(part))
    return any(
        isinstance(part, Foreign) or not type(part).__module__.startswith(str(__package__))
        for part in parts
    )


def draw(process: Process, draws: Draws, n: int) -> tuple[Array, ...]:
    """Return the columns of a batch, each of contiguous paths that the caller must not change."""
    if process._column_count() is None:
        return (process._paths(draws, n),)
    return process._columns(draws, n)


def column_count(process: Process) -> int:
    """Return the number of series that a process draws."""
    return process._column_count() or 1


def drawing_plan(processes: Sequence[Process]) -> list[tuple[int, bool]]:
    """Order processes to share their transforms, and say which allow single precision."""
    order = sorted(range(len(processes)), key=lambda i: processes[i]._neighbours())
    return [(i, processes[i]._allows_single_precision()) for i in order]


@dataclass(frozen=True, repr=False, eq=False)
class Foreign(Process):
    """A user's own object with a ``sample(n, size, rng)`` method."""

    source: Any

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Foreign) and other.source is self.source

    def __hash__(self) -> int:
        return id(self.source)

    def _paths(self, draws: Draws, n: int) -> Array:
        return draws.from_rows(partial(self._sample, n, False))

    def _columns(self, draws: Draws, n: int) -> tuple[Array, ...]:
        drawn = np.atleast_3d(draws.rows_by(partial(self._sample, n, True)))
        return tuple(draws.laid_out(drawn[:, :, j]) for j in range(drawn.shape[2]))

    def _sample(self, n: int, may_be_joint: bool, rng: np.random.Generator, size: int) -> Array:
        drawn = self.source.sample(n, size=size, rng=rng)
        if np.ma.is_masked(drawn):
            raise ValueError(f"{self!r}.sample gave a masked value, which is no number")
        rows = np.asarray(drawn, dtype=np.float64)
        is_joint = rows.ndim == 3 and rows.shape[:2] == (size, n)
        if rows.shape == (size, n) or (is_joint and may_be_joint):
            return rows
        message = f"{self!r}.sample gave the shape {rows.shape}, not {(size, n)}"
        if is_joint:
            message += f"; a statistic of several series is declared with columns={rows.shape[2]}"
        raise ValueError(message)

    def __repr__(self) -> str:
        plain = repr(self.source) == object.__repr__(self.source)
        return type(self.source).__name__ if plain else repr(self.source)


def as_process(name: str, value: Any) -> Process:
    """Accept one of our processes, or anything else that samples like one."""
    if isinstance(value, Process) and type(value)._paths is not Process._paths:
        return value
    if callable(getattr(value, "sample", None)) and not isinstance(value, type):
        return Foreign(value)
    raise ValueError(
        f"{name} must be a process such as Farima(0.2), or have a sample(n, size, rng) method; "
        f"got {reprlib.repr(value)}"
    )


@dataclass(frozen=True, repr=False)
class Driven(Process):
    """A process that filters its ``innovations``: standard normal, unless they are given."""

    def __post_init__(self) -> None:
        if (given := self._given_innovations()) is not None:
            self._set(innovations=as_process("innovations", given))

    def _given_innovations(self) -> Process | None:
        given: Process | None = vars(self)["innovations"]
        return given

    def _innovations(self, draws: Draws, n: int, lead: int = 0) -> Array:
        given = self._given_innovations()
        if given is None:
            return draws.normal(lead + n)
        return draws.shared((given, n, lead), lambda: given._noise(draws, n, lead))
