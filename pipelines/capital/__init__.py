"""From an RBC Report and the market to a capital requirement and its statements."""
