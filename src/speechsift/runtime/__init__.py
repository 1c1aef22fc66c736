"""What every command shares: options, safe output, jobs and the command line."""
