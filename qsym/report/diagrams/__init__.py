"""Diagrams: a model becomes a sketch, the sketch a drawing, and that is painted or written."""
