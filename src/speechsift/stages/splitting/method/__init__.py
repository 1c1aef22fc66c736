"""Who goes to which side, and which transcripts are nearly equal."""
