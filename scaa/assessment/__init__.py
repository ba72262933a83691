"""Fitting a model, and what a fit gives: results, residuals, a posterior, simulated data."""
