"""Sound as discrete units and voices, with no transcript, for any stage that compares audio."""
