"""Corpora with a record for each utterance: what they share, and one module for each form."""
