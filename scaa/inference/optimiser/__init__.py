"""Bounded minimisation, and what the Hessian at a minimum says."""
