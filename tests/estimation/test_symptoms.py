"""The notes that the plain tests and ``estimate_d`` make about the series at hand."""

import numpy as np
import pytest

import mcengine as mc

NOISE = np.random.default_rng(0).standard_normal(1826)
T = np.arange(1826)
FAULTS = {
    "season, of about 365": NOISE + 2 * np.sin(2 * np.pi * T / 365.25),
    "season, of about 12 ": NOISE.cumsum() + 4 * np.sin(2 * np.pi * T / 12),
    "outlier at observation 701": NOISE + 15 * (T == 700),
    "outlier at observation 301": NOISE.cumsum() + 15 * (T == 300),
    "of the values are zeros": np.maximum(NOISE - 1.28, 0),
    "heavily skewed": np.exp(NOISE),
    "difference it": np.exp(0.01 * NOISE.cumsum()),
}
CALLS = [mc.estimate_d, mc.variance_ratio_test, mc.cusum_ratio_test]


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("words", FAULTS)
def test_a_plain_fault_is_named(call, words):
    assert any(words in note for note in call(FAULTS[words]).notes)


@pytest.mark.parametrize("n", [60, 1000])
@pytest.mark.parametrize("process", [mc.Farima(-0.3), mc.Farima(0.4), mc.Farima(0, ar=0.7)])
def test_clean_series_seldom_get_a_note(process, n):
    found = [mc.estimate_d(x, bounds=(-1, 3)) for x in process.sample(n, 200, 1)]
    noted = [any("on the seam" not in note for note in each.notes) for each in found]
    assert np.mean(noted) < 0.04


def test_a_declared_trend_is_no_reason_to_difference():
    x = NOISE + T / 20
    assert "difference it" in mc.estimate_d(x).notes[-1]
    assert not mc.estimate_d(x, trend="ct").notes


def test_a_non_rejection_proves_nothing_and_v1_names_t1():
    result = mc.cusum_ratio_test(NOISE)
    text = " ".join(str(result).split())
    assert not result.reject
    assert "does not prove" in text and "(assumed)" in text and "'T1'" in text
    assert not mc.cusum_ratio_test(NOISE, functional="T1").notes
    assert not mc.cusum_ratio_test(NOISE + (T > 600)).notes


def test_a_whole_sample_d_outside_both_sides_is_explained():
    results = [mc.likelihood_ratio_test(x) for x in mc.Farima(0.2).sample(300, 30, 2)]
    outside = [max(r.d - max(r.details.values()), min(r.details.values()) - r.d) for r in results]
    explained = [any("lies outside" in note for note in r.notes) for r in results]
    assert any(explained)
    assert explained == [gap > 0.02 for gap in outside]
