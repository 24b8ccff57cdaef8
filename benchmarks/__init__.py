"""Measurements and long checks. Run one from the checkout: `python -m benchmarks.NAME`."""
