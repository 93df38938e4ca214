"""The RBC Report's accounting inputs (3.10), alternative treatments (3.9) and new activities (3.11)."""
