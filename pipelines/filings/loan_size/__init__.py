"""Guideline 403: from the Enterprises' loan-level and summary files to the average loan size file."""
