"""Section 3.7: cash flows of mortgage-related securities."""
