"""Draw docs/wins.svg from the tables of docs/benchmarks.md, so that the two agree."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

DOCS = Path(__file__).parents[1] / "docs"
_WIN, _LOSS = "#0072B2", "#D55E00"
_TICKS = 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5


def _table(heading: str, position: int = 0) -> pd.DataFrame:
    """Read the numbers of a table under a heading, labelled by its first column."""
    section = (DOCS / "benchmarks.md").read_text("utf-8").split(f"# {heading}\n")[1]
    text = re.findall(r"(?:^\|.*\n)+", section, re.M)[position]
    lines = re.sub(r"[*`]", "", text).splitlines()
    names, _, *rows = (line[2:-2].split(" | ") for line in lines)
    cells = pd.DataFrame(rows, columns=names).set_index(names[0])
    return cells.apply(pd.to_numeric, errors="coerce")


def _misses(scores: pd.DataFrame) -> pd.Series:
    """Return what our best row lacks of 1, over what the best peer's does."""
    is_ours = scores.index.str.startswith("ours")
    return (1 - scores[is_ours].max()) / (1 - scores[~is_ours].max())


def ratios() -> dict[str, pd.Series]:
    """Return our figure over the best peer's, for each case of each job."""
    logs, trains = _table("Trip logs"), _table("Schedules")
    regression, fits = _table("Regression"), _table("Against the paper's method")
    times, graphs = (
        _table("Time").drop(columns="lengths"),
        _table("Any graph").drop("mean"),
    )
    tables, auto = _table("Against the SVD and NMF"), regression['ours, "auto"']
    bought, few = _table("Samples as people buy them", 1), _table("Few labels")
    few = few[["ours", "FastRP", "label propagation"]].reset_index(drop=True)
    classes = _table("Classes").groupby("rank")
    return {
        "table error, without locations": _table("Without locations")["ours / best"],
        "table error, random samples": _table("Random samples")["ours / trees"],
        "table error, bought samples": bought["ours / trees"],
        "regression error, against Cubist": auto / regression["Cubist, unlimited"],
        "regression error, against trees": auto,
        "1 − score on any graph, against ProNE": (1 - graphs["ours, chosen"])
        / (1 - graphs["ProNE"]),
        "trip logs, against trees with the time": logs["ours"]
        / logs["trees with the time"],
        "train departures, against trees": trains["norm=1"] / trains["trees"],
        "1 − F1, against other embeddings": pd.concat(
            _misses(own.drop(columns="rank")) for _, own in classes
        ),
        "1 − F1, against FastRP and label propagation": _misses(few.T),
        "links, 1 − AUC": _misses(_table("Links")),
        "time for 128 or 256 features, against Cleora": times.loc[["128", "256"]].stack(),
        "time for 32 features, against Cleora": times.loc["32"],
        "residual, against the paper's method": fits["ours"] / fits["paper"],
        "residual of hop counts, against the SVD": fits["ours"] / fits["SVD"],
        "residual of real tables, against the SVD": tables["ours"] / tables["SVD"],
    }


def main() -> None:
    jobs = sorted(ratios().items(), key=lambda job: -job[1].median())
    plt.rcParams["svg.hashsalt"] = "wins"  # the same figures give the same file
    figure, ax = plt.subplots(figsize=(8, 4.8), layout="constrained")
    for row, (_, own) in enumerate(jobs):
        colours = np.where(own <= 1, _WIN, _LOSS)
        ax.scatter(own, np.full(len(own), row), c=colours, alpha=0.7, linewidths=0)
    ax.axvline(1, color="black", linewidth=0.8)
    ax.set_xscale("log")
    ax.set_xticks(_TICKS, map(str, _TICKS))
    ax.set_yticks(range(len(jobs)), [name for name, _ in jobs])
    ax.set_xlabel("Ours divided by the best peer's. We win left of 1.")
    ax.minorticks_off()
    ax.grid(axis="y", color="0.9")
    ax.set_axisbelow(True)
    figure.savefig(DOCS / "wins.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
