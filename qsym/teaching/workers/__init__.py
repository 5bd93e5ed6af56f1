"""Processes that run a notebook's cells within limits, without the cost of starting a kernel."""
