"""Queueing theory, derived step by step."""
