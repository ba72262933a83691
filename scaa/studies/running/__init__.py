"""Carrying out the runs of a study: here, on several processes, or on a cluster."""
