"""Reference points, harvest limits and projections from a fit.

Arrays here have a first axis of draws. Row 0 is the fit's estimate, and the others come from its
normal approximation, so one calculation gives a result and its interval.
"""
