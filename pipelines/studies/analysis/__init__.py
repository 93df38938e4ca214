"""Questions about a result: one position in full, why it changed, and what if things were otherwise."""
