"""`Corpus`, with one module for each form that a corpus takes."""
