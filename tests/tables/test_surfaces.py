"""Response surfaces, and a user's table past its last n."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mcengine as mc
from mcengine._tables.lengths.settling import REFUSAL, fit_surface
from support import ROOT, Z

LENGTHS = [16, 32, 64, 128, 256]


def build(function, tail="upper", n=LENGTHS, replications=20_000, **options):
    return mc.build_table(function, n=n, tail=tail, replications=replications, jobs=1, **options)


def drifting(x, *, law):
    """A standard normal, moved by a known function of n."""
    n = x.shape[1]
    return (
        x.sum(axis=1) / math.sqrt(n) + {"fast": 8 / n, "slow": 6 / n**0.5, "log": math.log(n)}[law]
    )


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("surfaces") / "t.h5"
    with pytest.warns(UserWarning, match="at law = log, the values do not settle"):
        build(drifting, axes={"law": ["fast", "slow", "log"]}, extrapolate=True, path=path)
    return mc.load_table(path)


@pytest.mark.parametrize(("law", "power", "slope"), [("fast", 1, 8), ("slow", 0.5, 6)])
def test_a_known_law_is_recovered_and_followed(table, law, power, slope):
    surface, limit = table.response_surface(0.05, law=law), stats.norm.isf(0.05)
    assert surface.fits and surface.powers[1] == power and surface.limit == surface.coefficients[0]
    assert (
        np.abs(surface.coefficients[:2] - [limit, slope]) < Z * surface.standard_errors[:2]
    ).all()
    n = np.array([512, 16_384, math.inf])
    assert_allclose(table.critical_value(0.05, n=n, law=law), surface(n), atol=1e-6)
    assert_allclose(
        table.standard_error(0.05, n=math.inf, law=law), surface.standard_errors[0], 1e-5
    )
    assert_allclose(table.pvalue(limit + slope / 5000**power, n=5000, law=law), 0.05, atol=0.01)
    assert "Limit" in str(surface) and surface.to_dict()["fits"] is True
    with pytest.raises(ValueError, match="starts at 16"):
        surface(8)


def test_an_unbounded_law_is_refused_past_the_table_and_served_within_it(table):
    surface = table.response_surface(0.05, law="log")
    assert not surface.fits and surface.limit is None and "No surface fits" in str(surface)
    for refused in (lambda: surface(500), lambda: table.pvalue(8.0, n=[100, 257], law="log")):
        with pytest.raises(ValueError, match="do not settle"):
            refused()
    error = table.standard_error(0.05, n=200, law="log")
    assert abs(table.critical_value(0.05, n=200, law="log") - 1.645 - math.log(200)) < Z * error


@pytest.mark.filterwarnings("ignore:growth = 0.5 was not simulated")
def test_only_the_cells_beside_an_unbounded_one_are_refused():
    with pytest.warns(UserWarning, match="at growth = 2"):
        table = build(
            lambda x, growth: x[:, 0] + (growth == 2) * math.log(x.shape[1]),
            axes={"growth": [0, 1, 2]},
            extrapolate=True,
        )
    assert_allclose(table.critical_value(0.05, n=10**6, growth=[0.5, 1]), 1.645, atol=0.06)
    with pytest.raises(ValueError, match="past n = 256"):
        table.critical_value(0.05, n=10**6, growth=1.1)


def test_snht_has_no_surface():
    def snht(x):
        n, u = x.shape[1], x - x.mean(axis=1, keepdims=True)
        k = np.arange(1, n)
        return (n * u.cumsum(axis=1)[:, :-1] ** 2 / (k * (n - k))).max(axis=1) / u.var(
            axis=1, ddof=1
        )

    assert not build(snht, n=[20, 50, 100, 200, 500, 1000]).response_surface(0.05).fits


def test_both_sides_the_lower_tail_and_the_limit_in_a_test():
    @mc.statistic(tail="two-sided", batch=True)
    def student(x):
        return x.mean(axis=1) / x.std(axis=1, ddof=1) * math.sqrt(x.shape[1])

    table = build(student, None, extrapolate=True)
    for surface, sign in zip(table.response_surface(0.05), (-1, 1), strict=True):
        assert abs(surface.limit - sign * 1.96) < Z * surface.standard_errors[0]
    x = np.random.default_rng(1).normal(0.03, size=3000)
    for method in (None, "asymptotic"):
        result = mc.run_test(student, x, table=table, method=method)
        assert_allclose(result.pvalue, 2 * stats.norm.sf(abs(result.statistic)), atol=0.02)
    lower = build(student, "lower").response_surface(0.05)
    assert abs(lower(20) - stats.t.ppf(0.05, 19)) < Z * lower.standard_errors[0]


def test_a_law_with_ties_settles_on_its_own_values():
    def count(x):  # binomial, and in the limit Poisson with mean 3
        return (x > stats.norm.isf(3 / x.shape[1])).sum(axis=1)

    table = build(count, extrapolate=True)
    assert "ties" in table.response_surface(0.05).notes[0]
    assert table.critical_value(0.05, n=10**6) == stats.poisson.isf(0.05, 3)
    assert_allclose(table.pvalue(6, n=10**6), stats.poisson.sf(5, 3), atol=0.015)


@pytest.mark.parametrize("shared", [0.0, 0.5, 0.97], ids=["none", "half", "most"])
def test_the_errors_and_the_test_of_fit_allow_for_shared_draws(shared):
    """Each length's draws are ``shared`` parts one normal, and the rest its own."""
    rng, n, count = np.random.default_rng(1), 25.0 * 2 ** np.arange(7), 2000
    alphas = np.array([0.02, 0.15, 0.5, 0.85, 0.98])
    truth = stats.norm.isf(alphas)
    errors = np.tile(np.sqrt(alphas * (1 - alphas) / count) / stats.norm.pdf(truth), (7, 1))
    gaps, refusals = [], 0
    for _ in range(60):
        draws = shared**0.5 * rng.normal(size=count) + (1 - shared) ** 0.5 * rng.normal(
            size=(7, count)
        )
        fit = fit_surface(
            n, np.quantile(draws, 1 - alphas, axis=1).T + 10 / n[:, None], errors, alphas
        )
        refusals += bool(fit.objection) or fit.pvalues[1] < REFUSAL
        gaps.append((fit.coefficients[:, 0] - truth) / np.sqrt(fit.covariances[:, 0, 0]))
    # Errors that took the lengths as independent would give 1.7 where the draws are common.
    assert 0.7 < np.sqrt(np.mean(np.square(gaps))) < 1.25 and refusals <= 3


def test_a_shipped_table_has_surfaces_and_bad_requests_are_named():
    table = mc.load_table(ROOT / "tables" / "cusum_ratio.h5")
    point = {"d": 0.2, "delta": 0.2, "functional": "V3"}
    surface = table.response_surface(0.05, **point)
    limit = mc.critical_value("cusum_ratio", 0.05, n=math.inf, **point)
    assert abs(surface.coefficients[0] - limit) < Z * table.standard_error(0.05, n=6400, **point)
    for message, change in {"leave n out": {"n": 100}, "one value of d": {"d": [0, 0.1]}}.items():
        with pytest.raises(ValueError, match=message):
            table.response_surface(0.05, **point | change)
    with pytest.raises(ValueError, match="needs 4 values of n, and the table has 2"):
        mc.load_table(ROOT / "tests/fixtures/format-1-process.h5").response_surface(0.05)
