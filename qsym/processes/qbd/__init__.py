"""Quasi-birth-death processes: levels and phases, with rates that repeat."""
