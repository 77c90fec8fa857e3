"""From the scores of a screen to its statistics and p-values, a length at a time."""

from dataclasses import dataclass

import numpy as np

from ..._core.layout import Array
from ..._tables.grid import OutsideTable
from ..law import Law
from ..question import Question
from .laws import laws_by_length


@dataclass(frozen=True)
class Basis:
    """Where the p-values come from, and the least that can be told."""

    source: str
    floor: float
    notes: list[str]


def add_pvalues(question: Question, records: Array, errors: dict[int, str]) -> Basis:
    """Complete the records, and add to ``errors`` the series that no null serves."""
    request = question.request
    if request.method == "bootstrap":  # each series was judged as it was scored
        from ..bootstrap import bootstrap_floor

        source = f"bootstrap; seed {request.seed}, {request.replications:,} replications"
        return Basis(source, bootstrap_floor(question.test.tail, request.replications), [])

    lengths = records["n"]
    by_length = laws_by_length(question, lengths[lengths > 0])
    laws = [law for law in by_length.values() if isinstance(law, Law)]
    estimates_cut = 0
    for n, law in reversed(by_length.items()):
        positions = np.flatnonzero(lengths == n)
        if isinstance(law, Law):
            law.check_alpha(question.alpha)
            estimates_cut += _judge(law, records, positions, errors)
        elif laws:
            errors |= dict.fromkeys(positions.tolist(), str(law))
        else:  # no length has a law, so the fault is in the arguments
            raise law

    notes = list(dict.fromkeys(note for law in laws for note in law.notes))
    if estimates_cut and (unknown := question.test.null.unknown):
        notes.append(
            f"For {estimates_cut:,} series, the estimate of {unknown.name} was cut to the end of "
            "the range served."
        )
    if not any(law.simulated for law in laws):
        notes += question.unused_notes
    source = "; and ".join(dict.fromkeys(f"{law.method}; {law.source}" for law in laws))
    return Basis(source, max((law.floor for law in laws), default=0.0), notes)


def _judge(law: Law, records: Array, positions: Array, errors: dict[int, str]) -> int:
    """Judge series of one length, and return how many of their estimates were cut.

    An estimate outside the table fails the whole look-up, so such series are found by halving.
    """
    unknowns = records["unknown"][positions]
    try:
        verdict = law.judge(records["statistic"][positions], unknowns)
    except OutsideTable as error:
        if len(positions) == 1:
            errors[int(positions[0])] = str(error)
            return 0
        return sum(_judge(law, records, half, errors) for half in np.array_split(positions, 2))
    records["statistic"][positions] = verdict.statistic
    records["pvalue"][positions] = verdict.pvalue
    records["pvalue_is_bound"][positions] = verdict.pvalue_is_bound
    return int(np.count_nonzero(np.abs(verdict.read_at - unknowns) > 0))
