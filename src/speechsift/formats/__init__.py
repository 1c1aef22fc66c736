"""One module per file format. No method lives here."""
