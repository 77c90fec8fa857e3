"""The shipped tables where they are hardest pressed. scripts/check_corners.py is the full study."""

import re
import runpy

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import check_corners
import mcengine as mc
from mcengine._tables.shipped import tables_folder
from support import Z

FEW = {"trend": "ct", "functional": "W", "alternative": "increase"}


def assert_sizes_hold(design):
    for size in check_corners.measure(design, seed=2):
        assert abs(size.rate - 0.05) < size.tolerance + Z * size.error, size


def test_kim_with_a_trend_is_the_variance_ratio():
    x = mc.Farima(0.3).sample(150, rng=1)
    for options in {"functional": "W", "tau": 0.05}, {"functional": "R", "tau": 0.2, "d": 0.3}:
        kim, ratio = (f(x, trend="ct", **options) for f in (mc.kim_test, mc.variance_ratio_test))
        assert_allclose([kim.statistic, kim.pvalue], [ratio.statistic, ratio.pvalue], rtol=1e-9)
        assert kim.source.startswith("shipped table")


@pytest.mark.parametrize("part", ["ct", "ct-short"])
def test_a_shared_table_opens_under_either_name(part, cli, tmp_path):
    kim, ratio = (
        mc.load_table(tables_folder() / f"{f}-{part}.h5") for f in ("kim", "variance_ratio")
    )
    assert (kim.family, ratio.family) == ("kim", "variance_ratio")
    assert_array_equal(kim.critical_values, ratio.critical_values)
    x = mc.Farima(0.3).sample(150, rng=1)
    as_kim = mc.kim_test(x, trend="ct", table=kim)
    as_ratio = mc.variance_ratio_test(x, trend="ct", table=ratio)
    assert_allclose(as_kim.pvalue, as_ratio.pvalue, rtol=1e-9)
    point = {"n": 150, "d": as_kim.d, "functional": "I", "alternative": "two-sided", "tau": 0.1}
    assert_allclose(as_kim.pvalue, kim.pvalue(as_kim.statistic, **point, method="calibrated"))
    status, out, _ = cli("show", f"kim-{part}", "--n", 100, "--d", 0, "--tau", 0.05)
    value = kim.critical_value(0.05, **FEW, n=100, d=0, tau=0.05)
    assert status == 0 and "kim" in out.lower()
    assert np.isclose([float(word) for word in re.findall(r"\d+\.\d+", out)], value, 1e-3).any()
    assert cli("verify", f"kim-{part}", "--cells", 1, "--replications", 200, "--jobs", 1)[0] == 0
    with pytest.raises(FileNotFoundError):
        mc.load_table(tmp_path / f"kim-{part}.h5")


def test_few_trimmed_values_between_two_lengths():
    options = {name: [value] for name, value in FEW.items()}
    options |= {"alternative": ["increase", "two-sided"], "tau": [0.04, 0.06, 0.07]}
    assert_sizes_hold(check_corners.Design("kim", 107, (-0.25, -0.1, 0.3), options, 48))


@pytest.mark.parametrize(("n", "node", "k"), [(103, 100, 4), (120, 116, 7), (121, 124, 5)])
def test_a_calibrated_curve_comes_from_the_nearest_length_with_its_bandwidth(n, node, k):
    table = mc.load_table(tables_folder() / "variance_ratio-ct-short.h5")
    here, there = ({**FEW, "n": m, "tau": (k + 0.9) / m, "d": -0.13} for m in (n, node))
    levels = np.array([0.01, 0.05, 0.3])
    scale = table.critical_value(0.05, **here) / table.critical_value(0.05, **there)
    found = mc.critical_value("kim", levels, **here, method="calibrated")
    assert_allclose(found, scale * table.critical_value(levels, **there, method="calibrated"))
    assert_allclose(mc.pvalue("kim", found, **here, method="calibrated"), levels)


def test_calibrated_values_are_exported_at_a_node_and_never_interpolated(tmp_path):
    table = mc.load_table(tables_folder() / "variance_ratio-ct-short.h5")
    with pytest.raises(ValueError, match="would miss its p-values"):
        table.export(tmp_path / "few.py", method="calibrated", n=120, tau=0.06, **FEW)
    table.export(tmp_path / "few.py", method="calibrated", n=124, **FEW)
    point = {"n": 124, "tau": 0.06, "d": -0.13}
    value = table.critical_value(0.05, **FEW, **point, method="calibrated")
    assert abs(runpy.run_path(tmp_path / "few.py")["pvalue"](value, **point) - 0.05) < 0.001


def test_a_long_series_does_not_hide_the_finer_table_from_a_short_one():
    table = mc.load_table(tables_folder() / "variance_ratio-ct-short.h5")
    point = {**FEW, "tau": 0.05, "d": 0.2}
    mc.critical_value("variance_ratio", 0.05, n=663, **point)
    found = mc.critical_value("variance_ratio", 0.05, n=110, **point)
    assert found == table.critical_value(0.05, n=110, **point)


@pytest.mark.parametrize(
    ("family", "point", "simulated"),
    [
        ("periodogram", {"d": 0.47, "m_exponent": 0.8, "q": 0.25}, 1.9987),
        ("periodogram", {"d": 0.47, "m_exponent": 0.8, "q": 0.5}, 0.9184),
        ("periodogram", {"d": 0.47, "m_exponent": 0.8, "q": 0.75}, 0.3776),
        ("likelihood_ratio", {"d": -0.4, "alternative": "increase", "tau": 0.05}, 1.4337),
        ("likelihood_ratio", {"d": -0.4, "alternative": "decrease", "tau": 0.05}, 1.6786),
        ("likelihood_ratio", {"d": 1.4, "alternative": "decrease", "tau": 0.05}, 1.7678),
        ("likelihood_ratio", {"d": 1.4, "alternative": "two-sided", "tau": 0.05}, 2.1558),
    ],
)
def test_the_laws_in_n_meet_direct_simulation(family, point, simulated):
    """The values are the 95% quantiles of check_corners' 12,288 series of that length."""
    assert abs(mc.pvalue(family, simulated, n=30_000, **point) - 0.05) < 0.006


@pytest.mark.parametrize("family", check_corners.RANGES)
def test_a_long_type_two_series_reads_a_table(family):
    x = mc.Farima(0.3, kind=2).sample(5000, rng=1)
    for trend in [{}, {"trend": "ct"}] if family in ("kim", "likelihood_ratio") else [{}]:
        result = mc.run_test(family, x, kind=2, d=None, **trend)
        assert result.source.startswith("shipped table") and result.method == "calibrated"


def test_type_two_sizes_past_the_last_length():
    options = {"functional": ["W", "I"], "alternative": ["increase", "decrease"]}
    assert_sizes_hold(check_corners.Design("variance_ratio", 2000, (0.45,), options, 12, kind=2))


def test_a_rough_type_two_law_is_simulated_or_flagged():
    x = mc.Farima(-0.35, kind=2).sample(2000, rng=1)
    assert "simulated" in mc.kim_test(x, kind=2, d=-0.35, replications=200).source
    assert any("rough" in note for note in mc.kim_test(x, kind=2).notes)
    assert not any("rough" in note for note in mc.kim_test(x[:1400], kind=2).notes)
