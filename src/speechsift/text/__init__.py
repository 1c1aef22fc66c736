"""Normalising, numerals, spelling and n-grams."""
