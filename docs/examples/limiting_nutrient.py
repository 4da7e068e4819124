"""
Find the limiting nutrient, and the most profitable doses
=========================================================

By the law of the minimum, a crop's yield is set by the nutrient that is scarcest. A
regressor with a rank learns such a minimum of linear formulas from a field trial. Because
the model is a minimum of planes, it can then go into a linear program as it is.

The trial is that of Heady, Pesek and Brown (1955), from the R package agridat. Doses are
in pounds per acre, and yields are in bushels per acre.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import linprog

from minplus_learn import MinPlusRegressor

file = Path(os.environ.get("MINPLUS_DATA", ""), "corn_trial.csv")
if file.exists():
    trial = pd.read_csv(file)
else:
    print("MINPLUS_DATA has no corn_trial.csv, so a simulated trial stands in.")
    N, P = 40 * np.indices((9, 9)).reshape(2, -1)
    noise = np.random.default_rng(0).normal(0, 8, len(N))
    limits = np.min([20 + 0.9 * N, 20 + 1.2 * P, np.full(len(N), 125)], axis=0)
    trial = pd.DataFrame({"N": N, "P": P, "yield": limits + noise})
doses, harvest = trial[["N", "P"]], trial["yield"]

# %%
# Learn the routes
# ----------------
# We expect three routes: one limited by nitrogen (N), one limited by phosphorus (P), and
# a plateau. ``describe`` gives each as a formula, with the share of the plots that it
# decides.

model = MinPlusRegressor(rank=3, random_state=0).fit(doses, harvest)
print(pd.DataFrame(model.describe(doses, harvest)).round(2).to_string())
print(f"R²: {model.score(doses, harvest):.2f}")

plateau = np.abs(model.slopes_).sum(axis=1).argmin()
names = [f"{doses.columns[slopes.argmax()]} limits" for slopes in model.slopes_]
names[plateau] = "plateau"

# %%
# Choose the doses
# ----------------
# The yield is at most every route, so each route is one linear constraint. The unknowns
# are the two doses and the yield. The prices, in dollars, are made up for this example.

price_of_corn, price_of_n, price_of_p = 4.5, 0.6, 0.8
best = linprog(
    c=[price_of_n, price_of_p, -price_of_corn],
    A_ub=np.column_stack([-model.slopes_, np.ones(model.rank_)]),
    b_ub=model.intercepts_,
    bounds=[(0, doses["N"].max()), (0, doses["P"].max()), (None, None)],
)
best_n, best_p, best_yield = best.x
print(f"Best doses: {best_n:.0f} of N and {best_p:.0f} of P")
print(f"They yield {best_yield:.0f} bushels, and earn ${-best.fun:.0f} an acre.")

# %%
# Draw the routes
# ---------------
# On the left, each route is a line along the nitrogen axis, at the best dose of
# phosphorus. On the right, the colour shows which route decides. ``transform`` gives that
# route a slack of 0.

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
steps, colours = np.linspace(0, doses.max().max(), 200), ["C0", "C1", "C2"]
line = pd.DataFrame({"N": steps, "P": best_p})
routes = line.to_numpy() @ model.slopes_.T + model.intercepts_
for route, name, colour in zip(routes.T, names, colours, strict=True):
    left.plot(steps, route, "--", color=colour, label=name)
left.plot(steps, model.predict(line), "k", label="prediction")
left.set(xlabel="N (lb/acre)", ylabel="Yield (bu/acre)", ylim=(0, 1.3 * harvest.max()))
left.legend()

N, P = np.meshgrid(steps, steps)
grid = pd.DataFrame({"N": N.ravel(), "P": P.ravel()})
deciding = model.transform(grid).argmin(axis=1).reshape(N.shape)
right.contourf(N, P, deciding, [-0.5, 0.5, 1.5, 2.5], colors=colours, alpha=0.35)
right.scatter(doses["N"], doses["P"], s=harvest / 2, c="grey", label="plots, by yield")
right.plot(best_n, best_p, "k*", markersize=16, label="best doses")
right.set(xlabel="N (lb/acre)", ylabel="P (lb/acre)")
right.legend(loc="upper right")
plt.show()
