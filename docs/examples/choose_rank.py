"""
Choose a rank, and read the waypoints
=====================================

How many hubs does it take to explain the round trips between the cities of the world, and
where are they? This study chooses the rank, tells which waypoints are real, and draws
them.

The round trips are WonderNetwork's, in milliseconds.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from minplus_learn import SymmetricMinPlusFactorization, plot

folder = Path(os.environ.get("MINPLUS_DATA", ""))
if (folder / "world_pings.csv").exists():
    pings = pd.read_csv(folder / "world_pings.csv", index_col="node")
    places = pd.read_csv(folder / "world_places.csv", index_col="node").loc[pings.index]
else:
    print("MINPLUS_DATA has no world_pings.csv, so a simulated network stands in.")
    rng = np.random.default_rng(0)
    hubs = np.array([[40, -90], [50, 10], [25, 110], [-25, -55]])
    points = hubs.repeat(20, axis=0) + rng.normal(0, 8, (80, 2))
    legs = np.linalg.norm(points[:, None] - hubs, axis=2)
    pings = (legs[:, None] + legs).min(axis=2) + rng.normal(0, 2, (80, 80))
    places = pd.DataFrame(points, columns=["lat", "lon"])

# %%
# A round trip that is not positive is no measurement. The two directions of a pair differ
# a little, so we take the quicker one.

pings = np.where(pings > 0, pings, np.nan)
table = pd.DataFrame(np.fmin(pings, pings.T), places.index, places.index)

# %%
# Choose the rank
# ---------------
# ``rank="auto"`` hides some pairs, and takes the smallest rank that no higher one clearly
# beats on them.

model = SymmetricMinPlusFactorization(rank="auto", random_state=0).fit(table)
print("Chosen rank:", model.rank_)
plot.plot_rank_search(model)
plt.show()

# %%
# Describe the waypoints
# ----------------------
# ``importance`` is how many milliseconds the error would rise by without a waypoint.
# ``stability`` says how well three fits from other seeds find it again.

waypoints = pd.DataFrame(model.describe(table, n_refits=3))
print(waypoints.round(2).to_string())
is_stable = waypoints["stability"] > 0.8
print(f"Stable waypoints: {is_stable.sum()} of {model.rank_}")

# %%
# Draw them
# ---------
# Each city has the colour of its nearest waypoint. A waypoint's number points at the city
# that is closest to it, and is in brackets if the waypoint is not stable.

_, ax = plt.subplots(figsize=(9, 4.5), layout="constrained")
colours = plt.get_cmap("tab20")(np.arange(model.rank_) % 20)
ax.scatter(places["lon"], places["lat"], c=colours[model.labels_], s=25)
for k, (city, *_) in enumerate(waypoints["closest"]):
    box = {"boxstyle": "round", "facecolor": "white", "edgecolor": colours[k]}
    name = str(k) if is_stable[k] else f"({k})"
    point = places.loc[city, ["lon", "lat"]].to_numpy(float)
    aside = point + 25 * np.array([np.cos(k), np.sin(k)])  # waypoints may be close
    ax.annotate(name, point, aside, bbox=box, arrowprops={"arrowstyle": "-"})
ax.set(xlabel="Longitude", ylabel="Latitude", aspect="equal")
plt.show()
