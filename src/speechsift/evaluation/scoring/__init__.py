"""What `score` does: reads transcripts, makes tokens of them alike, and compares systems."""
