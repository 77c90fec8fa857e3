"""Mistakes in a user's function or request are named, and soon. Only public names are used."""

import pickle
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mcengine as mc

DATA = np.random.default_rng(0).normal(size=(60, 5))
FEW = {"replications": 200, "jobs": 1}


@pytest.mark.parametrize(
    "function",
    [
        lambda x: (x - x.mean()).cumsum(1).max(1),
        lambda x: x.max(1) / x.std(),
        lambda x: x.cumsum(0).max(1),
        lambda x: x.sum(1) / np.sqrt(len(x)),
    ],
)
def test_a_batch_function_that_mixes_rows_is_refused(function):
    test = mc.statistic(function, batch=True)
    for call in (
        partial(mc.run_test, test, DATA[:, 0]),
        partial(mc.run_test, test, DATA[:, 0], method="bootstrap"),
        partial(mc.screen, test, DATA),
        partial(mc.build_table, function, n=60),
        partial(mc.rejection_rate, test, mc.Farima(0), n=60),
    ):
        with pytest.raises(ValueError, match="depends on the other rows"):
            call(**FEW)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x[:, 0] + np.random.default_rng().normal(size=len(x)),
        lambda x: x[:, 0] + np.random.default_rng(1).normal(size=(2, len(x)))[1],
        lambda x: x @ np.random.default_rng().normal(size=x.shape[1]),
        lambda x: x.astype(np.float32) @ np.ones(x.shape[1], np.float32),
    ],
)
def test_random_numbers_and_rounding_are_no_mixing(function):
    table = mc.build_table(mc.statistic(function, batch=True), n=60, **FEW)
    assert table.critical_value(0.05) > 0


def widest_mean(x, window=300):
    return np.lib.stride_tricks.sliding_window_view(x, window).mean(axis=1).max()


def lagged_product(x):
    return np.mean(x[250:] * x[: max(len(x) - 250, 0)])  # NaN, for a short series


def widest_of_rows(x, window=300):
    return np.lib.stride_tricks.sliding_window_view(x, window, axis=1).mean(axis=2).max(axis=1)


def test_a_bare_function_may_have_a_wide_window():
    x = mc.Farima(0).sample(400, rng=1)
    for function in (widest_mean, lagged_product):
        declared = mc.run_test(mc.statistic(function), x, **FEW)
        assert mc.run_test(function, x, **FEW).pvalue == declared.pvalue
        assert mc.screen(function, {"x": x}, **FEW).pvalue[0] == declared.pvalue
    assert mc.run_test(widest_of_rows, x, **FEW).statistic == pytest.approx(widest_mean(x))


def test_a_screen_says_who_got_the_axis():
    def tilted(x, axis=0):
        return x[axis]

    with pytest.warns(UserWarning, match="took axis= as the axis of time"):
        found = mc.screen(tilted, DATA.T, axis=1, **FEW)
    assert "did not pass it to tilted" in found.notes[0]
    assert_array_equal(found.statistic, DATA[0])
    assert_array_equal(mc.screen(partial(tilted, axis=1), DATA, **FEW).statistic, DATA[1])


class TooLarge(Exception):
    def __init__(self, value, limit):
        super().__init__(f"{value} is past {limit}")


def fussy(x):
    if np.max(x[..., 0]) > 2.5:
        raise TooLarge(np.max(x[..., 0]), 2.5)
    return x[..., 0]


@pytest.mark.parametrize("batch", [False, True])
def test_an_exception_keeps_its_type_and_names_its_replication(batch):
    with pytest.raises(TooLarge, match=r"n = 9.*is past 2.5, in replication \d+ of seed 1") as info:
        mc.build_table(mc.statistic(fussy, batch=batch), n=9, jobs=1)
    # It is pickled on its way from a worker.
    for error in (info.value, pickle.loads(pickle.dumps(info.value))):
        assert isinstance(error, ValueError) and isinstance(error, TooLarge)
        assert f"{error.series[0]} is past 2.5, in replication {error.replication} " in str(error)
    # NaN in its place names the same replication, and the same series.
    with pytest.raises(ValueError, match=f"NaN in replication {error.replication} ") as info:
        mc.build_table(lambda x: np.where(x[:, 0] > 2.5, np.nan, x[:, 0]), n=9, jobs=1)
    assert_array_equal(info.value.series, error.series)


@pytest.mark.parametrize("raised", [KeyError, OSError, np.linalg.LinAlgError, AttributeError])
def test_the_usual_exceptions_keep_their_type(raised):
    def failing(x):
        raise raised("no")

    with pytest.raises(raised, match=r"^at n = 9.*failing raised .* in replication 0 "):
        mc.build_table(failing, n=9, jobs=1)


STUDY = partial(mc.rejection_rate, "kpss", mc.Farima(0), n=100, jobs=1)
ALPHAS = np.linspace(0.01, 0.1, 10)
BUILD = partial(mc.build_table, "kim", jobs=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(BUILD, n=40, precision=1e-6), "precision 1e-06 cannot be reached"),
        (partial(BUILD, n=40, precision=1e-300), "cannot be reached"),
        (partial(STUDY, precision=1e-6), "precision 1e-06 cannot be reached"),
        (partial(STUDY, precision=1e-300), "cannot be reached"),
        (partial(BUILD, n=range(100, 1100), d=np.linspace(0, 0.4, 1000)), "too large"),
        (partial(STUDY, n=range(10**6, 10**6 + 1000), replications=10**6), "too large"),
        (partial(STUDY, n=range(100, 1100), lags=range(90), d=None, alpha=ALPHAS), "too large"),
        (partial(STUDY, alpha=1e-12), "alpha must lie in"),
        (partial(STUDY, alpha=1e-12, method="bootstrap"), "too small for a bootstrap"),
        (partial(mc.run_test, "kpss", DATA[:, 0], alpha=1e-320, method="bootstrap"), "too small"),
        (partial(mc.screen, "kpss", DATA, alpha=1e-12), "alpha must lie in"),
    ],
)
def test_what_cannot_be_reached_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
