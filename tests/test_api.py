"""The public names, their docstrings and the direction of imports."""

import ast
import inspect
import pkgutil
import re

import pytest
from sklearn.base import BaseEstimator
from support import ROOT

import minplus_learn

PUBLIC = {
    "": "CriticalPathAnalysis DataWarning DistanceIndex DistanceRegressor "
    "MinPlusFactorization "
    "MinPlusRegressor NodeEmbedding PairFeatures Route SymmetricMinPlusFactorization "
    "__version__ algebra complete_table datasets distributed graph plot",
    "algebra": "cycle_mean identity is_idempotent kleene_star matmul matrix_power",
    "datasets": "make_minplus_low_rank make_minplus_regression make_waypoint_distances",
    "distributed": "embed",
    "graph": "bipartite_graph precedence_graph shortest_path_distances tripartite_graph",
    "plot": "plot_adjacency_residuals plot_convergence plot_dependencies plot_factors "
    "plot_network plot_rank_search plot_residuals plot_restarts plot_route plot_run",
}
MODULES = {name: getattr(minplus_learn, name, minplus_learn) for name in PUBLIC}
LAYERS = [
    "plot",
    "distributed",
    "graph",
    "_embedding",
    "_index",
    "_completion",
    "_factorization",
    "_schedule",
    "_regression",
    "datasets",
    "algebra",
    "_estimators",
    "_input",
    "_diagnostics",
    "_graph",
    "_data",
    "_base",
    "_kernels",
]


def documented():
    for module in MODULES.values():
        for item in filter(callable, (getattr(module, name) for name in module.__all__)):
            yield item
            for name, method in inspect.getmembers(item, inspect.isfunction):
                if name[0] != "_" and method.__module__.startswith("minplus_learn"):
                    yield method


@pytest.mark.parametrize("name", PUBLIC)
def test_public_names(name):
    assert sorted(MODULES[name].__all__) == PUBLIC[name].split()


@pytest.mark.parametrize("item", list(documented()), ids=lambda item: item.__qualname__)
def test_docstring_lists_the_signature(item):
    if item is minplus_learn.DataWarning:  # which has no signature of its own
        return
    rest = inspect.getdoc(item).split("Parameters\n----------\n")[1]
    section = re.split(r"\n\n[\w ]+\n-+\n", rest)[0]
    heads = [line.split(" : ")[0] for line in re.findall(r"^\S.*", section, re.M)]
    parameters = [name for name in inspect.signature(item).parameters if name != "self"]
    assert ", ".join(heads) == ", ".join(parameters)


@pytest.mark.parametrize("item", list(documented()), ids=lambda item: item.__qualname__)
def test_classes_have_public_names_and_functions_show_their_source(item):
    if inspect.isclass(item):
        assert item.__module__ == "minplus_learn"
    else:
        assert item.__name__ in inspect.getsource(item)


@pytest.mark.parametrize("module", MODULES)
def test_the_reference_lists_each_name_with_an_example(module):
    listed = (ROOT / "docs/api.md").read_text("utf-8").split("\n")
    for name in MODULES[module].__all__:
        if callable(item := getattr(MODULES[module], name)):
            assert f"   {name}" in listed
            assert ">>> " in item.__doc__, name
            if inspect.isclass(item) and issubclass(item, BaseEstimator):
                assert ".. math::" in item.__doc__, name
                assert ":doc:`guide </guide/" in item.__doc__, name


def test_imports_point_down_and_only_kernels_import_numba():
    package = ROOT / "minplus_learn"
    assert {found.name for found in pkgutil.iter_modules([str(package)])} == set(LAYERS)
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        parts = path.relative_to(package).with_suffix("").parts
        assert parts[0] == "_kernels" or "numba" not in path.read_text("utf-8")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                assert "minplus_learn" not in [alias.name for alias in node.names], path
            is_import = isinstance(node, ast.ImportFrom) and node.module
            if is_import and node.level == len(parts):
                assert LAYERS.index(node.module.split(".")[0]) > LAYERS.index(parts[0])


def test_no_test_imports_from_another():
    for path in (ROOT / "tests").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not node.module.startswith("test_"), path
