"""What the report shows of sensitivity runs and diagnostics."""
