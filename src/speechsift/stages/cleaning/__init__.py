"""Finds the utterances whose transcript or audio is wrong."""
