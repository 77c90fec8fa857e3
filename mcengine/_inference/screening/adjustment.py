"""Adjusting p-values for their number, and what the least p-value then rules out."""

import math

import numpy as np

from ..._core.layout import Array
from ..._simulation.levels import round_down
from ..question import MOST_RESAMPLES, Question

#: What each adjustment holds at the level.
ADJUSTMENTS = {"fdr": "a false discovery rate", "holm": "a family-wise error rate"}


def adjusted(pvalues: Array, adjust: str | None) -> Array:
    """Adjust the p-values that are not NaN."""
    out = pvalues.copy()
    tested = np.flatnonzero(~np.isnan(pvalues))
    if adjust == "holm":
        order = tested[np.argsort(pvalues[tested])]
        out[order] = np.minimum(
            np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1)), 1
        )
    elif adjust == "fdr" and len(tested) > 1:
        from scipy.stats import false_discovery_control

        out[tested] = false_discovery_control(pvalues[tested])
    return out


def rejected(adjusted: Array, alpha: float) -> Array:
    """Decide. The product 500 × 0.0001 must count as 0.05, however it rounds."""
    return adjusted <= alpha * (1 + 1e-12)


def needed_level(alpha: float, count: int) -> float:
    """Return a p-value that is rejected on its own, among so many, with room to spare."""
    return round_down(alpha / count / 2)


def may_go_further(question: Question) -> bool:
    """Say whether a screen chooses its own null, and so can give that a far tail."""
    request = question.request
    return (
        question.test.returns == "statistic"
        and request.method not in ("bootstrap", "asymptotic")
        and request.table is None
        and request.smallest_alpha is None
    )


def _one_by_one(question: Question, count: int) -> list[str]:
    """Advise a bootstrap of the likeliest series, if one can reach Bonferroni's level."""
    level = float(f"{0.95 * question.alpha / count:.2g}")  # never rounded up past it
    sides = 2 if question.test.tail == "two-sided" else 1
    fewest = math.ceil(sides / level)
    if fewest > MOST_RESAMPLES:
        return []
    return [
        "test the likeliest again, one by one, with method='bootstrap', "
        f"replications={min(10 * fewest, MOST_RESAMPLES)} and alpha={level:g}"
    ]


def limit_note(
    question: Question, records: Array, adjusted: Array, floor: float, adjust: str | None
) -> list[str]:
    """Say where the least p-value is too large to find a series on its own, and what would do."""
    alpha = question.alpha
    count = int(np.count_nonzero(~np.isnan(adjusted)))
    needed = math.ceil(count * floor / alpha - 1e-9)
    least = records["pvalue"] <= floor * (1 + 1e-9)
    if adjust is None or needed <= 1:
        return []
    if least.any() and rejected(adjusted[least], alpha).all():
        return []
    if not least.any() and may_go_further(question):  # it would have, had any series needed it
        return []
    limit = f"nothing can be found unless at least {needed:,} have p-values near it"
    ways = ["screen fewer series"]
    if adjust == "holm":
        limit = "Holm's method can find nothing"
        ways.insert(0, "use adjust='fdr'")
    level = needed_level(alpha, count)
    if question.request.method == "bootstrap":
        ways.append("raise replications")
    elif question.request.table is not None:
        ways.append(f"build the table with smallest_alpha={level:g}")
    elif question.request.method == "asymptotic":
        ways.append("leave out method")
    elif question.request.smallest_alpha == floor:
        ways.append(f"give smallest_alpha={level:g}")
    ways += _one_by_one(question, count)
    return [
        f"The smallest p-value that the null can give is {floor:.2g}, and {least.sum():,} series "
        f"reached it. Among {count:,} series, {limit}. To get further, {', or '.join(ways)}."
    ]
