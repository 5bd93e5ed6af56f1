"""Quasi-birth-death processes: levels and phases, with rates that repeat."""

from qsym.processes.qbd.model import QBD

__all__ = ["QBD"]
