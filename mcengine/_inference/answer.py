"""Putting a checked question to one series."""

import numpy as np

from .._series.series import TimeSeries, gap_note
from .._statistics.definition import Findings
from .question import Question
from .result import Result, Words


def answer(question: Question, series: TimeSeries) -> Result:
    """Score the series, judge the score by the null law, and gather the notes."""
    test = question.test
    scored = question.score(series)
    findings = scored.findings
    law = question.law(series)
    law.check_alpha(question.alpha)
    verdict = law.judge(scored.score, scored.unknown, law.levels(question.alpha))
    reject = bool(verdict.rejects(question.alpha))
    if findings.once_judged is not None:
        findings = findings.once_judged(verdict.critical_values, reject)
    estimated = question.origin == "estimated"

    cautions = question.cautions(series, findings)
    notes = [*series.notes, *findings.notes, *law.notes, *law.notes_on(scored.unknown, verdict)]
    notes += cautions
    if not reject:
        notes += findings.unless_rejected
    if estimated:
        notes += _note_on_whole_sample_d(scored.unknown, findings)
    notes += _note_on_gap(series, findings)
    if not law.simulated:
        notes += question.unused_notes

    nuisance = question.nuisance(scored.unknown)
    words = Words(
        title=test.title,
        null=law.hypothesis,
        alternative=findings.against or test.against,
        caution=" ".join(cautions),
        origin=question.origin,
    )
    curve = findings.curve
    return Result(
        family=test.name,
        options=question.shown_options,
        statistic=verdict.statistic,
        pvalue=verdict.pvalue,
        pvalue_is_bound=bool(verdict.pvalue_is_bound),
        critical_values=verdict.critical_values,
        alpha=question.alpha,
        reject=reject,
        n=len(series),
        d=float(question.memory(scored.unknown)),
        d_is_estimated=estimated
        and test.null.unknown is not None
        and test.null.unknown.name == "d",
        nuisance=nuisance,
        method=law.method,
        source=law.source,
        seed=law.seed,
        replications=law.replications,
        details=findings.details,
        notes=tuple(notes),
        splits=np.empty(0, int) if curve is None else curve.splits,
        curve=np.empty(0) if curve is None else curve.values[0],
        _words=words,
        _series=series,
        _findings=findings,
        _critical_curve=law.critical_curve(question.alpha, verdict.read_at),
    )


def _note_on_gap(series: TimeSeries, findings: Findings) -> list[str]:
    """Say if the break falls on a gap in the dates."""
    if not series.notes:  # a gap would be among them, so the break need not be dated
        return []
    k = findings.break_index() if callable(findings.break_index) else findings.break_index
    note = None if k is None else gap_note(series, k)
    return [note] if note else []


def _note_on_whole_sample_d(d: float, findings: Findings) -> list[str]:
    """Explain a whole-sample d that is not between those before and after the break."""
    details = findings.details
    if "d_before" in details:
        before, after = details["d_before"], details["d_after"]
    elif "H_before" in details:
        before, after = details["H_before"] - 0.5, details["H_after"] - 0.5
    else:
        return []
    if min(before, after) - 0.02 <= d <= max(before, after) + 0.02:
        return []
    return [
        f"The whole-sample d, {d:.2f}, lies outside the d before and after, {before:.2f} and "
        f"{after:.2f}. It is no average of them, but its own estimate, which also feels any gap in "
        "level between the two parts and treats the short-run dynamics in its own way. It only "
        "chooses the null law."
    ]
