"""Sets each transcript against what else its audio may say: arrays in and out, no files."""
