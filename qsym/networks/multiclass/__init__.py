"""Open networks in which each class follows its own route."""
