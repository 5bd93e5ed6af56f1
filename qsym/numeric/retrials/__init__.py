"""Retrial queues in floats.

A state is (i, j): i customers at the station, in service or in a waiting place, and j in orbit.
"""
