"""Users' own code: loading it, and finding where it gives no number."""
