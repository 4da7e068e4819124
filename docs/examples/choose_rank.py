"""Choose a rank without labels, by the one-standard-error rule."""

import numpy as np
from sklearn.model_selection import GridSearchCV

from minplus_learn import MinPlusFactorization
from minplus_learn.datasets import make_minplus_low_rank


def least_rank_within_one_standard_error(results):
    means = results["mean_test_score"]
    best = means.argmax()
    standard_error = results["std_test_score"][best] / np.sqrt(FOLDS - 1)
    return int(np.argmax(means >= means[best] - standard_error))


FOLDS = 5
X, _, _ = make_minplus_low_rank(150, 60, rank=4, noise=0.5, random_state=0)
search = GridSearchCV(
    MinPlusFactorization(random_state=0),
    {"rank": range(1, 9)},
    cv=FOLDS,
    refit=least_rank_within_one_standard_error,
).fit(X)
print("Held-out RMSE by rank:", -search.cv_results_["mean_test_score"].round(3))
print("Chosen rank:", search.best_params_["rank"])
