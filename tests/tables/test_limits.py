"""Input past a limit is refused plainly, and an option that has no effect is mentioned."""

import numpy as np
import pytest

import mcengine as mc
from support import ROOT

INFLATION = ROOT / "examples" / "us_inflation.csv"
HUGE = [
    "9" * 400,
    "-" + "9" * 5000,
    "1e9999999:2e9999999:1e9999999",
    "0:1:1e-300",
    "100:999:1,1100:1999:1,2100:2999:1",
    "nan",
]


@pytest.mark.parametrize("value", HUGE, ids=lambda value: value[:12])
@pytest.mark.parametrize("flag", ["n", "d", "tau"])
@pytest.mark.parametrize(
    "words", ["build kim --dry-run", "power kim Farima(0)", "lookup kim --alpha 0.05", "show kim-c"]
)
def test_a_huge_value_gets_a_message(cli, words, flag, value):
    status, out, errors = cli(*words.split(), "--n=500", f"--{flag}={value}")
    assert (status, out) == (2, "") and errors.startswith(f"mcengine: error: {flag}")


def test_the_cap_on_nodes_holds_over_joined_ranges():
    with pytest.raises(ValueError, match="d has too many values"):
        mc.build_table("kim", n=50, d="0:0.4:0.0005,0.5:0.9:0.0005,1:1.4:0.0005")


def test_a_huge_recipe_is_refused(tmp_path):
    (tmp_path / "r.toml").write_text('family = "kim"\nn = 50\n' + "#\n" * 60_000)
    with pytest.raises(ValueError, match="too large for a recipe"):
        mc.build_table(tmp_path / "r.toml")


def test_running_out_of_memory_is_named(cli, tmp_path):
    (tmp_path / "hungry.py").write_text("def f(x):\n    raise MemoryError\n")
    status, _, errors = cli("build", f"{tmp_path}/hungry.py:f", "--n", 9, "-o", tmp_path / "t.h5")
    assert (status, errors) == (1, "mcengine: error: out of memory\n")


def test_a_process_keeps_its_mask():
    class Censored:
        def sample(self, n, size, rng):
            return np.ma.masked_less(rng.normal(size=(size, n)), 0)

    with pytest.raises(ValueError, match="masked"):
        mc.build_table("kim", n=50, process=Censored(), replications=100)


def test_a_blank_scheduler_is_refused(cli):
    assert "scheduler must be" in cli("build", "kim", "--n", 50, "--dry-run", "--scheduler", "")[2]


@pytest.mark.parametrize(
    ("words", "unused"),
    [
        ("estimate d DATA", "--q 0.5"),
        ("estimate star DATA --c 3", "--sequence estimates"),
        ("test kim DATA", "--seed 1"),
        ("power kim Farima(0) --n 100 --replications 50", "--along n"),
        ("power kim Farima(0) --n 100 --replications 50 --json", "--format csv"),
        ("show kim-c --n 500 --plot p.png", "--digits 0"),
    ],
)
def test_an_option_with_no_effect_is_mentioned(cli, tmp_path, monkeypatch, words, unused):
    monkeypatch.chdir(tmp_path)
    words = [INFLATION if word == "DATA" else word for word in words.split()]
    (_, *plain), (status, *noted) = cli(*words), cli(*words, *unused.split())
    assert status == 0 and "not used" not in "".join(plain)
    assert f"{unused.split()[0][2:]} was not used" in "".join(noted)
