"""A user's code is never stale: in a worker, a checkpoint, the store of nulls or a table."""

import os
import re
import sys
import threading
from functools import partial

import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mcengine as mc
from mcengine._core.identity import digest
from mcengine._simulation.build import gather_recipe
from mcengine._simulation.plan import plan
from mcengine._simulation.scheduler import runner
from mcengine._simulation.scheduler.parcel import Shipment, open_parcel
from support import Z, command, python, rate_error, same_bits

pytestmark = pytest.mark.xdist_group("workers")
SMALL = {"n": 5, "replications": 2000}
X = mc.Farima(0).sample(5, rng=1)

#: Ways for f to reach the number @. Only far in the tail does it matter, where no trial looks.
REACHES = {
    "code": "def f(x): return cap(x, @)",
    "constant": "K = @\ndef f(x): return cap(x, K)",
    "comprehension": "K = @\ndef f(x): return [cap(x, K) for _ in 'a'][0]",
    "inner function": "K = @\ndef f(x):\n def g(): return K\n return cap(x, g())",
    "dict": "K = {'a': [@]}\ndef f(x): return cap(x, K['a'][0])",
    "array": "K = np.zeros(5000)\nK[2500] = @\ndef f(x): return cap(x, K[2500])",
    "default": "def f(x, *, _={@}): return cap(x, max(_))",
    "closure": "f = (lambda k: lambda x: cap(x, k))(@)",
    "partial": "f = functools.partial(cap, k=@)",
    "attribute": "class F:\n def __call__(s, x): return cap(x, s.k)\nf = F()\nf.k = @",
    "slot": "class F:\n __slots__ = 'k'\n def g(s, x): return cap(x, s.k)\nf = (o:=F()).g\no.k=@",
    "base class": "class B: k = @\nclass F(B):\n def __call__(s, x): return cap(x, s.k)\nf = F()",
    "recursive": "@functools.cache\ndef k(i): return k(0) if i else @\nf = lambda x: cap(x, k(1))",
    "cached": "@functools.cache\ndef k(): return @\ndef f(x): return cap(x, k())",
    "vectorized": "k = np.vectorize(lambda _: @)\ndef f(x): return cap(x, k(0))",
    "globals": "K = @\ndef f(x): return cap(x, globals()['K'])",
    "lock": "import threading\nL = threading.Lock()\ndef f(x):\n with L: return cap(x, @)",
    "helper module": "import helper\ndef f(x): return cap(x, helper.k())",
    "inner import": "def f(x):\n from helper import k\n return cap(x, k())",
}
HEAD = "import functools, numpy as np\ndef cap(x, k): return np.minimum(x[:, 0], k)\n"


@pytest.fixture
def version(modules):
    def write(reach, k):
        modules("helper", f"def k(): return {k}", load=False)
        return modules("mine", HEAD + re.sub(r"@(?!\w)", str(k), REACHES[reach])).f

    return write


@pytest.mark.parametrize("reach", sorted(REACHES.keys() - {"globals", "lock"}))
def test_workers_run_the_callers_code(version, reach):
    for k in (2.6, 2.9):
        assert mc.build_table(version(reach, k), **SMALL, jobs=2).critical_values.max() == k


@pytest.mark.parametrize("reach", ["globals", "lock"])
def test_code_that_can_only_be_named_must_be_the_same_in_a_worker(version, reach):
    """This process stands in for a worker that has imported one version or the other."""
    shipment = Shipment(plan(gather_recipe(version(reach, 2.6), {"n": 5}))[0].run.experiment)
    shipment.check(open_parcel.__wrapped__(shipment.parcel)[1])
    version(reach, 2.9)
    with pytest.raises(ValueError, match="not the same in a worker"):
        shipment.check(open_parcel.__wrapped__(shipment.parcel)[1])


@pytest.mark.parametrize("reach", REACHES)
def test_an_edit_voids_the_store_and_the_table(version, reach):
    def test(k, **options):
        function = mc.statistic(version(reach, k), batch=True)
        return function, mc.run_test(function, X, alpha=0.001, replications=5000, **options)

    old, _ = test(2.6)
    table = mc.build_table(old, **SMALL, jobs=1)
    assert "from the cache" in test(2.6)[1].source
    assert "your table" in test(2.6, table=table)[1].source
    result = test(2.7)[1]
    assert result.critical_values[0.001] == 2.7 and "cache" not in result.source
    if reach != "partial":  # its k is an axis, and the table refuses another value
        result = test(2.7, table=table)[1]
        assert result.critical_values[0.001] == 2.7 and "table was not used" in result.notes[0]


