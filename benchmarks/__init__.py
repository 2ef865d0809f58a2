"""The measurements behind the tables of the manual: ``python -m benchmarks``."""
