"""Advice about data has one category, and is not repeated in a search."""

import warnings

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from support import city_blocks

from minplus_learn import DataWarning, MinPlusFactorization, SymmetricMinPlusFactorization

THIN = np.where(np.random.default_rng(0).random((90, 90)) < 0.8, np.nan, city_blocks(90))


def shown(action):
    search = GridSearchCV(MinPlusFactorization(n_restarts=1), {"rank": [4, 5]}, cv=3)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter(action, DataWarning)
        search.fit(THIN)
    return [each for each in caught if "too few to fill" in str(each.message)]


def test_a_search_shows_a_warning_once_unless_the_filter_says_otherwise():
    for _ in range(2):  # each listener hears it
        [warning] = shown("default")
        assert (warning.category, warning.filename) == (DataWarning, __file__)
    assert len(shown("always")) == 7
    assert not shown("ignore")


def test_one_filter_makes_advice_an_error_each_time():
    assert issubclass(DataWarning, UserWarning)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", DataWarning)
        for _ in range(2):
            with pytest.raises(DataWarning, match="similarities"):
                SymmetricMinPlusFactorization().fit(np.exp(-city_blocks(9) / 9))


def test_advice_cannot_change_what_was_read(monkeypatch):
    def edit(table):
        table.values[0, 1] = 0

    monkeypatch.setattr("minplus_learn._diagnostics.advice.warn_of_misplaced_zeros", edit)
    with pytest.raises(ValueError, match="read-only"):
        MinPlusFactorization().fit(city_blocks(9))
