"""Public loan-level data sets, turned into Guideline 403 files and a loan tape."""
