"""Single-station queues, one module per family."""
