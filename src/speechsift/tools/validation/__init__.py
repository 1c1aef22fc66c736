"""Kaldi's rules for data dirs and dict dirs."""
