"""`DistanceRegressor` and `complete_table`, which learn from a list of measured pairs.

A hard minimum suits such data badly: a leg that no measurement uses is free, and one low
leg spoils many pairs. So this model predicts with the soft minimum too. `baseline` is a
smooth model, `soft_legs` refines it, `model_selection` chooses on held-out pairs, `model`
keeps the result and `query` asks it. Lengths are in units of a typical one.
"""
