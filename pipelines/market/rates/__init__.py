"""The interest rate history of Table 3-18, from publishers' files."""
