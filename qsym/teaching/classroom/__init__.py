"""Grading a class: from what was handed in to the marks, the feedback and the summary."""
