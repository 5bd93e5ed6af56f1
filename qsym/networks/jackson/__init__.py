"""Open networks with one class of customers, after Jackson."""
