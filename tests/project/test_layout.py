"""The package's own rules: imports run one way, and private attributes stay at home."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name

from support import ROOT

ORDER = [
    *("_core", "_report", "_series", "_files", "_processes", "_estimation", "_statistics"),
    *("_tables", "_simulation", "_inference", "_cli"),
]
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in sorted((ROOT / "mcengine").glob("_*/**/*.py"))
}


def imports(module):
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            for name in node.names:
                assert not name.name.startswith("_") or name.name == "__version__", module
                choices = (f"{base}.{name.name}", base, f"{base}.__init__")
                yield next(each for each in choices if each in TREES)


def test_imports_run_one_way():
    graph = {module: set(imports(module)) for module in TREES}
    TopologicalSorter(graph).prepare()  # raises on a circle
    for module, others in graph.items():
        for other in others:
            assert ORDER.index(other.split(".")[1]) <= ORDER.index(module.split(".")[1]), module


def test_drawing_and_fitting_know_no_series():
    for module in TREES:
        if {"_processes", "fits", "robust"} & set(module.split(".")):
            assert not {other.split(".")[1] for other in imports(module)} & {"_series", "_report"}


def test_the_file_reader_is_a_leaf():
    callers = {
        module
        for module in TREES
        if module.split(".")[1] not in ("_files", "_cli")
        and any(other.split(".")[1] == "_files" for other in imports(module))
    }
    assert callers == {"mcengine._inference.screening.api"}


def foreign_attributes(module):
    nodes = list(ast.walk(TREES[module]))
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own |= {node.id for node in nodes if isinstance(node, ast.Name)}
    own |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
    reached = {
        node.attr
        for node in attributes
        if node.attr[0] == "_" and node.attr[1] != "_" and ast.unparse(node.value) != "self"
    }
    return reached - own - {"_exit"}


def test_no_module_reaches_for_anothers_private_attribute():
    assert not {module: found for module in TREES if (found := foreign_attributes(module))}


def sources(*folders):
    for module, tree in TREES.items():
        if not folders or module.split(".")[1] in folders:
            yield module, ast.unparse(tree)


def test_one_place_calls_the_fft():
    callers = {module for module, text in sources() if re.search(r"\b(np|numpy|scipy)\.fft", text)}
    assert callers == {"mcengine._core.fourier"}


def test_simulation_and_tables_know_no_process_and_no_parameter_by_name():
    named = r"'(d|kind)'|Farima|UserFunction"
    found = {m for m, text in sources("_simulation", "_tables") if re.search(named, text)}
    assert not found


def test_no_two_classes_share_a_name():
    classes = (node for tree in TREES.values() for node in tree.body)
    names = Counter(node.name for node in classes if isinstance(node, ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1]
