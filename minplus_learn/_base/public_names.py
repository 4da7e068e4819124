"""The paths by which pickle, joblib and skops store a class or a function, and find it.

A file names the module of each, and users list those names as trusted by skops. So a
public name is stored under its public path, and every path once written stays open.
"""

import sys
from types import ModuleType

_FORMER_MODULES = {
    "_input.explain": "",
    "estimators": "",
    "estimators._complete_table": "",
    "estimators._distance_index": "",
    "estimators._explain": "",
    "estimators._factorization": "",
    "estimators._node_embedding": "",
    "estimators._pair_features": "",
    "estimators._regressor": "",
    "estimators._symmetric": "",
    "graph._distances": "graph",
    "graph._precedence": "graph",
    "plot._diagnostics": "plot",
    "plot._ranks": "plot",
    "plot._routes": "plot",
}
"""Modules that old files name, each with the public one that holds its names today."""


def publish(module: ModuleType) -> None:
    """Make a module the home of all that it exports, and likewise its public modules."""
    for name in module.__all__:
        item = getattr(module, name)
        if isinstance(item, ModuleType):
            publish(item)
        elif callable(item):
            item.__module__ = module.__name__


def keep_former_modules(package: ModuleType) -> None:
    """Let each former module be imported, with the public names of its successor."""
    for path, successor in _FORMER_MODULES.items():
        home = getattr(package, successor) if successor else package
        former = ModuleType(f"{package.__name__}.{path}")
        vars(former).update({name: getattr(home, name) for name in home.__all__})
        sys.modules[former.__name__] = former
