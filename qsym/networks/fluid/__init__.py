"""Fluid limits: the paths of a network seen from far away."""
