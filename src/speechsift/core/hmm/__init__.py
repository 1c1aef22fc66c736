"""The parts of an HMM system, in memory and numbered as Kaldi numbers them."""
