"""The yearly job: a fit and all that follows from it, in one process."""
