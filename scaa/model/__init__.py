"""The population model and its objective, as pure JAX functions."""