def stop_at_the_second_length(monkeypatch, job):
    run = runner.Runner.run

    def stopping(self, key, experiment, *rest):
        if experiment.n > 5:
            raise KeyboardInterrupt
        run(self, key, experiment, *rest)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(runner.Runner, "run", stopping)
        job()


@pytest.mark.parametrize("reach", REACHES)
def test_an_edit_voids_a_checkpoint(version, reach, tmp_path, monkeypatch):
    options = {**SMALL, "n": [5, 6], "jobs": 1, "path": tmp_path / "t.h5"}
    stop_at_the_second_length(monkeypatch, lambda: mc.build_table(version(reach, 2.6), **options))
    assert mc.build_table(version(reach, 2.7), **options).critical_values[0].max() == 2.7


def spread(x, power=2):
    return np.sum(np.abs(x) ** power, axis=-1)


FORMS = {
    "series": mc.statistic(spread),
    "batch": mc.statistic(spread, batch=True),
    "numba": mc.statistic(numba.njit(lambda x, power=2: np.sum(np.abs(x) ** power))),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_resumes(form, tmp_path, monkeypatch):
    build = partial(mc.build_table, FORMS[form], **SMALL | {"n": [5, 6]})
    stop_at_the_second_length(monkeypatch, lambda: build(path=tmp_path / "t.h5", jobs=1))
    lengths, run = set(), runner.Runner.run
    monkeypatch.setattr(runner.Runner, "run", lambda *a: (lengths.add(a[2].n), run(*a)))
    resumed = build(path=tmp_path / "t.h5", jobs=1)
    assert lengths == {6} and same_bits(resumed, build(jobs=1))


def test_a_law_in_n_of_ones_own():
    """The least of n exponentials, times n + 5, is an exponential times 1 + 5 / n."""
    from scipy.special import log_ndtr

    def least(x):
        return -(x.shape[1] + 5) * log_ndtr(x.max(axis=1))

    table = mc.build_table(least, n=[10, 20, 40, 80], extrapolate=True, replications=40_000, jobs=1)
    for n in (160, 5000):
        gap = table.critical_value(0.05, n=n) - np.log(20) * (1 + 5 / n)
        assert abs(gap) < Z * table.standard_error(0.05, n=n)


def test_a_long_default_build_mixes_nothing(version, monkeypatch, tmp_path):
    """It starts in this process, and moves to workers that have run an older version."""
    mc.build_table(version("constant", 2.6), **SMALL, jobs=2)
    monkeypatch.setattr(runner, "LONG_SECONDS", 0)
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    function, options = version("constant", 2.6), {"n": 5, "replications": 60_000}
    sys.modules["mine"].K = 9
    assert same_bits(*(mc.build_table(function, **options, jobs=jobs) for jobs in (-1, 1)))


def test_what_differs_in_a_worker_is_refused_or_kept_at_home(monkeypatch):
    home = os.getpid()

    def scaled(x):
        return x[:, 0] * (10 if os.getpid() == home else 1)

    with pytest.raises(ValueError, match="not the same in a worker"):
        mc.build_table(scaled, **SMALL, jobs=2)
    monkeypatch.setattr(runner, "LONG_SECONDS", 0)
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    with pytest.warns(UserWarning, match="goes on in this process"):
        table = mc.build_table(scaled, n=5, replications=60_000)
    assert same_bits(table, mc.build_table(scaled, n=5, replications=60_000, jobs=1))


def test_a_screen_that_cannot_travel_stays_at_home(monkeypatch):
    monkeypatch.setattr("mcengine._simulation.scheduler.each._run_while_short", lambda *_: ())
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    lock, data = threading.Lock(), mc.Farima(0).sample(20, 3, rng=1).T
    test = mc.statistic(lambda x: x[0] + lock.locked())
    with pytest.warns(UserWarning, match="goes on in this process"):
        assert_array_equal(mc.screen(test, data, replications=1000).statistic, data[0])


def test_a_process_of_ones_own_is_not_stale_either(modules):
    source = "K = {}\nclass P:\n def sample(s, n, size, rng): return K * rng.normal(size=(size, n))"
    first, second = (
        mc.build_table(spread, process=modules("mine", source.format(k)).P(), **SMALL, jobs=2)
        for k in (1, 2)
    )
    assert_array_equal(second.critical_values, 4 * first.critical_values)


def test_the_table_of_one_partial_is_refused_for_another():
    def f(x, scale):
        return scale * x[:, 0]

    table = mc.build_table(partial(f, scale=1), **SMALL)
    study = partial(mc.rejection_rate, process=mc.Farima(0), **SMALL, table=table)
    assert study(partial(f, scale=1)).notes == ()
    with pytest.raises(ValueError, match="built from another f"):
        study(partial(f, scale=3))


@pytest.mark.parametrize("null", [None, mc.StudentT(9)])
def test_a_table_of_another_null_is_noted(null):
    table = mc.build_table(mc.statistic(spread, process=null), **SMALL)
    result = mc.run_test(mc.statistic(spread, process=mc.StudentT(3)), X, table=table)
    assert "The table's null is" in result.notes[0]


def test_comments_and_a_new_numpy_change_no_identity(modules, monkeypatch):
    plain = digest(modules("mine", HEAD + "def f(x): return cap(x, 1)").f)
    monkeypatch.setattr(np, "__version__", "9.0")
    worded = modules("other", f"# Mine\n\n{HEAD}def f(x):\n 'Words.'\n return cap(x, 1)  # one")
    assert plain.whole and digest(worded.f).text == plain.text


def test_comments_change_no_identity_of_a_class_with_annotations(modules):
    source = "from dataclasses import dataclass\n{}@dataclass\nclass AR:\n {}phi: float = {}\n"
    plain = digest(modules("mine", source.format("", "", 0.5)).AR()).text
    worded = modules("mine", source.format("# Mine\n\n", "'Words.'\n ", 0.5))
    assert digest(worded.AR()).text == plain
    assert digest(modules("mine", source.format("", "", 0.6)).AR()).text != plain


@pytest.mark.parametrize("folder", ["my-packages", "site-packages"])
def test_an_edit_counts_in_any_folder(modules, folder):
    texts = set()
    for k in (1, 2):
        mine = modules("mine", f"def f(x): return {k}")
        mine.__file__ = f"/home/{folder}/mine.py"
        texts.add(digest(mine.f).text)
    assert len(texts) == 2


def test_what_cannot_be_read_is_simulated_again(store):
    with open(__file__) as file:
        function = mc.statistic(lambda x: x[:, 0] + file.closed, batch=True)
        sources = [mc.run_test(function, X, replications=1000).source for _ in range(2)]
    assert sources == ["simulated with seed 1, 1,000 replications"] * 2


def test_a_file_is_loaded_as_an_import_would_load_it(tmp_path):
    """Numba's cache then serves both, and a neighbour does not hide a module of Python's."""
    source = "import numba\n@numba.njit(cache=True)\ndef f(x, k):\n    return (k * x).sum()\n"
    (tmp_path / "mine.py").write_text(source)
    (tmp_path / "select.py").touch()
    flags = ["--n", 9, "--k", "1,2", "--replications", 100, "-o", tmp_path / "t.h5"]
    done = command("build", f"{tmp_path}/mine.py:f", *flags)
    assert done.returncode == 0, done.stderr
    (tmp_path / "select.py").unlink()
    done = python("import mine, numpy; print(mine.f(numpy.ones(3), 2))", cwd=tmp_path)
    assert done.stdout == "6.0\n", done.stderr


def test_a_study_runs_to_a_precision():
    tests = [mc.statistic(lambda x, i=i: x[:, i], batch=True) for i in (0, 1)]
    options = {"n": 4, "precision": 0.004, "jobs": 1}
    study = mc.rejection_rate(tests, mc.Farima(0) + mc.LinearTrend(1.645, 0), **options)
    assert 0.0035 < study.se.max() <= 0.004 and len(set(study.axes["statistic"])) == 2
    table_error = rate_error(0.05, 20_000) * 0.399 / 0.103  # by the densities at 0 and 1.645
    assert np.all(np.abs(study.rate - 0.5) < Z * np.hypot(study.se, table_error))
    capped = mc.rejection_rate(tests, mc.Farima(0), **options, replications=500)
    assert capped.replications == 500 and "0.004 was not reached" in capped.notes[-1]


def test_a_study_of_the_star_test():
    """A study of one fixed series rejects just where its single test does."""

    class Fixed:
        def __init__(self, x):
            self.x = x

        def sample(self, n, size, rng):
            return np.tile(self.x, (size, 1))

    for process in (mc.Farima(0.2), mc.StarMemory(0, 0.45, 5)):
        x, alphas = process.sample(200, rng=1), np.arange(2, 200) / 200
        study = mc.rejection_rate("star", Fixed(x), n=200, alpha=alphas, replications=1, jobs=1)
        single = mc.star_test(x, seed=1 << 32, replications=199)  # the seed of the first series
        assert np.array_equal(study.rate, single.pvalue <= alphas + 1e-9)
