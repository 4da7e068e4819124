"""Advice about the user's data. It looks at what was read, and changes nothing.

Estimators call `advice`, once for each input. Readers call the functions named
``refuse_...``, to say what input that they cannot read may be.
"""
