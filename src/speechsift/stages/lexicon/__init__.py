"""Which pronunciation a flat start hears."""
