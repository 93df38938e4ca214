"""Review by ORAMD before anything is published."""
