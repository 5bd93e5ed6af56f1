"""From what people type to expressions, durations and Kendall notations."""
