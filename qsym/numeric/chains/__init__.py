"""Markov chains in floating point.

A chain is a SciPy sparse matrix of the rates between distinct states. A discrete-time chain is
given in the same way by its off-diagonal probabilities, since P - I is a generator. The diagonal
is never read: it is the sum of the rest, and working with that sum avoids every subtraction.
"""
