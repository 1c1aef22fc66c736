"""Commands that check and convert data, and set up recipes."""
