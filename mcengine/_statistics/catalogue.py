"""The list of built-in statistics."""

from .._core import checks
from .builtin import (
    cusum,
    cusum_ratio,
    cusum_squares,
    fixed_bandwidth,
    kpss,
    lbi,
    likelihood_ratio,
    martins_rodrigues,
    mean_change,
    memory_change,
    periodogram,
    qu,
    recursive_dickey_fuller,
    self_normalized,
    star,
    studentized_kim,
    sup_f,
    trend,
    variance_ratio,
    wilcoxon,
)
from .definition import Definition

BUILT_IN: dict[str, Definition] = {
    each.name: each
    for each in (
        memory_change.MemoryChange(),
        mean_change.LevelShifts(),
        trend.TrendTest(),
        likelihood_ratio.LikelihoodRatio(),
        variance_ratio.VarianceRatio(),
        variance_ratio.Kim(),
        periodogram.Periodogram(),
        studentized_kim.StudentizedKim(),
        lbi.Lbi(),
        cusum_squares.CusumSquares(),
        recursive_dickey_fuller.RecursiveDickeyFuller(),
        martins_rodrigues.MartinsRodrigues(),
        star.Star(),
        cusum_ratio.CusumRatio(),
        cusum.Cusum(),
        wilcoxon.Wilcoxon(),
        self_normalized.SelfNormalizedWald(),
        wilcoxon.SelfNormalizedWilcoxon(),
        fixed_bandwidth.FixedBWald(),
        fixed_bandwidth.FixedCusum(),
        sup_f.SupF(),
        kpss.Kpss(),
        kpss.RescaledRange(),
        kpss.RescaledVariance(),
        qu.Qu(),
    )
}


def built_in(name: object) -> Definition:
    """Return a statistic by name. Hyphens may stand for underscores."""
    if not isinstance(name, str):
        raise ValueError(
            f"the statistic must be a Statistic or one of {', '.join(BUILT_IN)}, not {name!r}"
        )
    key = name.replace("-", "_")
    if key not in BUILT_IN:
        checks.known_names("statistic", [key], BUILT_IN)
    return BUILT_IN[key]
