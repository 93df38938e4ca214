"""The benchmark loss experience: 12 CFR 1750.11, Appendix A sections 1 and 2, and the 1996 notice."""
