"""Which documents and words a language model is adapted with."""
