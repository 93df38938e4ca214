"""Whole loans and commitments in the RBC Report (3.1.2.1)."""
