"""``method="bootstrap"``: a null drawn from the series' own residuals."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import mcengine as mc
from mcengine._core.segments import standardise
from mcengine._estimation.fits.null_model import fit_null_model
from mcengine._processes.fractional import binomial
from mcengine._statistics.catalogue import built_in
from support import Z, rate_error

DOUBLING = mc.Farima(0.2, innovations=mc.Scaled(mc.Step(1, 2)))


@mc.statistic(batch=True)
def late_over_early(x):
    early, late = np.array_split(x, 2, axis=1)
    return late.cumsum(axis=1).std(axis=1) / early.cumsum(axis=1).std(axis=1)


def test_it_mends_the_variance_ratio_when_the_standard_deviation_doubles():
    table, resampled = (
        mc.rejection_rate(
            "variance_ratio", DOUBLING, n=500, replications=1200, method=method, jobs=1
        ).rate
        for method in (None, "bootstrap")
    )
    assert abs(table - 0.37) < Z * rate_error(0.37, 1200)
    assert abs(resampled - 0.05) < Z * rate_error(0.05, 1200)


def test_it_serves_a_statistic_of_your_own():
    options = {"method": "bootstrap", "replications": 2000, "jobs": 1}
    study = mc.rejection_rate(late_over_early, DOUBLING, n=200, d=0.2, **options)
    assert abs(study.rate - 0.05) < Z * rate_error(0.05, 2000)


def test_the_pvalue_is_that_of_all_the_patterns_of_signs():
    x = np.array([2.1, 0.3, 1.7, 1.2, -0.4, 0.2, -1.9, -0.8, 0.9, -3.3])  # its mean is 0
    test = mc.statistic(lambda rows: rows[:, :5].sum(axis=1) + 0.013 * rows[:, 9], batch=True)
    signs = np.array(list(product([-1, 1], repeat=len(x))))
    exact = np.mean(test(signs * x) >= test(x[None]) - 1e-9)
    found = mc.run_test(test, x, method="bootstrap", replications=99_999)
    assert abs(found.pvalue - exact) < Z * rate_error(exact, 99_999)


def test_a_resample_is_the_residuals_with_new_signs_filtered_back():
    x = mc.Farima(0.3, ar=0.6).sample(400, rng=2)
    d, phi, residuals = fit_null_model(standardise(x), None, trend=False)
    path = built_in("kim").bootstrap(x, {"trend": "c"}).sample(400, rng=3)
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
