"""Sets an RBC Report beside an earlier one, each field on the ground that its `over_time` declares."""
