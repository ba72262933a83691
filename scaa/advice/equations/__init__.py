"""From the model's parameters to limits and projected years, in pure JAX. Start at `path`."""
