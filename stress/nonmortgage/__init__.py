"""Section 3.8: debt, nonmortgage investments, preferred stock and derivatives."""
