"""Curves and likelihoods: the marks that declare one, and those that are built in."""
