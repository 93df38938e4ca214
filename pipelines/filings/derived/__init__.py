"""Filings derived from public loans or a tape: those of a firm that only guarantees the loans."""
