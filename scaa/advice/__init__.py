"""Reference points, harvest limits and projections from a fit.

`equations` is pure JAX, for one parameter vector. The rest turns settings into its arrays, runs it
over draws, and makes tables. An array of draws has the fit's estimate as its row 0.
"""
