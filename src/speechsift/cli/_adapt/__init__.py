"""Parts of `adapt_lm` and `train_lm`."""
