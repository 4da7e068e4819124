import pytest


@pytest.fixture(autouse=True)
def few_folds(monkeypatch):
    monkeypatch.setattr("minplus_learn._completion.validation._ENOUGH_HELD_OUT", 100)
