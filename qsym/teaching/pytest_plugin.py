"""Scores notebooks run by nbval."""
