"""What `evaluate` does: gathers the sets, trains a system on each, and compares them."""
