"""Floating-point solvers. They share no code with the symbolic side, which they check."""
