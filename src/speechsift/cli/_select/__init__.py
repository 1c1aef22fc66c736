"""The parts that `select_utts` and `compare_sets` are made of."""
