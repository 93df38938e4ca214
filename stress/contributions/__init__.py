"""Each position's part in the requirement. The rule has no such section."""
