"""Optimisation and uncertainty for any function of a flat vector."""
