"""Splits a corpus without leaks, and finds the leaks between sets."""
