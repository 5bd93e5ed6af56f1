"""Symbols, exact numbers, sums, series and equivalence."""
