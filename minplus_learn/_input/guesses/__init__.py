"""All the code that picks one of several readings. docs/inputs.md lists each guess.

Add no new one. If input can be read in two ways, raise an error that asks the user.
"""
