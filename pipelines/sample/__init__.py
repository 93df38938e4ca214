"""Generated, seeded filings of two made-up Enterprises, for demonstrations, tests and benchmarks."""
