"""Exercises: questions that check themselves, student copies, and grading under nbval."""
