"""A screen goes as far into the tail as its adjustment needs."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import mcengine as mc
from mcengine._simulation.tails import splitting

N = 16


@mc.statistic(batch=True)
def total(x):
    return x.sum(axis=1) / np.sqrt(x.shape[1])


def series(*scores):
    """Return 5,000 series of noise, of which the first have these scores."""
    rows = np.random.default_rng(1).standard_normal((5000, N))
    rows -= np.maximum(rows.mean(axis=1, keepdims=True) - 3 / np.sqrt(N), 0)  # none is at the floor
    for row, score in zip(rows, scores, strict=False):
        row += score / np.sqrt(N) - row.mean()
    return rows


def screen(rows, **arguments):
    return mc.screen(total, rows, axis=1, jobs=1, **{"adjust": "holm", **arguments})


def test_holm_finds_the_signals_and_only_them(store):
    rows = series(9.0, 4.35, 4.1)
    found = screen(rows)
    assert_array_equal(np.flatnonzero(found.reject), [0, 1])
    assert found.pvalue_is_bound[:3].tolist() == [True, False, False]
    assert found.pvalue[1:3] == pytest.approx(stats.norm.sf([4.35, 4.1]), rel=0.25)
    assert "lean hard" in found.notes[-1]
    unadjusted = screen(rows, adjust=None)
    assert unadjusted.pvalue.min() == 1e-4
    assert_array_equal(found.pvalue[3:], unadjusted.pvalue[3:])
    assert len(list(store.iterdir())) == 2


def test_nothing_more_is_simulated_unless_a_series_is_at_the_floor(store):
    found = screen(series())
    assert len(list(store.iterdir())) == 1
    assert not found.notes


def test_a_long_simulation_is_not_started_unasked(store, monkeypatch):
    monkeypatch.setattr("mcengine._inference.screening.far_tail.MOST_SECONDS", 0.0)
    found = screen(series(9.0))
    assert not found.reject.any() and len(list(store.iterdir())) == 1
    assert "smallest_alpha=5e-06 asks for it" in found.notes[0]
    assert screen(series(9.0), smallest_alpha=5e-6).reject[0]
    assert screen(series(9.0)).reject[0]  # the store has it now


def test_an_interrupted_screen_resumes(store, monkeypatch, tmp_path):
    climb = splitting.Crowd.climb
    climbs = []

    def interrupted(self, smallest):
        climbs.append(smallest)
        if len(climbs) == 10:
            raise KeyboardInterrupt
        return climb(self, smallest)

    monkeypatch.setattr(splitting.Crowd, "climb", interrupted)
    with pytest.raises(KeyboardInterrupt):
        screen(series(4.35))
    resumed = screen(series(4.35))
    assert len(climbs) < 10 + splitting.CROWDS
    assert not list(store.glob("*.npz"))
    monkeypatch.setenv("MCENGINE_CACHE", str(tmp_path))
    assert_array_equal(resumed.pvalue, screen(series(4.35)).pvalue)


def test_a_given_table_is_not_gone_past():
    table = mc.build_table(total, n=N, replications=10_000, jobs=1)
    found = screen(series(9.0), table=table)
    assert not found.reject.any()
    assert "build the table with smallest_alpha=5e-06" in found.notes[-1]
