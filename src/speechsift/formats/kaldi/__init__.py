"""Kaldi's own files, binary and text, read and written without Kaldi."""
