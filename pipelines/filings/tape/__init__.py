"""Section 3.1.2.1: loan groups and credit enhancement combinations from a loan-level tape."""
