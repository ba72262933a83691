"""Limits on sizes, far above real use, checked before anything large is allocated.

Those of single options are in options.py.
"""

MAX_YEARS = 1000
MAX_AGES = 200
MAX_GEARS = 100
MAX_CELLS = 5_000_000  # years x ages x (fleets + surveys)
MAX_PARAMETERS = 10_000
MAX_RUNS = 100_000  # fits in one study or batch
MAX_GRID = 10_000  # combinations in one sensitivity grid
MAX_FISH = 20_000_000  # in one table of samples
