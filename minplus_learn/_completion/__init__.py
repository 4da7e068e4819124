"""The model behind `DistanceRegressor`, which learns from a list of pairs. Internal.

A hard minimum suits such data badly: a leg that no measurement uses is free, and one low
leg spoils many pairs. So this model predicts with the soft minimum too. `coordinates`
makes a smooth first guess, `soft_legs` refines it, `selection` chooses the settings on
the pairs that `validation` holds out, and `model` averages several fits.
Lengths are in units of a typical one.
"""
