"""``method="bootstrap"``: a null drawn from the series' own residuals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import mcengine as mc
from mcengine._core.segments import standardise
from mcengine._fit.null_model import fit_null_model
from mcengine._process.fractional import binomial
from mcengine._statistic.builtins import built_in
from support import Z, rate_error

DOUBLING = mc.Farima(0.2, innovations=mc.Scaled(mc.Step(1, 2)))


@mc.statistic
def late_over_early(x):
    early, late = np.array_split(x, 2)
    return np.std(late.cumsum()) / np.std(early.cumsum())


def test_it_mends_the_variance_ratio_when_the_standard_deviation_doubles():
    table, resampled = (
        mc.rejection_rate(
            "variance_ratio", DOUBLING, n=500, replications=400, method=method, jobs=1
        ).rate
        for method in (None, "bootstrap")
    )
    assert abs(table - 0.37) < Z * rate_error(0.37, 400)
    assert abs(resampled - 0.05) < Z * rate_error(0.05, 400)


def test_it_serves_a_statistic_of_your_own():
    options = {"method": "bootstrap", "replications": 39}
    paths = enumerate(DOUBLING.sample(200, 100, rng=1))
    pvalues = [mc.run_test(late_over_early, x, d=0.2, seed=i, **options).pvalue for i, x in paths]
    assert abs(np.mean(pvalues) - 20.5 / 40) < Z * (12 * 100) ** -0.5


def test_a_resample_is_the_residuals_with_new_signs_filtered_back():
    x = mc.Farima(0.3, ar=0.6).sample(400, rng=2)
    d, phi, residuals = fit_null_model(standardise(x), None, trend=False)
    path = built_in("kim").bootstrap(x, {"trend": "c"}, None).sample(400, rng=3)
    shocks = lfilter([1, *-np.array(phi)], 1, np.convolve(path, binomial(-d, 400))[:400])
    assert len(phi) == 1 and 0.4 < np.mean(shocks * residuals > 0) < 0.6
    assert_allclose(np.abs(shocks), np.abs(residuals), atol=1e-8)


@pytest.mark.parametrize("name", ["variance_ratio", "memory_change"])
def test_a_seed_fixes_the_pvalue_and_a_change_is_still_found(name):
    def run(x, seed):
        return mc.run_test(name, x, method="bootstrap", replications=39, seed=seed)

    x = DOUBLING.sample(300, rng=4)
    assert run(x, 1).critical_values == run(x, 1).critical_values != run(x, 2).critical_values
    found = run(mc.MemoryBreak(0, 1).sample(300, rng=5), 1)
    assert (found.method, found.pvalue, found.pvalue_is_bound) == ("bootstrap", 1 / 40, True)
