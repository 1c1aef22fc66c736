"""The algorithms of the GMM-HMM: arrays in and out, no files."""
