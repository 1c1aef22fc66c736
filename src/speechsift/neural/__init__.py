"""The public classes that need torch."""
