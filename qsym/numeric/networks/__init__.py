"""Networks of queues in floating point."""
