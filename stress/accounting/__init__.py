"""Section 3.10: operations, taxes and accounting. Start at `projection.project_statements`."""
