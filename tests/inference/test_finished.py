"""Finished tests, which return their own p-value or decision."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mcengine as mc

DATA = np.random.default_rng(1).normal(size=(30, 12)) + np.linspace(0, 1, 12)
EXACT = stats.ttest_1samp(DATA, 0).pvalue


def t_test(x):
    return stats.ttest_1samp(x, 0).pvalue


def t_rejects(x):
    return abs(x.mean()) / x.std(ddof=1) * len(x) ** 0.5 > 2.04523


def test_a_p_value_is_taken_as_it_is():
    finished = mc.statistic(t_test, returns="pvalue")
    result = mc.run_test(finished, DATA[:, -1], alpha=1e-6)
    assert_allclose(result.pvalue, EXACT[-1])
    assert result.reject == (EXACT[-1] <= 1e-6) and "the test's own p-value" in str(result)
    found = mc.screen(finished, DATA)
    assert_allclose(found.pvalue, EXACT)
    assert_allclose(found.adjusted, stats.false_discovery_control(EXACT))


def test_a_decision_is_taken_as_it_is():
    finished = mc.statistic(t_rejects, returns="decision")
    assert [mc.run_test(finished, x).reject for x in DATA.T] == list(EXACT <= 0.05)
    assert_array_equal(mc.screen(finished, DATA).reject, EXACT <= 0.05)
    with pytest.raises(ValueError, match="no p-values to adjust"):
        mc.screen(finished, DATA, adjust="holm")


def test_an_undeclared_decision_gets_a_note():
    result = mc.run_test(mc.statistic(t_rejects), DATA[:, 0], replications=200)
    assert any(
        "t_rejects gives True or False" in note and "returns=" in note for note in result.notes
    )


def test_mistakes_are_named():
    with pytest.raises(ValueError, match="must return a p-value, from 0 to 1, not 3"):
        mc.run_test(mc.statistic(lambda x: 3.0, returns="pvalue"), DATA[:, 0])
    with pytest.raises(ValueError, match="must return a decision"):
        mc.run_test(mc.statistic(t_test, returns="decision"), DATA[:, 0])
    with pytest.raises(ValueError, match="method and table do not apply"):
        mc.run_test(mc.statistic(t_test, returns="pvalue"), DATA[:, 0], method="bootstrap")
