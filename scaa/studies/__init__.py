"""Many refits of one model: sensitivity runs and diagnostics."""
