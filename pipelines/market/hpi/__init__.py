"""The House Price Index: estimated from sales (the 1996 notice) or read as published (Guideline 401)."""
