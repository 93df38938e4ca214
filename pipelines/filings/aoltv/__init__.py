"""Guideline 404: the amortized original LTV distribution, Table 3-59."""
