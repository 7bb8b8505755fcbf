"""Timings, and other measurements too slow for tests. `python -m benchmarks --help`."""
