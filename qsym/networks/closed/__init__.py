"""Closed networks, after Gordon and Newell."""
