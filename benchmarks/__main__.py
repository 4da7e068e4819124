"""Print every benchmark, or the named ones, as Markdown tables."""

import argparse
import ast
import os
import warnings
from importlib import import_module
from pathlib import Path

# One thread for every library, unless a benchmark asks for more.
for library in "OMP", "OPENBLAS", "RAYON":
    os.environ[f"{library}_NUM_THREADS"] = "1"
os.environ["POLARS_MAX_THREADS"] = "1"
# OpenBLAS is a baseline, so let it pick its best kernels even where these pin older ones.
for variable in "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE":
    os.environ.pop(variable, None)


def find_benchmarks() -> dict[str, str]:
    """Return the module of each public function that is annotated to return `Table`.

    The files are parsed and not imported, so that a run needs only its own peers.
    """
    modules: dict[str, str] = {}
    for file in sorted(Path(__file__).parent.glob("*/*.py")):
        module = f"{__package__}.{file.parent.name}.{file.stem}"
        for node in ast.parse(file.read_text("utf-8")).body:
            if not isinstance(node, ast.FunctionDef) or node.name.startswith("_"):
                continue
            if node.returns is None or ast.unparse(node.returns) != "Table":
                continue
            if node.name in modules:
                raise ValueError(
                    f"{modules[node.name]} and {module} both have a benchmark "
                    f"{node.name!r}. Rename one of them."
                )
            modules[node.name] = module
    return modules


def print_benchmark(name: str, module: str) -> None:
    """Print a benchmark's table, or the data or package that it lacks."""
    from .shared.datasets import MissingData  # loads NumPy, so after the settings above

    print(f"\n## {name}\n")
    try:
        run = getattr(import_module(module), name)
        for i, row in enumerate(run()):
            if i == 0:
                print("|", " | ".join(row), "|\n|" + " --- |" * len(row))
            cells = (f"{v:.4g}" if isinstance(v, float) else v for v in row.values())
            print("|", " | ".join(map(str, cells)), "|", flush=True)
    except MissingData as error:
        print(f"Skipped: {error}")
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] in (__package__, "minplus_learn"):
            raise  # a module of ours has moved
        print(f"Skipped: {error}. `make bench` installs the peers.")


def main() -> None:
    known = find_benchmarks()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(known))
    names = parser.parse_args().names or list(known)
    if unknown := set(names) - set(known):
        parser.error(f"no benchmark {unknown.pop()!r}; choose from {', '.join(known)}")
    warnings.simplefilter("ignore", UserWarning)  # real data has outliers and gaps
    for name in names:
        print_benchmark(name, known[name])


if __name__ == "__main__":
    main()
