"""Figures with axes: laws, measures, paths and errors."""
