"""The parts of `map_triphones`."""
