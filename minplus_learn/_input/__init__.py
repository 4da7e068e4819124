"""The readers, which turn what users pass into our own types.

A reader warns only of what it did itself: what it dropped, replaced or had to guess.
"""
