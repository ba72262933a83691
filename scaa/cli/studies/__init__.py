"""The commands of sensitivity runs and diagnostics."""
