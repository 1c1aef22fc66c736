"""The embedded recogniser: features, GMM training, alignment, graphs, decoding and scoring."""
