"""The corpora of the recipe."""
