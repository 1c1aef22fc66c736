"""One folder a stage: its commands, in-memory function, method and section of the report."""
