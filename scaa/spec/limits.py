"""Limits on a model's size, far above real use, checked before anything large is allocated."""

MAX_YEARS = 1000
MAX_AGES = 200
MAX_GEARS = 100
MAX_CELLS = 5_000_000  # years x ages x (fleets + surveys)
MAX_PARAMETERS = 10_000
