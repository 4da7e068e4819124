"""Print every benchmark, or the named ones, as Markdown tables."""

import argparse
import os

# One thread for every library, unless a benchmark asks for more.
for variable in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS":
    os.environ[variable] = "1"


def main() -> None:
    from . import (
        completion,
        dense_distances,
        distance_index,
        features,
        fits,
        scaling,
        speed,
    )
    from .inputs import MissingData

    modules = fits, speed, scaling, features, distance_index, dense_distances, completion
    known = {run.__name__: run for module in modules for run in module.BENCHMARKS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(known))
    names = parser.parse_args().names or list(known)
    if unknown := set(names) - set(known):
        parser.error(f"no benchmark {unknown.pop()!r}; choose from {', '.join(known)}")
    for name in names:
        print(f"\n## {name}\n")
        try:
            for i, row in enumerate(known[name]()):
                if i == 0:
                    print("|", " | ".join(row), "|\n|" + " --- |" * len(row))
                cells = (f"{v:.4g}" if isinstance(v, float) else v for v in row.values())
                print("|", " | ".join(map(str, cells)), "|", flush=True)
        except MissingData as error:
            print(f"Skipped: {error}")


if __name__ == "__main__":
    main()
