"""A diagnosis in words: its headline, its rows and its notes, all from one `Evidence`."""

import math

import numpy as np

from .._estimation import allowances as words
from .._estimation.regimes import regime_rows
from .._estimation.robust.grid import RAMP, STEP, Term
from .._report.report import Rows, percent
from .._series.series import name_of
from .evidence import Evidence
from .result import describe_pvalue

_FORM_ROWS = {
    "ranks": ("Skew", "heavy, so the rest is judged on the normal scores of the ranks"),
    "logs": ("Scale", "the moves grow with the level, so the rest is judged on logs"),
}
#: What has changed, by the cause that the test for a change in memory gives.
_CAUSES = {
    "memory": "the memory",
    "short-run": "the short-run dynamics",
    "either": "the memory or the short-run dynamics",
}


def summary(found: Evidence) -> str:
    """Say what kind of series it is, and name the supported changes."""
    sentences = []
    if found.has_trend:
        sentences.append(f"The series trends {'upward' if found.trend.slope > 0 else 'downward'}.")
    elif found.wanders and abs(np.sign(np.diff(found.series.values)).mean()) > 0.5:
        way = "rises" if found.trend.slope > 0 else "falls"
        sentences.append(f"The series {way}, but at a rate that wanders, so with no steady trend.")
    elif found.wanders:
        sentences.append("The series wanders, as prices do.")

    has_sure_step = len(found.steps) > len(found.doubtful_steps)
    changed = []
    if has_sure_step:
        changed.append("the level")
    if found.bends:
        changed.append("the slope")
    if found.variance_changes:
        changed.append("the variance")
    if found.test.reject:
        changed.append(_CAUSES[found.test.details["cause"]])
    if changed:
        sentences.append(f"The data support a change in {words.listed(changed)}.")
    elif sentences:
        sentences.append("No other change is supported.")
    else:
        sentences.append("No change is supported.")

    if found.steps and not has_sure_step:
        sentences.append("The level may have shifted.")
    if not found.test.reject:
        if found.regimes.break_indices:
            sentences.append("The memory may differ between periods, but that is not shown.")
        elif changed:
            sentences.append("No change is shown in the memory.")
    return " ".join(sentences)


def rows(found: Evidence) -> Rows:
    """Describe each part."""
    series = found.series
    listed = []
    if found.model.form in _FORM_ROWS:
        listed.append(_FORM_ROWS[found.model.form])
    season = words.describe_season(found.model) if found.has_season else "none found"
    listed.append(("Season", season))
    listed.append(("Outliers", words.describe_outliers(series, found.excess) or "none found"))
    if found.spells and not found.wanders:
        spans = [f"{name_of(series, a)} to {name_of(series, b - 1)}" for a, b in found.spells]
        listed.append(("Spells", f"the level is unusual from {words.listed(spans)}"))
    listed.append(("Trend", _trend(found)))
    listed.append(("Level", _level(found)))
    listed.append(("Variance", _variance(found)))
    listed.append(("Memory", _memory(found)))
    return listed + regime_rows(found.drawn_regimes, series)


def _describe_break(found: Evidence, term: Term) -> str:
    shape, start = term
    size = found.size_of(term)
    text = f"{words.describe_term(found.series, shape, start)}, {'up' if size > 0 else 'down'}"
    if found.model.form == "ranks":  # they keep no units
        return text
    if found.model.form == "logs":
        text += f" by {100 * abs(np.expm1(size)):.3g}%"
    else:
        text += f" by {abs(size):.3g}"
    return text if shape == STEP else f"{text} a step"


def _trend(found: Evidence) -> str:
    trend = found.trend
    if trend.in_logs:
        slope, low, high = (f"{100 * math.expm1(b):.3g}%" for b in (trend.slope, *trend.interval))
    else:
        slope, low, high = (f"{b:.3g}" for b in (trend.slope, *trend.interval))
    pvalue = "p < 0.001" if trend.pvalue < 0.001 else f"p = {trend.pvalue:.3f}"
    if found.has_trend:
        text = f"{slope} a step (95%: {low} to {high}; {pvalue})"
    else:
        text = f"no steady trend shown ({pvalue})"
    return "; ".join([text, *(_describe_break(found, (RAMP, k)) for k in found.bends)])


