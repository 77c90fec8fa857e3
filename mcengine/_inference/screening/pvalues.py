"""From the scores of a screen to its statistics and p-values, a length at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._core.layout import Array
from ..._tables.grid import OutsideTable
from ..choice import NullLaw
from ..question import Question
from .laws import null_laws


@dataclass(frozen=True)
class Basis:
    """Where the p-values come from, and the least that can be told."""

    source: str
    floor: float
    notes: list[str]


def add_pvalues(question: Question, records: Array, errors: dict[int, str]) -> Basis:
    """Complete the records, and add to ``errors`` the series that no null serves."""
    request, lengths = question.request, records["n"]
    if request.method == "bootstrap":
        source = f"bootstrap; seed {request.seed}, {request.replications:,} replications"
        return Basis(
            source, (1 + (question.test.tail == "two-sided")) / (request.replications + 1), []
        )
    laws, cut = null_laws(question, lengths[lengths > 0]), 0
    found = [law for law in laws.values() if isinstance(law, NullLaw)]
    for n, law in reversed(laws.items()):
        same = np.flatnonzero(lengths == n)
        if isinstance(law, NullLaw):
            law.table.check_alpha(question.alpha)
            errors.update(_read(question, law, records, same))
            cut += int((_used_d(question, law, records[same]) != records["d"][same]).sum())
        elif found:
            errors |= dict.fromkeys(same.tolist(), str(law))
        else:  # the fault is in the arguments
            raise law
    notes = list(dict.fromkeys(note for law in found for note in law.notes))
    notes += [
        f"For {cut:,} series, the estimate of d was cut to the end of the range served."
    ] * bool(cut)
    notes += question.unsimulated * (not any(law.on_the_spot for law in found))
    source = "; and ".join(dict.fromkeys(f"{law.method}; {law.source}" for law in found))
    return Basis(source, max((law.table.pvalue_range[0] for law in found), default=0.0), notes)


def _used_d(question: Question, law: NullLaw, records: Array) -> Array:
    d: Array = records["d"]
    return d.clip(*law.cut) if question.request.d is None else d


def _read(
    question: Question, law: NullLaw, records: Array, same: Array
) -> Iterator[tuple[int, str]]:
    """Look up series of one length, and yield those whose estimate of d is outside the table."""
    own = records[same]
    d = _used_d(question, law, own)
    values = own["statistic"] * question.test.factor({**question.point(int(own["n"][0])), "d": d})
    try:
        p = law.table.probability(law.field, values, law.at(d))
    except OutsideTable as error:
        if len(same) == 1:
            yield int(same[0]), f"the estimate {error}; widen the table, or give d"
        for half in np.array_split(same, 2) if len(same) > 1 else ():
            yield from _read(question, law, records, half)
        return
    records["statistic"][same], records["pvalue"][same] = values, law.table.bound(p)
    records["pvalue_is_bound"][same] = (p == 0) | (p == np.inf)
