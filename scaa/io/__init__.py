"""Files to a spec, and results to files."""
