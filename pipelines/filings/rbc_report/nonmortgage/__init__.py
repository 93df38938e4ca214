"""The RBC Report's debt, nonmortgage investments, preferred stock and derivatives (3.1.2.3)."""
