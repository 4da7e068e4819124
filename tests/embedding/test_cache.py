"""Fits that are remembered between folds."""

import joblib
import networkx as nx
import pytest
from numpy.testing import assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from minplus_learn import NodeEmbedding
from minplus_learn._embedding import fit


@pytest.fixture
def fits(monkeypatch):
    calls, fit_graph = [], fit.fit_graph
    monkeypatch.setattr(fit, "fit_graph", lambda *a: calls.append(a) or fit_graph(*a))
    return calls


@pytest.mark.parametrize(
    "spell", [str, lambda path: path, lambda p: joblib.Memory(p, verbose=0)]
)
def test_a_search_fits_each_rank_once_with_the_same_scores(karate, tmp_path, fits, spell):
    def scores(memory):
        step = NodeEmbedding(karate, lengths="overlap", memory=memory, random_state=0)
        grid = {
            "nodeembedding__rank": [2, 3],
            "nodeembedding__smoothing": [0, 2],
            "nodeembedding__output": ["distance", "affinity"],
        }
        pipe = make_pipeline(step, LogisticRegression())
        search = GridSearchCV(pipe, grid, scoring="neg_log_loss", cv=2)
        return search.fit(range(34), [v > 16 for v in range(34)]).cv_results_

    cached = scores(spell(tmp_path))
    assert len(fits) == 2
    assert_array_equal(cached["mean_test_score"], scores(None)["mean_test_score"])


def test_nothing_stale_is_served(karate, tmp_path, fits, monkeypatch):
    model = NodeEmbedding(karate, 3, memory=tmp_path, random_state=0)
    changes = [
        lambda: None,
        lambda: karate.add_edge(5, 30),
        lambda: nx.set_edge_attributes(karate, 2, "weight"),
        lambda: karate.add_node("alone"),
        lambda: monkeypatch.setattr("minplus_learn._embedding.fit.__version__", "99"),
        lambda: model.set_params(mu=lambda step: 0.4),
        lambda: model.set_params(mu=lambda step: 0.3),
        lambda: model.set_params(lengths="walk"),
        lambda: model.set_params(directed=True),
        lambda: model.set_params(random_state=1),
        lambda: model.set_params(t=4),
        lambda: model.set_params(max_iter=299),
        lambda: model.set_params(tol=0.01),
        lambda: model.set_params(n_restarts=2),
        lambda: model.set_params(n_landmarks=20),
    ]
    for count, change in enumerate(changes, 1):
        change()
        model.fit().set_params(n_jobs=count).fit()
        assert len(fits) == count


def test_a_schedule_need_only_hold_for_the_iterations_that_run(karate, tmp_path):
    model = NodeEmbedding(karate, 3, mu=lambda i: 0.5 - 0.002 * i, random_state=0)
    plain = model.fit_transform()
    assert_array_equal(model.set_params(memory=tmp_path).fit_transform(), plain)
