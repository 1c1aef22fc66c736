"""Which triphone states share a model."""
