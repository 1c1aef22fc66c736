"""Which utterances to train on."""
