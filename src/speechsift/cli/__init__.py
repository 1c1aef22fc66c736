"""One module per command: read, call the method, write. `_name` modules hold shared parts."""
