"""Chooses utterances whose n-grams match a target distribution, or cover it."""
