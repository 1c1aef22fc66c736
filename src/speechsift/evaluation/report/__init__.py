"""The HTML report, drawn from the summaries of stage outputs."""
