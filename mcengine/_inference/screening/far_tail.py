"""Going past the least p-value of a table, where a screen's adjustment needs that."""

from dataclasses import replace

import numpy as np

from ..._core.layout import Array
from ..._core.progress import duration
from ..choice import Forecast
from ..law import Law
from ..question import Question
from .adjustment import adjusted, may_go_further, needed_level, rejected
from .laws import laws_by_length
from .pvalues import Basis

#: The longest simulation that a screen starts unasked, in seconds.
MOST_SECONDS = 300.0


def go_further(
    question: Question, scores: Array, records: Array, basis: Basis, adjust: str | None
) -> Basis:
    """Judge again, by a far tail, the series at the floor, unless all are rejected as it is.

    The p-values of the other series stay as they are.
    """
    request = question.request
    at_floor = records["pvalue_is_bound"] & (records["pvalue"] < 0.5)
    if adjust is None or not may_go_further(question) or not at_floor.any():
        return basis
    if rejected(adjusted(records["pvalue"], adjust)[at_floor], question.alpha).all():
        return basis
    count = np.count_nonzero(~np.isnan(records["pvalue"]))
    level = needed_level(question.alpha, int(count))
    far = replace(question, request=replace(request, smallest_alpha=level))
    lengths = records["n"][at_floor]

    seconds = _seconds_to_simulate(far, lengths)
    if seconds > MOST_SECONDS:
        note = (
            f"The adjustment needs p-values down to {level:g}. Simulating that far would take "
            f"about {duration(seconds)}, so it was not started; smallest_alpha={level:g} asks "
            "for it."
        )
        return replace(basis, notes=[*basis.notes, note])

    laws = []
    notes = []
    for n, law in laws_by_length(far, lengths).items():
        if isinstance(law, Law):
            _judge_again(law, scores, records, np.flatnonzero(at_floor & (records["n"] == n)))
            laws.append(law)
        else:
            notes.append(f"The far tail of the null could not be simulated: {law}")
    if not laws:
        return replace(basis, notes=[*basis.notes, *dict.fromkeys(notes)])
    floor = basis.floor if notes else max(law.floor for law in laws)
    notes += [law.tail_note for law in laws if law.tail_note]
    if floor < basis.floor:
        notes.append(
            f"{at_floor.sum():,} series had p-values under {basis.floor:g}, so the null's far tail "
            "was simulated. Such small p-values lean hard on the null being true."
        )
    sources = "; and ".join(dict.fromkeys(law.source for law in laws))
    kept = [note for note in basis.notes if note not in question.unused_notes]
    return Basis(f"{basis.source}; past it, {sources}", floor, list(dict.fromkeys([*kept, *notes])))


def _seconds_to_simulate(question: Question, lengths: Array) -> float:
    """Forecast the nulls that are not in the store. Lengths that share one share its forecast."""
    trial = replace(question, request=replace(question.request, only_forecast=True))
    laws = laws_by_length(trial, lengths).values()
    return sum(forecast.seconds for forecast in {law for law in laws if isinstance(law, Forecast)})


def _judge_again(law: Law, scores: Array, records: Array, positions: Array) -> None:
    verdict = law.judge(scores[positions], records["unknown"][positions])
    # The two laws differ by their Monte Carlo errors, which must not reorder the series.
    is_further = verdict.pvalue < records["pvalue"][positions]
    records["pvalue"][positions[is_further]] = verdict.pvalue[is_further]
    records["pvalue_is_bound"][positions] = verdict.pvalue_is_bound
