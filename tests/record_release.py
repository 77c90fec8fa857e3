"""Write a release's record into fixtures/: its interface, some of its tables, and its results.

Run it once, with that release installed: python tests/record_release.py COMMIT
"""

import json
import sys
from pathlib import Path

import numpy as np

import interface
import mcengine as mc
import released_statistics

FIXTURES = Path(__file__).parent / "fixtures"
_T = np.arange(300.0)
SERIES = np.cumsum(np.sin(_T**2)) * 0.05 + np.sin(_T**3 / 7)

#: The axes of each stored table, and a point between its nodes.
TABLES = {
    "cusum_squares": ({"n": [50, 100], "d": [0.8, 1.0]}, {"n": 70, "d": 0.9}),
    "autocorrelation": ({"n": [50, 100], "lag": [1, 2]}, {"n": 70, "lag": 2}),
    "rises": ({"n": [70]}, {"n": 70}),
    "relative_range": ({"n": [50, 100]}, {"n": 70}),
}
#: Small builds, whose numbers a later release must give for the same seed.
BUILDS = {
    "variance_ratio": {"n": 100, "d": [0, 0.3, 1.2], "functional": ["W", "I"]},
    "kim": {"n": 80, "d": 0.7, "kind": 2},
    "cusum_ratio": {"n": 100, "d": 0.2},
    "kpss": {"n": [50, 100], "trend": ["c", "ct"]},
}
BUILD_OPTIONS = {"replications": 2000, "seed": 3, "jobs": 1, "progress": False}
LEVELS = [0.5, 0.1, 0.05]
FUNCTIONS = ("variance_ratio", "kim", "cusum_ratio", "periodogram", "likelihood_ratio")


def store_table(commit, name):
    """Write a table, and return what the release reads from it."""
    axes, point = TABLES[name]
    statistic = getattr(released_statistics, name, name)
    file = f"release-{commit}-{name}.h5"
    mc.build_table(statistic, **axes, **BUILD_OPTIONS).save(FIXTURES / file)
    table = mc.load_table(FIXTURES / file)
    options = {key: value for key, value in point.items() if key != "n"}
    result = mc.run_test(statistic, SERIES[: point["n"]], **options, table=table)
    return {
        "file": file,
        "statistic": name,
        "point": point,
        "critical_value": np.ravel(table.critical_value(0.04, **point)).tolist(),
        "result": [result.statistic, result.pvalue],
    }


def summary(result):
    return [result.statistic, result.pvalue, result.d, result.break_index]


def record(commit):
    found = interface.describe()
    found["stored"] = [store_table(commit, name) for name in TABLES]
    found["builds"] = {
        name: mc.build_table(name, **axes, **BUILD_OPTIONS).to_csv(alpha=LEVELS)
        for name, axes in BUILDS.items()
    }
    found["results"] = []
    for name in FUNCTIONS:
        result = getattr(mc, f"{name}_test")(SERIES)
        found["results"].append([f"{name}_test", {}, summary(result), sorted(result.to_dict())])
    others = sorted(mc.catalogue().keys() - {*FUNCTIONS, "memory_change", "star"})
    found["catalogue"] = {name: summary(mc.run_test(name, SERIES)) for name in others}
    return found


if __name__ == "__main__":
    commit = sys.argv[1]
    (FIXTURES / f"release-{commit}.json").write_text(json.dumps(record(commit)) + "\n")
