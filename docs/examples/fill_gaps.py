"""Fill in missing entries, with alpha chosen on the known ones."""

import numpy as np
from sklearn.model_selection import GridSearchCV

from minplus_learn import MinPlusFactorization
from minplus_learn.datasets import make_minplus_low_rank

full, _, _ = make_minplus_low_rank(120, 40, rank=4, noise=0.5, random_state=0)
missing = np.random.default_rng(0).random(full.shape) < 0.3
X = np.where(missing, np.nan, full)

model = MinPlusFactorization(rank=4, random_state=0)
search = GridSearchCV(model, {"alpha": [0, 0.03, 0.3, 3]}, cv=3).fit(X)
filled = search.inverse_transform(search.transform(X))

print("Chosen:", search.best_params_)
for name, guess in ("column means", np.nanmean(X, axis=0)), ("min-plus", filled):
    print(f"RMSE of {name}: {np.sqrt(np.mean((guess - full)[missing] ** 2)):.1f}")
