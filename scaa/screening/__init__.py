"""Suspect values in a model's tables, before and after the fit. Nothing here needs JAX."""
