"""Measures what a stage was worth, and reports it."""
