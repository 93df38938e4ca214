"""The `rbc` command."""
