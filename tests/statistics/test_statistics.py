"""Every statistic against its literal twin, as a row and as lanes."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mcengine as mc
import mcengine_kernels as kernels
import naive
from mcengine._estimation.fits.averaged import SegmentSums
from mcengine._statistics.builtin.cusum_ratio import FUNCTIONALS
from mcengine._statistics.builtin.variance_ratio import ALTERNATIVES
from support import as_lanes, scan, score_lanes, shared_table

N = 97
T = np.arange(N)
NOISE = mc.Farima(0.2).sample(N, rng=1)
HARD = {
    "noise": NOISE,
    "d = 1.4": mc.Farima(1.4).sample(N, rng=2),
    "plus 1e9": NOISE + 1e9,
    "times 1e-12": NOISE * 1e-12,
    "steep trend": NOISE + 1e3 * T,
    "level shift": NOISE + 1e5 * (T >= 60),
    "ties and runs": np.where((T > 35) & (T < 65), 1.0, np.round(2 * NOISE) + T % 2 * 0.5 + 0.25),
    "convex": (1 + T / 10.0) ** 2,
}
ROWS = np.array(list(HARD.values()))


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("family", ["variance_ratio", "kim"])
def test_variance_ratios(family, trend):
    points = [
        {"functional": f, "alternative": a, "tau": tau, "tau_upper": upper, "trend": trend}
        for f, a, (tau, upper) in product("WIR", ALTERNATIVES, [(0.1, None), (0.29, 0.6)])
    ]
    expected = [[naive.variance_ratio(x, **p, kim=family == "kim") for x in ROWS] for p in points]
    assert_allclose([[scan(family, x, **p)[0] for x in ROWS] for p in points], expected, rtol=1e-8)
    assert_allclose(score_lanes(family, ROWS, points), expected, rtol=1e-8)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_a_long_series_keeps_its_digits(trend):
    x = mc.Farima(1.4).sample(200_000, rng=3) + 1e5 * (np.arange(200_000) > 150_000)
    _, found = scan("variance_ratio", x, alternative="increase", trend=trend)
    for i in (0, 100_000, -1):
        k = found.splits[i]
        before, after = (naive.partial_sum_variance(s, trend, False) for s in (x[:k], x[k:][::-1]))
        assert_allclose(found.curve[i], after / before, rtol=1e-8)


@pytest.mark.parametrize("window", [{"delta": 0.2}, {"delta": 0.07}, {"nu": 2.5}])
def test_cusum_ratios(window):
    points = [{"functional": functional, **window} for functional in FUNCTIONALS]
    expected = [[naive.cusum_ratio(x, **p) for x in ROWS] for p in points]
    assert_allclose(
        [[scan("cusum_ratio", x, **p)[0] for x in ROWS] for p in points], expected, rtol=1e-8
    )
    assert_allclose(score_lanes("cusum_ratio", ROWS, points), expected, rtol=1e-8)


@given(seed=st.integers(0, 10**6), d=st.floats(-0.5, 2), digits=st.integers(0, 2))
def test_the_hull_holds_at_every_split(seed, d, digits):
    x = np.round(mc.Farima(d).sample(120, rng=seed), digits) + np.arange(120) % 3
    _, found = scan("cusum_ratio", x, functional="V2", delta=0.1)
    expected = [naive.eta(x[:k], 2) / naive.eta(x[k:][::-1], 2) for k in found.splits]
    assert_allclose(found.curve, expected, rtol=1e-8)


@pytest.mark.parametrize("power", [2.0, 0.5])
def test_a_hull_with_every_point_on_it(power):
    x = np.arange(1.0, 3001) ** power
    _, found = scan("cusum_ratio", x, functional="V1")
    expected = [naive.eta(x[:k], 1) / naive.eta(x[k:][::-1], 1) for k in found.splits[::50]]
    assert_allclose(found.curve[::50], expected, rtol=1e-8)


def test_mean_shift():
    rows = ROWS - ROWS[:, :1]
    residuals, splits = kernels.cusum.remove_mean_shift(as_lanes(rows))
    for lane, x in enumerate(rows):
        expected, k = naive.mean_shift(x)
        assert splits[0, lane] == k
        assert_allclose(residuals[0, :, lane], expected, atol=1e-12 * abs(x).max())


@pytest.mark.parametrize("form", ["invariant", "paper"])
def test_periodogram(form):
    points = [{"m": m, "q": q, "form": form} for m, q in [(9, 0.5), (20, 0.25), (20, 0.75)]]
    curves = [[naive.periodogram_curve(x, **p, d=0.2) for x in ROWS] for p in points]
    # Uncentred, a level gives both segments the same spectrum, so their contrast is left with only
    # the digits that the input has for its fluctuations, less those that N² terms round away.
    rounding = N**2 * np.finfo(float).eps * abs(ROWS).max(axis=1) / ROWS.std(axis=1)
    tolerances = np.maximum(1e-8, rounding * (form == "paper"))
    in_lanes = score_lanes("periodogram", ROWS, points, d=0.2)
    for point, expected, scores in zip(points, curves, in_lanes, strict=True):
        for x, curve, score, tolerance in zip(ROWS, expected, scores, tolerances, strict=True):
            statistic, found = scan("periodogram", x, d=0.2, **point)
            scaled = found.curve * statistic / found.score
            assert_allclose(scaled, curve, atol=tolerance * curve.max())
            assert_allclose(score, curve.max(), rtol=tolerance)


def test_resonators_and_transforms_agree_at_full_length():
    rows = mc.Farima(0.4).sample(10_000, 8, rng=4)
    sums = SegmentSums(10_000, [15, 158], centre=True)
    assert_allclose(
        sums(as_lanes(rows)[0])[..., 500:10_000, 3], sums(rows[3])[..., 500:10_000], rtol=1e-8
    )


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_likelihood_ratio(trend):
    processes = [mc.Farima(0.2), mc.Farima(1.4), mc.Farima(0.1, ar=-0.7), mc.MemoryBreak(0, 0.8)]
    processes += [mc.Farima(0, ar=(0.2, -0.6)), mc.Farima(0, ar=(0, 0, 0.7)), mc.Farima(-0.4)]
    rows = np.array([*(p.sample(N, rng=i) for i, p in enumerate(processes)), HARD["ties and runs"]])
    curves = [naive.likelihood_curve(x, 0.2, trend) for x in rows]
    points = [{"alternative": a, "tau": 0.2, "trend": trend} for a in ALTERNATIVES[:3]]
    expected = [[naive.likelihood_ratio(c, p["alternative"]) for c in curves] for p in points]
    close = {"rtol": 1e-8, "atol": 1e-10}
    assert_allclose(
        [[scan("likelihood_ratio", x, **p)[0] for x in rows] for p in points], expected, **close
    )
    with_another_tau = score_lanes("likelihood_ratio", rows, [*points, {"tau": 0.1}])
    assert_allclose(with_another_tau[:3], expected, **close)


def test_the_likelihood_grid_stands_for_every_d():
    x = mc.MemoryBreak(0.13, 0.26).sample(2000, rng=5)
    _, found = scan("likelihood_ratio", x)
    phi = naive.prewhitening(x, "c")

    def least(part):
        def squares(d):
            return np.sum(naive.filtered_residuals(x, d, "c", phi)[part] ** 2)

        return naive.minimise(squares, -0.1, 0.5, points=7)[0]

    exact = 2000 * np.log(least(slice(None)) / (least(slice(1000)) + least(slice(1000, None))))
    assert_allclose(found.curve[found.splits == 1000], exact, rtol=0.01)


def test_a_strong_break_does_not_overflow():
    statistic, found = scan("likelihood_ratio", mc.MemoryBreak(-0.4, 0.45).sample(40_000, rng=6))
    assert found.curve.max() / 2 - np.log(40_000) < statistic < found.curve.max() / 2
    assert statistic > np.log(np.finfo(float).max)


@given(
    family=st.sampled_from(
        ["variance_ratio", "kim", "cusum_ratio", "periodogram", "likelihood_ratio"]
    ),
    seed=st.integers(0, 10**6),
    n=st.integers(60, 300),
    level=st.floats(-1e4, 1e4),
    scale=st.sampled_from([-3.0, 1e-200, 1e-12, 1e200]),
)
def test_level_and_scale_do_not_matter(family, seed, n, level, scale):
    x = mc.Farima(0.3).sample(n, rng=seed)
    assert_allclose(scan(family, (x + level) * scale)[0], scan(family, x)[0], rtol=1e-8)


@given(
    family=st.sampled_from(["variance_ratio", "kim"]),
    seed=st.integers(0, 10**6),
    n=st.integers(40, 300),
    functional=st.sampled_from("WIR"),
    trend=st.sampled_from(["c", "ct"]),
)
def test_a_decrease_is_an_increase_in_reverse(family, seed, n, functional, trend):
    x, options = mc.Farima(0.7).sample(n, rng=seed), {"functional": functional, "trend": trend}
    backward = scan(family, x[::-1], alternative="increase", **options)[0]
    assert_allclose(scan(family, x, alternative="decrease", **options)[0], backward, rtol=1e-10)


def test_fractions_are_floored_exactly():
    assert scan("variance_ratio", np.resize(NOISE, 100), tau=0.29)[1].splits[0] == 29
    assert scan("cusum_ratio", np.resize(NOISE, 100), delta=0.07)[1].splits[0] == 7
    assert scan("periodogram", np.resize(NOISE, 1000), m_exponent=1 / 3)[1].details["m"] == 10


@pytest.mark.parametrize(("name", "trend"), list(product(["nilemin", "sim300"], ["c", "ct"])))
def test_kims_ratio_matches_memochange(name, trend):
    rows = shared_table("reference/kim_ratio_path.csv")
    rows = rows[(rows["series"] == name) & (rows["trend"] == {"c": "none", "ct": "linear"}[trend])]
    x = shared_table(f"reference/input_{name}.csv")["x"]
    _, found = scan("kim", x, tau=0.19, alternative="increase", trend=trend)
    assert_allclose(found.curve[rows["k"] - found.splits[0]], rows["K"], rtol=1e-8)
