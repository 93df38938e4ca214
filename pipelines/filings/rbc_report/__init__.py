"""The Risk-Based Capital Report: its tables (3.1.2), their checks, and their way into the engine."""
