"""The command line: parsing, help, completion and exit codes."""
