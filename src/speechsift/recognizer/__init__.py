"""A small recogniser to measure with: features, training, decoding and scoring."""
