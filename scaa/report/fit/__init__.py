"""What the report shows of a fit itself."""
