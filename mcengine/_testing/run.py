"""One test, from a series to a result, for any family."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core import checks
from .._core.segments import standardise
from .._estimate.memory import advice_for
from .._input.series import as_series
from .._lookup.grid import OutsideTable
from .._lookup.shipped import PVALUE_RANGE
from .._statistic.family import KIND, D, Family
from .null import as_table, check_method, null_law
from .result import LEVELS, Result


def run_test(
    family: Family,
    x: Any,
    options: Mapping[str, Any],
    d: Any,
    alpha: Any,
    method: Any,
    table: Any,
    kind: Any,
    seed: Any,
    replications: Any,
) -> Result:
    """Check everything, score the series, and compare the score with its null law."""
    chosen = {name: family.axis(name).check(v) for name, v in family.complete(options).items()}
    chosen["kind"] = KIND.check(kind)
    known = None if d is None else D.check(d)
    alpha = checks.real("alpha", alpha, *PVALUE_RANGE, "[]")
    seed = checks.whole("seed", seed, 0)
    replications = checks.whole("replications", replications, 100)
    method, own, series = check_method(method), as_table(table, family), as_series(x)
    point = {"n": len(series), **chosen}
    family.check(point if known is None else {**point, "d": known})
    with np.errstate(all="ignore"):
        scan = family.scan(series.values, point)
        d = known
        if d is None:
            d = float(family.estimator(len(series), point)(standardise(series.values)[None])[0])
    if not (math.isfinite(scan.score) and math.isfinite(d)):
        raise ValueError(
            "the statistic is undefined for this series: a segment has no variation at the "
            "frequencies that the test uses, or its values are too large to square"
        )
    law = null_law(family, point, known, method, own, seed, replications)
    notes = [*series.notes, *scan.notes, *law.notes]
    used = d if known is not None else min(max(d, law.cut[0]), law.cut[1])
    if used != d:
        advice = f" {advice_for(d)}" if not -0.499 < d < 0.6 else ""
        notes.append(
            f"The estimate of d, {d:.3f}, was cut to {used:g}, the end of the range served.{advice}"
        )
    least, greatest = law.table.pvalue_range
    law.table._alpha(alpha)
    levels = sorted({alpha, *(level for level in LEVELS if level >= least)}, reverse=True)
    try:
        p, critical = law.table._decide(law.field, scan.score, levels, law.at(used))
    except OutsideTable as error:
        raise OutsideTable(f"the estimate {error}; widen the table, or give d") from None
    factor, pvalue = family.factor({**point, "d": used}), min(max(p, least), greatest)
    return Result(
        family=family.name,
        options=chosen,
        statistic=scan.score * factor,
        pvalue=pvalue,
        pvalue_is_bound=p in (0.0, 1.0),
        critical_values={level: c * factor for level, c in zip(levels, critical, strict=True)},
        alpha=alpha,
        reject=p <= alpha,
        n=len(series),
        d=d,
        d_is_estimated=known is None,
        method=law.method,
        source=law.source,
        seed=law.table.seed,
        replications=law.table.replications,
        details=scan.details,
        notes=tuple(notes),
        splits=scan.splits,
        curve=scan.curve,
        _name=family.title,
        _wording=family.wording(point),
        _series=series,
        _date=scan.break_index,
    )