def _level(found: Evidence) -> str:
    parts = []
    for k in found.steps:
        text = _describe_break(found, (STEP, k))
        parts.append(f"possibly {text}" if k in found.doubtful_steps else text)
    if not parts:
        parts.append("no shift found")
    if found.shocks:
        dates = words.listed(name_of(found.series, k) for k in found.shocks)
        steps = "large steps" if len(found.shocks) > 1 else "a large step"
        parts.append(f"{steps} at {dates}, as such a series may take by chance")
    return "; ".join(parts)


def _variance(found: Evidence) -> str:
    series = found.series
    volatility = found.volatility
    text = words.describe_variance(volatility.kinds) or "no change found"
    if volatility.breaks:
        sizes = [np.abs(part).mean() for part in np.split(found.innovations, volatility.breaks)]
        steps = (
            f"{after / (before + 1e-12):.2g} times as large after {name_of(series, k - 1)}"
            for k, before, after in zip(volatility.breaks, sizes, sizes[1:], strict=False)
        )
        return f"{text}; the shocks are {words.listed(steps)}"
    if not found.variance_changes:
        return text
    wild = name_of(series, int(volatility.scale.argmax()))
    calm = name_of(series, int(volatility.scale.argmin()))
    return f"{text}; the shocks are largest near {wild} and least near {calm}"


def _memory(found: Evidence) -> str:
    test = found.test
    at_level = f"at {percent(test.alpha)} ({describe_pvalue(test)})"
    if test.reject:
        return f"a change in {_CAUSES[test.details['cause']]}, {at_level}"
    if found.regimes.break_indices:
        return f"no change shown {at_level}, so the regimes below are only a suggestion"
    return f"no change shown {at_level}"


def doubts(found: Evidence) -> list[str]:
    """Say what the data cannot tell apart."""
    series = found.series
    notes = [
        f"The data can hardly tell {words.describe_term(series, STEP, k)} from a slow swing of "
        "long memory."
        for k in found.doubtful_steps
    ]
    if found.test.reject:
        notes += _on_coincident_changes(found)
    notes += _on_memory(found)
    if found.wanders:
        notes.append(
            "The series has no level that it returns to. If its changes are what matter, read it "
            "with transform='diff' or 'log-diff'."
        )
    if found.mean_test.reject and not (found.steps or found.has_trend or found.bends):
        notes.append(
            f"By itself, `mean_change_test` finds a shift ({describe_pvalue(found.mean_test)}). "
            "This report asks more of one, since it also fits the variance and regimes of memory."
        )
    return notes


def _on_coincident_changes(found: Evidence) -> list[str]:
    regimes = found.regimes
    notes = []
    for k, (low, high) in zip(regimes.break_indices, regimes.intervals, strict=True):
        for name, dates in (("level", found.steps), ("variance", found.volatility.breaks)):
            if any(low - 5 <= date <= high + 5 for date in dates):
                notes.append(
                    f"The memory and the {name} may change together, near "
                    f"{name_of(found.series, k - 1)}. The data cannot tell two events from one, "
                    "such as a new way of measuring."
                )
    return notes


def _on_memory(found: Evidence) -> list[str]:
    n = len(found.series)
    if not found.test.reject:
        if found.regimes.break_indices:
            return ["The test seeks one lasting change, and can miss a regime that ends."]
        return [
            f"This does not prove the memory constant: {n:,} values often miss a change in d of "
            f"less than {5.5 / math.sqrt(n):.2g}."
        ]
    notes = []
    if not found.regimes.break_indices:
        notes.append(
            "The break shown is the likeliest single one. The change is too weak for "
            "`segment_memory`, which asks more of a break."
        )
    if found.test.details["cause"] != "memory":
        notes.append("A change in the short-run dynamics also moves the regimes' estimates of d.")
    return notes
