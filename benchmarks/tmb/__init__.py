"""WIIM a second time, in TMB, and the means to run R scripts against it."""
