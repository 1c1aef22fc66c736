"""Which sentences of a grammar to record."""
