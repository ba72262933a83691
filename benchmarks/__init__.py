"""scaa beside TMB. Run `python -m benchmarks`; docs/benchmarks.md has the method."""
