"""Each job measured beside its baseline: `python -m benchmarks`."""
