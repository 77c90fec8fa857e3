"""Far tails against exact laws, and where they must end."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import gamma

import mcengine as mc
from mcengine._core.layout import as_rows
from mcengine._processes.draws import Draws
from mcengine._processes.given_noise import FunctionOfNoise, is_function_of_noise
from mcengine._simulation.scheduler.placement import Placement
from mcengine._simulation.tails import splitting
from mcengine._simulation.verify import verify_table
from mcengine._statistics.public import resolve
from mcengine._tables.table import law_of
from support import Z, same_bits

QUICK = {"replications": 10_000, "jobs": 1}


def student(x):
    return x.mean(axis=1) / x.std(axis=1, ddof=1) * np.sqrt(x.shape[1])


def mean(x):
    return x.mean(axis=1)


class Uniform:
    def sample(self, n, size, rng):
        return rng.random((size, n))


def assert_right(true, stated, crowds=16):
    """Each halving adds 1 / members to the variance of log p, and imperfect mixing half as much."""
    error = np.sqrt(1.5 * -np.log2(stated) / (crowds * 512))
    assert (np.abs(np.log(true / stated)) < Z * error).all(), true / stated


@pytest.mark.parametrize("tail", ["upper", "lower", "two-sided"])
def test_students_t_in_every_tail(tail):
    table = mc.build_table(student, n=12, tail=tail, smallest_alpha=3e-9, **QUICK)
    stated = np.array([3e-3, 1e-4, 7e-7, 3e-9])
    sides = 2 if tail == "two-sided" else 1
    values = np.array(table.critical_value(stated, n=12))
    assert_right(sides * stats.t.sf(np.abs(values), 11), stated)
    assert_allclose(table.pvalue(values, n=12) / stated, 1, rtol=1e-4)
    assert table.pvalue(-1e3 if tail == "lower" else 1e3, n=12) == 3e-9

    held = law_of(table).contents
    far = held.alphas < 1e-3
    truth = stats.t.isf(held.alphas[far], 11)
    errors = (np.abs(held.critical_values.ravel()[far]) - truth) / held.standard_errors.ravel()[far]
    assert 0.3 < np.abs(errors).max() < Z
    assert (np.diff(np.abs(held.critical_values.ravel()[held.alphas < 0.4])) < 0).all()


def test_the_body_is_as_without_a_far_tail():
    plain = mc.build_table("kpss", n=30, **QUICK)
    far = mc.build_table("kpss", n=30, smallest_alpha=1e-5, **QUICK)
    levels = [0.01, 0.05, 0.5, 0.99]
    assert_array_equal(far.critical_value(levels, n=30), plain.critical_value(levels, n=30))
    assert "smallest_alpha" not in law_of(plain).contents.recipe


def test_a_sum_under_long_memory_and_heavy_tails():
    table = mc.build_table(mean, n=2, d=0.3, smallest_alpha=1e-7, **QUICK)
    deviation = np.sqrt(gamma(0.4) / gamma(0.7) ** 2 * (1 + 0.3 / 0.7) / 2)
    assert_right(stats.norm.sf(table.critical_value(1e-7, n=2, d=0.3) / deviation), 1e-7)
    table = mc.build_table(mean, n=5, process=mc.StudentT(1), smallest_alpha=1e-7, **QUICK)
    assert_right(stats.cauchy.sf(table.critical_value(1e-7, n=5)), 1e-7)


def test_the_correlation_of_two_series():
    @mc.statistic(batch=True, columns=2)
    def correlation(x):
        e = x - x.mean(axis=1, keepdims=True)
        return e.prod(axis=2).sum(axis=1) / np.sqrt((e**2).sum(axis=1).prod(axis=1))

    x = np.random.default_rng(1).standard_normal((20, 2)) @ [[1, 1], [0, 0.45]]
    result = mc.run_test(correlation, x, smallest_alpha=1e-10, alpha=1e-5, replications=2000)
    true = stats.pearsonr(*x.T, alternative="greater").pvalue
    assert 1e-10 < true < 1e-6 and result.reject and not result.pvalue_is_bound
    assert_right(true, result.pvalue)


def test_an_estimated_scale_leaves_the_level_held():
    """The first value is the statistic, and the others give the scale: so the size is exact."""

    def root_mean_square(x):
        return np.sqrt((x[..., 1:] ** 2).mean(axis=-1))

    @mc.statistic(
        batch=True,
        tail="lower",
        process=lambda sigma=1.0: mc.Scaled(mc.Step(sigma, sigma)),
        nuisance=mc.Nuisance("sigma", root_mean_square, within=(1, 3)),
    )
    def first(x):
        return x[:, 0]

    table = mc.build_table(first, n=21, replications=2000, smallest_alpha=1e-5, jobs=1)
    ratios = np.linspace(0.05, 2.5, 2000)
    weights = stats.chi(20, scale=20**-0.5).pdf(ratios)

    def size(sigma, method):
        values = table.critical_value(
            1e-5, n=21, sigma=np.clip(sigma * ratios, 1, 3), method=method
        )
        return np.average(stats.norm.cdf(values / sigma), weights=weights) / 1e-5

    sizes = [size(sigma, "calibrated") for sigma in np.linspace(1, 3, 9)]
    assert 0.8 < max(sizes) < 1.15 * (1 + Z * 0.08)  # the slack, and the error of eight crowds
    assert np.median(sizes) > 0.6
    assert size(2.5, "plug-in") > 10


def test_given_noise_makes_the_paths_that_drawn_noise_does():
    draws = Draws(1, (), range(1), np.float64)
    for process in mc.Farima(0.3, ar=[0.5]), mc.Farima(1.2, kind=2), mc.Garch(1, 0.1, 0.5):
        paths_of = FunctionOfNoise(process, 40)
        assert_array_equal(paths_of(draws.normal(paths_of.length))[0], process._paths(draws, 40))
    paths_of = FunctionOfNoise(mc.Farima(0) + mc.Farima(0), 40)
    noise = draws.normal(80)
    assert_array_equal(paths_of(noise)[0], noise[:, :40] + noise[:, 40:])
    (heavy,) = FunctionOfNoise(mc.StudentT(2), 5000)(draws.normal(10_000))
    assert stats.kstest(as_rows(heavy).ravel(), stats.t(2).cdf).pvalue > 1e-4
    assert not is_function_of_noise(mc.Farima(0.2, innovations=Uniform()), 40)


def test_a_count_has_its_exact_pvalues_until_the_ties_stall_it():
    def positives(x):
        return (x > 0).sum(axis=1)

    with pytest.warns(UserWarning, match="end at .*e-0[56], and not at 1e-08.*tied values"):
        table = mc.build_table(positives, n=20, smallest_alpha=1e-8, **QUICK)
    counts = np.arange(17, 20)
    assert_right(stats.binom.sf(counts - 1, 20, 0.5), table.pvalue(counts, n=20), crowds=8)
    assert table.critical_value(1e-4, n=20) == 18
    assert "tied values" in str(table)


def test_a_crowd_that_stops_mixing_ends_the_table():
    def islands(x):
        """Far out there are only narrow islands, between which no member moves."""
        island = np.round(x[:, 0])
        nearness = 1 / np.abs(x[:, 0] - island)
        return np.where(nearness > 300, 300 + island + np.tanh(x[:, 1]) / 4, nearness)

    with pytest.warns(UserWarning, match="stopped mixing"):
        table = mc.build_table(islands, n=2, smallest_alpha=1e-8, **QUICK)
    assert table.pvalue(1e9, n=2) == 1e-4


def test_a_statistic_that_fails_far_out():
    def undefined(x):
        return np.where(x[:, 0] > 6, np.nan, x[:, 0])

    with pytest.warns(UserWarning, match="not finite"):
        table = mc.build_table(undefined, n=2, smallest_alpha=1e-10, **QUICK)
    assert stats.norm.sf(6) < table.pvalue(10.0, n=2) <= 1e-4

    def raises(x):
        if x.max() > 6:
            raise ZeroDivisionError("too large")
        return x[:, 0]

    with pytest.raises(ZeroDivisionError, match=r"in the far tail at n = 2.*too large"):
        mc.build_table(raises, n=2, smallest_alpha=1e-10, **QUICK)


def test_a_process_with_its_own_generator_goes_as_far_as_its_replications():
    def first(x):
        return x[:, 0]

    with pytest.warns(UserWarning, match="end at 2e-05.*not a function of Gaussian noise"):
        table = mc.build_table(
            first, n=2, process=Uniform(), replications=500_000, smallest_alpha=1e-8, jobs=1
        )
    beyond = 500_000 * (1 - table.critical_value(2e-5, n=2))
    assert stats.gamma.ppf(1e-4, 10) < beyond < stats.gamma.isf(1e-4, 10)


def test_workers_and_an_interruption_leave_the_same_bits(tmp_path, monkeypatch):
    settings = {"n": 20, "d": [0, 0.2], "replications": 2000, "smallest_alpha": 1e-5}
    unbroken = mc.build_table("kpss", **settings, jobs=2)
    climb = splitting.Crowd.climb
    climbs = []

    def interrupted(self, smallest):
        climbs.append(smallest)
        if len(climbs) == 20:
            raise KeyboardInterrupt
        return climb(self, smallest)

    monkeypatch.setattr(splitting.Crowd, "climb", interrupted)
    with pytest.raises(KeyboardInterrupt):
        mc.build_table("kpss", **settings, jobs=1, path=tmp_path / "t.h5")
    mc.build_table("kpss", **settings, jobs=1, path=tmp_path / "t.h5")
    assert same_bits(mc.load_table(tmp_path / "t.h5"), unbroken)
    assert len(climbs) < 20 + 32


def test_verify_sees_a_wrong_far_tail():
    held = law_of(mc.build_table(student, n=12, smallest_alpha=1e-7, **QUICK)).contents
    arguments = (Placement(1), resolve(student))
    passed, text = verify_table(held, *arguments, replications=1000)[-1]
    assert passed and "to 1e-07" in text
    held.critical_values[..., 0] *= 1.1
    passed, text = verify_table(held, *arguments, replications=1000)[-1]
    assert passed is False and "far tail disagrees" in text


def test_a_recipe_and_its_forecast(tmp_path, cli):
    recipe = tmp_path / "far.toml"
    recipe.write_text('family = "kpss"\nn = 20\nreplications = 1000\nsmallest_alpha = 1e-5\n')
    assert mc.build_table(recipe, jobs=1).pvalue(1e3, n=20) == 1e-5
    status, printed, _ = cli("build", recipe, "--dry-run")
    assert status == 0 and "a far tail to 1e-05" in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"smallest_alpha": 1e-11}, "smallest_alpha must"),
        ({"smallest_alpha": "far"}, "smallest_alpha must"),
        ({"smallest_alpha": 1e-6, "alpha": 1e-7}, r"alpha must lie in \[1e-06"),
        ({"alpha": 1e-7}, "smallest_alpha=1e-07 makes"),
        ({"smallest_alpha": 1e-6, "method": "bootstrap"}, "does not apply"),
        ({"smallest_alpha": 1e-6, "method": "asymptotic"}, "no limit in n"),
    ],
)
def test_what_cannot_be_served_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        mc.run_test("kim", mc.Farima(0).sample(100, rng=1), **arguments)


def test_a_table_that_is_too_short_is_refused():
    table = mc.build_table("kpss", n=30, **QUICK)
    with pytest.raises(ValueError, match="build it with smallest_alpha=1e-06"):
        mc.run_test("kpss", mc.Farima(0).sample(30, rng=1), table=table, smallest_alpha=1e-6)


def test_a_users_option_of_that_name_keeps_its_meaning():
    @mc.statistic(batch=True)
    def shifted(x, smallest_alpha=0.0):
        return x.mean(axis=1) + smallest_alpha

    x = mc.Farima(0).sample(10, rng=1)
    result = mc.run_test(shifted, x, smallest_alpha=3.0, replications=200)
    assert result.statistic == pytest.approx(x.mean() + 3)
    table = mc.build_table(shifted, n=10, smallest_alpha=[1.0, 2.0], replications=200, jobs=1)
    assert table.axes["smallest_alpha"] == (1.0, 2.0)
