"""Which pronunciation comes first, and the lexicon as a transducer."""
