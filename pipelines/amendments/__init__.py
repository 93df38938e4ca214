"""Amended RBC Reports and the final classification: 12 CFR 1750.12(d) to (f)."""
