"""The ten-year stress test of 12 CFR 1750, Subpart B, Appendix A. Arrays in, arrays out."""
