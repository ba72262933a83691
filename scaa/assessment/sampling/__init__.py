"""The posterior of a model. Start at `sampler`."""
