"""Truncation, extrapolation, norms and derivatives in floats."""
