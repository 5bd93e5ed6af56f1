"""Exercises: questions, marking, student copies and grading by nbval."""
